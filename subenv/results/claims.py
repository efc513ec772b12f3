"""Which cells a claim compares, and how it comes out."""

from .descriptions import Table, fingerprint
from .manifest import CellEntry, Manifest
from .statistics import Interval

HOLDS, FAILS, UNCLEAR = "holds", "does not hold", "too close to call"


def pairings(manifest: Manifest, claim: Table) -> list[tuple[CellEntry, CellEntry]]:
    """Return the two cells of each setting that the claim is about."""
    cells = {(cell.agent, fingerprint(cell.setting)): cell for cell in manifest.cells}
    pairs = []
    for cell in manifest.cells:
        fitting = all(cell.setting[key] == value for key, value in claim.get("where", {}).items())
        other = cells.get((claim["than"], fingerprint(cell.setting | claim.get("than_where", {}))))
        if cell.agent == claim["better"] and fitting and other not in (None, cell):
            pairs.append((cell, other))
    return pairs


def verdict(advantage: Interval) -> str:
    """A tie, or a single run, is too close to call."""
    return HOLDS if advantage.low > 0 else FAILS if advantage.high < 0 else UNCLEAR
