"""A results folder: whole files or none, and never two experiments in one."""

import hashlib
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from filelock import FileLock, Timeout

from .._errors import InputError
from ..data.decoding import file_bytes
from ..envs.metrics import Exhibit
from .identity import fingerprint, label
from .manifest import CellEntry, Manifest
from .results import Results
from .runner import Record

_OUR_NAMES = ("runs", "summary.csv", "report.html")


class Store:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(os.path.expanduser(folder))  # noqa: PTH111
        self._manifest = self.folder / "manifest.json"

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands out. The system lets go of the lock however this one ends."""
        lock = FileLock(self.folder / ".lock", timeout=0)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(f"{self.folder} is in use by another command. Let it finish") from None
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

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
        found = {run: _read_record(self._path(*run)) for run in manifest.wanted()}
        return {run: record for run, record in found.items() if record is not None}

    def save(self, key: str, run: int, record: Record) -> None:
        path = self._path(key, run)
        self.write(path.relative_to(self.folder), _as_parquet(path.name, record))

    def write(self, name: str | Path, content: bytes) -> None:
        """Write a file whole or not at all. Hold the lock meanwhile."""
        partial = self.folder / ".partial"
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.folder / name)
        except OSError as error:
            raise InputError(
                f"cannot write {self.folder / name}: {error.strerror}. Finished runs are kept: "
                "once that is mended, the same command does the rest"
            ) from None
        finally:
            partial.unlink(missing_ok=True)

    def _path(self, key: str, run: int) -> Path:
        return self.folder / "runs" / f"{Path(key).name}-{run}.parquet"


def load_results(folder: str | os.PathLike[str]) -> Results:
    """Read the finished runs of a results folder."""
    store = Store(folder)
    manifest = store.manifest()
    if not (records := store.records(manifest)):
        raise InputError(f"{store.folder} holds no finished run. Run its scenario again")
    return Results(manifest, records)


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


def _as_parquet(name: str, record: Record) -> bytes:
    """Write a row for each metric and for each point of a curve. The rest is metadata."""
    parts = [("metric", key, np.zeros(1), np.array([v])) for key, v in record.metrics.items()]
    parts += [("curve", key, x, y) for key, (x, y) in record.curves.items()]
    kinds, names, xs, values = zip(*parts, strict=True)
    lengths = list(map(len, xs))
    columns = {"kind": np.repeat(kinds, lengths), "name": np.repeat(names, lengths)}
    table = pa.table({**columns, "x": np.concatenate(xs), "value": np.concatenate(values)})
    exhibits = list(map(asdict, record.exhibits))
    rest = json.dumps({"exhibits": exhibits, "remarks": record.remarks, "seconds": record.seconds})
    table = table.replace_schema_metadata({"subenv": rest, "checksum": _sum(name, table, rest)})
    sink = pa.BufferOutputStream()
    pyarrow.parquet.write_table(table, sink)
    return bytes(sink.getvalue())


def _read_record(path: Path) -> Record | None:
    try:
        table = pyarrow.parquet.ParquetFile(pa.BufferReader(path.read_bytes())).read(
            use_threads=False
        )
        text = table.schema.metadata[b"subenv"].decode()
        if table.schema.metadata[b"checksum"].decode() != _sum(path.name, table, text):
            return None
    except (OSError, ValueError, KeyError, TypeError, pa.ArrowException):
        return None
    kind, name, x, value = (table[key].to_numpy() for key in ("kind", "name", "x", "value"))
    is_metric, rest = kind == "metric", json.loads(text)
    rows = {key: ~is_metric & (name == key) for key in dict.fromkeys(name[~is_metric])}
    return Record(
        dict(zip(name[is_metric], value[is_metric].tolist(), strict=True)),
        {key: (x[chosen], value[chosen]) for key, chosen in rows.items()},
        [Exhibit(**exhibit) for exhibit in rest["exhibits"]],
        rest["remarks"],
        rest["seconds"],
    )


def _sum(name: str, table: Any, rest: str) -> str:
    """A checksum of a run file's name and content: Parquet alone would not notice a changed bit."""
    texts = [name, rest, *table["kind"].to_pylist(), *table["name"].to_pylist()]
    numbers = np.array([table["x"].to_numpy(), table["value"].to_numpy()], "<f8")
    return hashlib.sha256("\n".join(texts).encode() + numbers.tobytes()).hexdigest()
