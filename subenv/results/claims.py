"""Which conditions a claim compares, and how it comes out."""

from collections.abc import Iterable
from statistics import fmean

from .manifest import ConditionEntry, Manifest
from .statistics import Interval, Scores, advantage
from .stored_settings import Table, fingerprint

HOLDS = "holds"
FAILS = "does not hold"
UNCLEAR = "too close to call"
IDENTICAL = "identical"
SENSELESS = "makes no sense for a negative mean"


def pairings(manifest: Manifest, claim: Table) -> list[tuple[ConditionEntry, ConditionEntry]]:
    """Return the two conditions that a claim compares in each setting. For a number, one twice."""
    conditions = {
        (condition.agent, fingerprint(condition.setting)): condition for condition in manifest.cells
    }
    pairs = []
    for condition in manifest.cells:
        wanted = condition.setting | claim.get("where", {})
        is_there = _comparable(wanted) == _comparable(condition.setting)
        if condition.agent != claim["better"] or not is_there:
            continue
        elsewhere = fingerprint(condition.setting | claim.get("than_where", {}))
        if not isinstance(claim["than"], str):
            pairs.append((condition, condition))
            continue
        other = conditions.get((claim["than"], elsewhere), condition)
        if other != condition:
            pairs.append((condition, other))
    return pairs


def judge(claim: Table, ours: Scores, theirs: Scores, better: str) -> tuple[Interval, str] | None:
    """Return the interval that decides a claim, and its verdict, from the runs that both have."""
    by = claim.get("by")
    if (lead := advantage(ours, theirs, better, by or 1.0)) is None:
        return None
    runs = ours.values.keys() & theirs.values.keys()
    means = [fmean(scores.values[run] for run in runs) for scores in (ours, theirs)]
    slack = claim.get("within", 0) * abs(means[1])
    lead = Interval(lead.mean + slack, lead.low + slack, lead.high + slack, lead.runs)
    if by and min(means) < 0:
        return lead, SENSELESS
    if not by and "within" not in claim and lead.mean == 0 and not lead.high > lead.low:
        return lead, IDENTICAL
    return lead, verdict(lead)


def verdict(advantage: Interval) -> str:
    """A single run is too close to call."""
    if advantage.low > 0:
        return HOLDS
    return FAILS if advantage.high < 0 else UNCLEAR


def together(verdicts: Iterable[str]) -> str:
    """A claim is as sound as its weakest part: it holds if all do, and fails if one does."""
    return min(verdicts, key=(FAILS, SENSELESS, UNCLEAR, IDENTICAL, HOLDS).index)


def _comparable(setting: Table) -> Table:
    """Numbers compare by value, so that 1 is 1.0."""
    return {k: fingerprint(v) if isinstance(v, dict) else v for k, v in setting.items()}
