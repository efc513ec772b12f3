"""Parse a log's ids and timestamps, by the same rules as those of ratings."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from .._utils.types import Floats
from ..data.columns import headers
from ..data.columns.cells import is_date
from ..data.columns.id_columns import without_empty_ids
from ..data.columns.times import clock_of, times_of
from ..data.files.reader import Format
from ..data.files.sheet import EXACT_IN_FLOAT, Column, Sheet, warn_of
from .columns import KEYS

IDS_ARE_NORMALISED = "subenv: its ids are as they should be"
"""In a DataFrame's attrs, so that a second reading keeps an id such as NULL that the first kept."""
_SAMPLE = 200
"""The rows that show whether a whole column is worth reading."""
_MOST_SAMPLED_KINDS = 60


def column_of(frame: pd.DataFrame, label: Any) -> Column:
    try:
        codes, values = pd.factorize(frame[label])
    except (TypeError, NotImplementedError):  # its cells are lists
        return Column.from_cells(str(label), frame[label])
    return Column.from_codes(str(label), codes, values.tolist())


def few_valued(frame: pd.DataFrame, labels: Iterable[str]) -> list[Column]:
    """Return the columns that could hold flags or kinds."""
    sample = frame.iloc[:: len(frame) // _SAMPLE + 1]
    few = [label for label in labels if len(column_of(sample, label).values) <= _MOST_SAMPLED_KINDS]
    return [column_of(frame, label) for label in few]


def sheet_of(source: str, columns: list[Column], n_rows: int) -> Sheet:
    return Sheet(source, columns, range(1, n_rows + 1), "row")


def normalise_ids(frame: pd.DataFrame, source: str, stand_in: str | None, form: Format) -> None:
    """Empty the ids that mark a missing one, and warn of rounded ids."""
    if frame.attrs.get(IDS_ARE_NORMALISED) and form.missing is None:
        return
    if form.missing is not None:
        frame.attrs[IDS_ARE_NORMALISED] = True
    for key in (key for key in ("slate", "user", "item", stand_in) if key and key in frame):
        frame[key] = _with_empty_ids(frame[key], form, is_user=key == "user")
        if frame[key].dtype.kind == "f" and (frame[key].abs() >= EXACT_IN_FLOAT).any():
            sheet = sheet_of(source, [column_of(frame, key)], len(frame))
            sheet.note_if_rounded(sheet.columns[0])
            warn_of(sheet.notes)


def narrowed(ids: "pd.Series[Any]") -> "pd.Series[Any]":
    """Return ids as whole numbers, if only the gaps that they had made them anything else."""
    if ids.isna().any():
        return ids
    if ids.dtype.kind == "f" and (ids == ids.round()).all() and (ids.abs() < 2**63).all():
        return ids.astype(np.int64)
    return ids.infer_objects() if ids.dtype == object else ids


def _with_empty_ids(ids: "pd.Series[Any]", form: Format, is_user: bool) -> "pd.Series[Any]":
    """Empty the cells that stand for no id, such as NULL."""
    if form.missing is None and pd.api.types.is_numeric_dtype(ids):
        return ids
    codes, values = pd.factorize(ids)
    distinct = Column.from_codes("", np.arange(len(values)), values.tolist())
    distinct = without_empty_ids(distinct, form, is_user=is_user)
    empty = np.append(distinct.equals(""), False)[codes]
    return ids.astype(object).mask(empty, None) if empty.any() else ids


def times_in(frame: pd.DataFrame, source: str, form: Format) -> dict[str, Floats]:
    """Return each row's time in each column of times, and warn if one can be read in two ways."""
    sample = frame.iloc[:: len(frame) // _SAMPLE + 1]
    notes: list[str] = []
    times: dict[str, Floats] = {}
    for label in frame.columns.difference(KEYS, sort=False):
        cells = frame[label]
        if cells.dtype.kind == "M":
            since = pd.to_datetime(cells, utc=True) - pd.Timestamp(0, tz="UTC")
            times[str(label)] = np.asarray(since.dt.total_seconds(), np.float64)
        elif cells.dtype.kind in "iuf":
            if cells.notna().any() and headers.is_moment(column_of(sample, label)):
                times[str(label)] = cells.to_numpy(float, na_value=np.nan)
        elif _has_times(column_of(sample, label)):
            column = column_of(frame, label)
            times |= times_of(sheet_of(source, [column], len(frame)), [column], form, notes)
    warn_of(notes)
    return times


def _has_times(sample: Column) -> bool:
    sheet = sheet_of("", [sample], len(sample.codes))
    return bool(sample.values and times_of(sheet, [sample], Format(day_first=True), []))


def clock_in(frame: pd.DataFrame, source: str) -> list[Floats]:
    """Return the times of a log's rows, the most informative first. There may be none."""
    return clock_of(times_in(frame, source, Format()), pd.factorize(frame["item"])[0])


def parse_dates(frame: pd.DataFrame, name: str, form: Format) -> None:
    """Turn dates such as 01/02/2024 into datetimes, so that later readings need no `day_first`."""
    for label, seconds in times_in(frame, name, form).items():
        is_text = label in frame and frame[label].dtype.kind not in "iufM"
        if is_text and any(map(is_date, column_of(frame, label).values)):
            frame[label] = pd.to_datetime(seconds, unit="s")
