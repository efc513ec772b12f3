"""A results folder: whole files or none, and never two experiments in one."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._errors import InputError
from ..data.files.decoding import file_bytes
from .descriptions import fingerprint, label
from .folder import Folder
from .manifest import FORMAT, CellEntry, Damaged, Manifest
from .records import Record, as_parquet, read_record
from .runs import Runs

_OUR_NAMES = ("manifest.json", "runs", "summary.csv", "choices.csv", "report.html")
_MANIFESTS = ("manifest.json", ".manifest.json")
"""The second is a spare, from which the first is rebuilt."""


class Store(Folder):
    def manifest(self) -> Manifest:
        fault = InputError(f"{self.folder} holds no results: it has no manifest.json")
        for path in (self.folder / name for name in _MANIFESTS):
            try:
                if path.is_file():
                    return Manifest.from_json(str(path), file_bytes(path))
            except Damaged as error:
                fault = error
        way_out = ". Its runs are kept: run their scenario again with this folder as --out"
        raise Damaged(f"{fault}{way_out * (self.folder / 'runs').is_dir()}")

    def objection(self, new: Manifest) -> str | None:
        """Say why this experiment cannot go here.

        It can if it still wants each finished run, or else that of a changed agent in its place.
        """
        keys = {cell.key for cell in new.cells} | set(new.stored_as.values())
        try:
            old = self.manifest()
        except Damaged:
            taken = [name for name in _OUR_NAMES if (self.folder / name).exists()]
            return (
                None
                if not taken or keys & self._stored()
                else f"it holds a {taken[0]} of something else"
            )
        except InputError as error:
            return str(error)
        places, stored = {_place(cell) for cell in new.cells}, self._stored()
        for cell in old.cells:
            if (key := old.stored_as.get(cell.key, cell.key)) in stored:
                beyond = range(new.scenario["runs"], old.scenario["runs"])
                if key not in keys and _place(cell) not in places:
                    return f"it holds a different experiment: {_difference(cell, new)}"
                if any(self._path(old, cell.key, run).exists() for run in beyond):
                    runs = f"{beyond.stop} runs, not {beyond.start}"
                    return f"it holds a different experiment: one of {runs}"
        return None

    def begin(self, new: Manifest) -> Manifest:
        """Write the manifest. Runs of the first release are bound to the code that claims them."""
        if objection := self.objection(new):
            raise InputError(f"cannot use {self.folder}: {objection}. Choose another folder")
        try:
            old = self.manifest()
        except Damaged:
            old = replace(new, stored_as={})
        free = self._stored() - set(old.stored_as.values())
        claimed = {
            key: was for key, was in new.stored_as.items() if was in free and key not in free
        }
        new = replace(new, stored_as=claimed | old.stored_as, first_versions=old.first_versions)
        self._keep(new)
        return new

    def mend(self, manifest: Manifest) -> None:
        """Rebuild the manifest from its spare, and leave one of an earlier format as it is."""
        if manifest.format_version == FORMAT:
            self._keep(manifest)

    def _keep(self, manifest: Manifest) -> None:
        for name in _MANIFESTS:
            self.write(name, manifest.to_json().encode())
        (self.folder / "runs").mkdir(exist_ok=True)

    def records(self, manifest: Manifest) -> dict[tuple[str, int], Record]:
        """Return the runs that are stored and undamaged."""
        found = {run: read_record(self._path(manifest, *run)) for run in manifest.wanted()}
        return {run: record for run, record in found.items() if record is not None}

    def runs(self) -> Runs:
        """Return what has been finished here."""
        manifest = self.manifest()
        if not (records := self.records(manifest)):
            raise InputError(f"{self.folder} holds no finished run. Run its scenario again")
        return Runs(manifest, records)

    def save(self, manifest: Manifest, key: str, run: int, record: Record) -> None:
        path = self._path(manifest, key, run)
        self.write(path.relative_to(self.folder), as_parquet(path.name, record))

    def forget(self, manifest: Manifest, agents: Collection[str]) -> None:
        """Delete some agents' runs at once, so that an interruption cannot leave a mixture."""
        for cell in (cell for cell in manifest.cells if cell.agent in agents):
            stem = self._path(manifest, cell.key, 0).name.removesuffix("0.parquet")
            for path in (self.folder / "runs").glob(f"{stem}*.parquet"):
                path.unlink()

    def _path(self, manifest: Manifest, key: str, run: int) -> Path:
        return self.folder / "runs" / f"{Path(manifest.stored_as.get(key, key)).name}-{run}.parquet"

    def _stored(self) -> set[str]:
        return {path.name.rpartition("-")[0] for path in (self.folder / "runs").glob("*.parquet")}


def _place(cell: CellEntry) -> tuple[str, str]:
    """Return the agent's name, and a checksum of the world in which it runs."""
    return cell.agent, fingerprint({**cell.recipe, "agent": None})


def _difference(cell: CellEntry, new: Manifest) -> str:
    if not (successors := [other for other in new.cells if other.agent == cell.agent]):
        return f'one with the agent "{cell.agent}"'
    fewest = min((_changes(cell.recipe, other.recipe) for other in successors), key=len)
    return fewest[0] if fewest else "its environment has changed"


def _changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    changes = []
    for key in {**old, **new}:
        before, after = old.get(key, "unset"), new.get(key, "unset")
        if key == "agent":
            continue
        if key == "env":
            changes += _changes(before, after)
        elif fingerprint(before) != fingerprint(after):
            if label(before) == label(after):
                changes.append(f"{label(before)} has changed")
            else:
                changes.append(f"{key} was {label(before)[:80]}, and is now {label(after)[:80]}")
    return changes
