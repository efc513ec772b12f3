"""A table as text, whatever it was read from."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import infer_dtype

from ..._utils.checks import unknown
from ..._utils.errors import InputError, warn
from ..._utils.text import pluralise
from ..._utils.types import Bools

_BLOCK = 1 << 16
EXACT_IN_FLOAT = 2**53
"""Below this, a float holds every whole number."""
_ROUNDED = re.compile(r"-?[1-9](?:[.,][0-9]+)?[eE]\+[12][0-9]")
_ID_WORD = re.compile(r"(?:user|customer|visitor|item|product|movie|video|session)(?:id)?|id|sku")


class NoRows(InputError):
    """A file is empty, or has nothing but a header."""


class WarningNote(str):
    """A note that is also issued as a warning: many rows were lost, or a guess was close."""


def warn_of(notes: Iterable[str]) -> None:
    for note in notes:
        if isinstance(note, WarningNote):
            warn(note)


@dataclass(frozen=True)
class Column:
    """A dictionary-encoded column of text: row r holds `values[codes[r]]`.

    Work is done once a distinct value, not once a row.
    """

    name: str
    codes: NDArray[np.int32]
    values: list[str]
    """Distinct and trimmed. An empty cell is ""."""
    typed: str = ""
    """What the source says that it holds: "string", "integer", or "words" for spaced lists."""

    @classmethod
    def from_codes(
        cls, name: str, codes: NDArray[Any], values: Iterable[Any], all_used: bool = False
    ) -> "Column":
        """Clean the values, and merge those that then agree. The code -1 is an empty cell."""
        texts = [str(value) if type(value) is int else as_text(value) for value in values]
        if all_used and len(set(texts)) == len(texts):
            return cls(name, codes, texts)
        texts.append("")
        used = np.zeros(len(texts), bool)
        used[codes] = True
        index: dict[str, int] = {}
        recode = np.zeros(len(texts), np.int32)
        for old in np.flatnonzero(used).tolist():
            recode[old] = index.setdefault(texts[old], len(index))
        return cls(name, recode[codes], list(index))

    @classmethod
    def from_cells(cls, name: str, cells: Any) -> "Column":
        cells = cells if isinstance(cells, pd.Series) else pd.Series(cells)
        if str(cells.dtype).lower() in ("float32", "float16", "float[pyarrow]"):
            codes, values = pd.factorize(cells)  # 0.2 is to stay 0.2, and not gain digits
            narrow = np.asarray(values, np.float16 if "16" in str(cells.dtype) else np.float32)
            return cls.from_codes(name, codes, narrow.astype(str).astype(float))
        if cells.dtype == object or _is_nested(cells.dtype):  # lists cannot be hashed
            typed = infer_dtype(cells) if cells.dtype == object else ""
            codes, values = pd.factorize(np.array(list(map(as_text, cells.tolist())), object))
        else:
            codes, values = pd.factorize(cells)
            typed = infer_dtype(getattr(values, "categories", values))
        return replace(cls.from_codes(name, codes, values.tolist()), typed=typed)

    def cells(self) -> list[str]:
        return [self.values[code] for code in self.codes.tolist()]

    def by_row(self, by_value: NDArray[Any]) -> NDArray[Any]:
        """Return `by_value[codes]`, in blocks, since NumPy would first widen all of the codes."""
        rows = np.empty(len(self.codes), by_value.dtype)
        for start in range(0, len(rows), _BLOCK):
            block = slice(start, start + _BLOCK)
            by_value.take(self.codes[block], out=rows[block], mode="clip")
        return rows

    def counts(self) -> NDArray[np.intp]:
        """Return how many rows hold each value."""
        return np.bincount(self.codes, minlength=len(self.values))

    def equals(self, text: str) -> Bools:
        return np.array([value == text for value in self.values], bool)[self.codes]

    def take(self, rows: NDArray[Any]) -> "Column":
        return replace(
            Column.from_codes(self.name, self.codes[rows], self.values), typed=self.typed
        )

    def mapped(self, values: Iterable[str]) -> "Column":
        """Return the column with another text for each of its values."""
        return replace(Column.from_codes(self.name, self.codes, values), typed=self.typed)


@dataclass
class Sheet:
    """Named columns, and where each row stands in its file."""

    name: str
    columns: list[Column]
    lines: NDArray[Any] | Sequence[int]
    line_word: str = "line"
    separator: str | None = None
    """None where the file stores numbers as numbers."""
    notes: list[str] = field(default_factory=list)
    frame: pd.DataFrame | None = None
    """The table with its own types, if it came with some."""

    @classmethod
    def from_frame(
        cls, name: str, frame: pd.DataFrame, lines: Sequence[int] = (), line_word: str = "row"
    ) -> "Sheet":
        if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
            frame = frame.reset_index(allow_duplicates=True)
        if frame.empty:
            raise NoRows(f"{name} is empty: it has shape {frame.shape}")
        header = distinct_names([as_text(label) for label in frame.columns])
        columns = [Column.from_cells(label, frame.iloc[:, i]) for i, label in enumerate(header)]
        lines = lines or range(1, len(frame) + 1)
        sheet = cls(name, columns, lines, line_word, frame=frame.set_axis(header, axis=1))
        sheet.note_rounded_ids()
        return sheet

    def untyped(self) -> "Sheet":
        """A file's ids do not depend on its format, so text that is a number is one."""
        self.columns = [replace(c, typed="") if c.typed == "string" else c for c in self.columns]
        return self

    def put(self, column: Column) -> None:
        """Replace the column of the same name."""
        self.columns = [column if old.name == column.name else old for old in self.columns]

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> Column | None:
        """Return a column, whatever the case and spacing of its name."""
        exact = (column for column in self.columns if column.name == name)
        alike = (column for column in self.columns if name_key(column.name) == name_key(name))
        return next(exact, None) or next(alike, None)

    def __getitem__(self, name: str) -> Column:
        if column := self.find(name):
            return column
        header = [column.name for column in self.columns]
        raise InputError(f'{self.name} has no column "{name}". It has: {", ".join(header[:40])}')

    def chosen(self, name: object) -> Column:
        """Return a column that the user named."""
        if column := self.find(str(name)):
            return column
        raise InputError(f"{self.name}: {unknown('column', name, [c.name for c in self.columns])}")

    def location(self, row: int) -> str:
        return f"{self.name}, {self.line_word} {self.lines[row]}"

    def first(self, column: Column, marked: Bools) -> tuple[str, str]:
        """Return the location and the text of the first cell whose value is marked."""
        row = int(marked[column.codes].argmax())
        return self.location(row), column.values[column.codes[row]]

    def skip(self, rows: Bools, reason: str, lost: bool = True, cells: bool = False) -> None:
        """Drop the marked rows, and note it. They are not `lost` if they held no data."""
        if rows.any():
            count = np.count_nonzero(rows)
            line = self.lines[int(rows.argmax())]
            where = f"{self.line_word} {line}"
            if cells:
                where = f"{pluralise(int(count), 'cell')}, from {where}"
            elif count > 1:
                where += f" and {count - 1:,} more"
            kind = WarningNote if lost and 100 * count > len(self) else str
            self.notes.append(kind(f"{self.name}: skipped {where}: {reason}"))
            self.drop(rows)

    def note_rounded_ids(self) -> None:
        """Look at each column whose header says that it holds ids."""
        for column in filter(is_id_header, self.columns):
            self.note_if_rounded(column)

    def note_if_rounded(self, column: Column) -> None:
        """Warn of ids that a spreadsheet or a column of floats has cut short, such as 7.3E+18."""
        if "+" not in "".join(column.values):
            return
        text = next(filter(_ROUNDED.fullmatch, column.values), None)
        if text:
            location = self.location(int(column.equals(text).argmax()))
            note = WarningNote(
                f'{location}: {column.name} "{text}" is a rounded number, so different ids may '
                "have become one. Export the column as text, or give pandas dtype=str to read it"
            )
            if note not in self.notes:
                self.notes.append(note)

    def drop(self, rows: Bools) -> None:
        self.columns = [column.take(~rows) for column in self.columns]
        self.lines = np.asarray(self.lines)[~rows]


def name_key(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold())) or name


def words_of(name: str) -> list[str]:
    """Split a header into lower-case words.

    >>> words_of("primaryTitle"), words_of("Customer ID")
    (['primary', 'title'], ['customer', 'id'])
    """
    return re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def is_id_header(column: Column) -> bool:
    return bool(_ID_WORD.fullmatch(words_of(column.name)[-1]))


def is_unnamed(column: Column) -> bool:
    return bool(re.fullmatch(r"column \d+", column.name))


def _is_nested(dtype: Any) -> bool:
    return isinstance(dtype, pd.ArrowDtype) and dtype.pyarrow_dtype.num_fields > 0


def distinct_names(header: Sequence[str]) -> list[str]:
    """Name blank headers by their position, and number the repeated ones.

    >>> distinct_names(["", "a", "a"])
    ['column 1', 'a', 'a (2)']
    """
    names: dict[str, None] = {}
    for position, text in enumerate(header, 1):
        base = " ".join(text.split()) or f"column {position}"
        name = base
        count = 1
        while name in names:
            count += 1
            name = f"{base} ({count})"
        names[name] = None
    return list(names)


def as_text(value: Any) -> str:
    if isinstance(value, str):
        if not value.isascii():
            value = unicodedata.normalize("NFC", value).strip("\ufeff\u200b")
        return str(value.strip().replace("\r\n", "\n"))
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return "|".join(sorted(map(as_text, value)))
    if isinstance(value, bytes):
        return as_text(value.decode(errors="backslashreplace"))
    if isinstance(value, dict):  # such as {"id": 9, "name": "Drama"}
        names = [value[key] for key in ("name", "title", "label") if key in value]
        texts = names or [part for part in value.values() if isinstance(part, str)]
        return as_text(texts[0] if texts else list(value))
    if value is None or value is pd.NA or value != value:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        exact = abs(float(value)) < EXACT_IN_FLOAT
        return str(int(value)) if exact else np.format_float_scientific(value, trim="-")
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return str(value)
