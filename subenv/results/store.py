"""A results folder: whole files or none, and never two experiments in one."""

import os
from pathlib import Path
from typing import Any

from .._errors import InputError
from ..data.files.decoding import file_bytes
from .descriptions import fingerprint, label
from .folder import Folder
from .manifest import CellEntry, Manifest
from .records import Record, as_parquet, read_record
from .runs import Runs

_OUR_NAMES = ("runs", "summary.csv", "choices.csv", "report.html")


class Store(Folder):
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        super().__init__(folder)
        self._manifest = self.folder / "manifest.json"

    def manifest(self) -> Manifest:
        if not self._manifest.is_file():
            raise InputError(f"{self.folder} holds no results: it has no manifest.json")
        return Manifest.from_json(str(self._manifest), file_bytes(self._manifest))

    def objection(self, new: Manifest) -> str | None:
        """Say why this experiment cannot go here. It can if it still wants each finished run."""
        if not self._manifest.exists():
            taken = [name for name in _OUR_NAMES if (self.folder / name).exists()]
            return f"it holds a {taken[0]} but no manifest.json" if taken else None
        try:
            old = self.manifest()
        except InputError as error:
            return str(error)
        for key, run in sorted(set(old.wanted()) - set(new.wanted())):
            if self._path(key, run).exists():
                cell = next(cell for cell in old.cells if cell.key == key)
                return f"it holds a different experiment: {_difference(cell, old, new)}"
        return None

    def begin(self, manifest: Manifest) -> None:
        if objection := self.objection(manifest):
            raise InputError(f"cannot use {self.folder}: {objection}. Choose another folder")
        self.write("manifest.json", manifest.to_json().encode())
        (self.folder / "runs").mkdir(exist_ok=True)

    def records(self, manifest: Manifest) -> dict[tuple[str, int], Record]:
        """Return the runs that are stored and undamaged."""
        found = {run: read_record(self._path(*run)) for run in manifest.wanted()}
        return {run: record for run, record in found.items() if record is not None}

    def runs(self) -> Runs:
        """Return what has been finished here."""
        manifest = self.manifest()
        if not (records := self.records(manifest)):
            raise InputError(f"{self.folder} holds no finished run. Run its scenario again")
        return Runs(manifest, records)

    def save(self, key: str, run: int, record: Record) -> None:
        path = self._path(key, run)
        self.write(path.relative_to(self.folder), as_parquet(path.name, record))

    def _path(self, key: str, run: int) -> Path:
        return self.folder / "runs" / f"{Path(key).name}-{run}.parquet"


def _difference(cell: CellEntry, old: Manifest, new: Manifest) -> str:
    successors = [other for other in new.cells if other.agent == cell.agent]
    if any(other.key == cell.key for other in successors):
        return f"one of {old.scenario['runs']} runs, not {new.scenario['runs']}"
    if not successors:
        return f'one with the agent "{cell.agent}"'
    return min((_changes(cell.recipe, other.recipe) for other in successors), key=len)[0]


def _changes(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    changes = []
    for key in {**old, **new}:
        before, after = old.get(key, "unset"), new.get(key, "unset")
        if key in ("env", "agent"):
            changes += _changes(before, after)
        elif fingerprint(before) != fingerprint(after):
            if label(before) == label(after):
                changes.append(f"{label(before)} has changed")
            else:
                changes.append(f"{key} was {label(before)[:80]}, and is now {label(after)[:80]}")
    return changes
