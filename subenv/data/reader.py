"""The one reader of users' tables: it tells the format from the content."""

import io
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from .._checks import flag, one_of, shown
from .._errors import InputError
from . import delimited
from .decoding import as_utf8
from .sheet import Sheet


@dataclass(frozen=True)
class Format:
    """What the user says about a file. What is None is worked out from the file."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    day_first: bool | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.encoding, str | None):
            raise InputError(f"encoding must be a name such as cp1252, not {shown(self.encoding)}")
        if self.separator is not None:
            one_of("separator", self.separator, [",", ";", "\t", "|", "::", " ", ":"])
        if self.decimal is not None:
            one_of("decimal mark", self.decimal, [".", ","])
        if self.day_first is not None:
            flag("day_first", self.day_first)


def read_sheet(
    name: str,
    data: bytes,
    form: Format,
    header: Sequence[str] | None = None,
    unused: Sequence[str] = (),
) -> Sheet:
    """Read a table. `header` is for a file that has none, and `unused` columns may be left out."""
    if data.startswith(b"PAR1"):
        return _parquet(name, data)
    notes: list[str] = []
    text = as_utf8(name, data, form.encoding, notes)
    sheet = delimited.parse(name, text, form.separator, header, unused)
    sheet.notes[:0] = notes
    return sheet


def _parquet(name: str, data: bytes) -> Sheet:
    try:
        frame = pd.read_parquet(io.BytesIO(data))
    except Exception as error:  # damage surfaces as many kinds of error
        raise InputError(f"{name} is not a readable Parquet file: {error}") from None
    return Sheet.from_frame(name, frame)
