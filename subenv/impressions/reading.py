"""Read and validate a log of impressions, from a file, a DataFrame or a store."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import count, islice
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.immutable import Shared
from .._utils.sqlite import is_sqlite
from .._utils.types import Bools, Floats
from ..data.columns import cells, headers
from ..data.columns.events import checked_like_events
from ..data.columns.id_columns import without_empty_ids
from ..data.files.reader import Format
from ..data.files.sheet import Column, Sheet, as_text, warn_of
from ..data.loading import read_table
from .column_roles import LogRoles, renamed, roles_of, warn_of_unused
from .columns import KEYS, slate_numbers
from .event_logs import impressions_of
from .ids_and_times import IDS_ARE_NORMALISED, column_of, narrowed, normalise_ids, parse_dates
from .store import ImpressionStore

Log: TypeAlias = str | os.PathLike[str] | pd.DataFrame
Locate = Callable[[int], str]
"""Says where a row stands in the log, for a message."""
_MOST_POSITIONS = 1000
"""Unless a slate has more rows than that."""
_TOLERANCE = 1e-9
"""How far rounding may take a propensity above 1."""
_RATIO_TOLERANCE = 1e-6
"""The same, for a ratio of two logged propensities."""
_LACKS = "subenv: columns that it lacks"
"""In a DataFrame's attrs, so that a second reading does not find what was ruled out."""

_OPTIONS = [
    "like_events",
    "missing",
    "day_first",
    "encoding",
    "separator",
    "decimal",
    "header",
    "sheet",
]
_SPOILT_AS_NUMBER = re.compile(r"0[0-9]+|-?[0-9]{16,}")


def read(log: Log, columns: Mapping[str, str | None] | None = None, **options: Any) -> pd.DataFrame:
    """Return a slate log, with a row for each item shown, and its columns under their usual names.

    Those are `position` from 1, `item` and `click`, and optionally `slate`, `user`,
    `probability` (the propensity) and `told` (explicit feedback). Other columns are kept. In a log
    with a row for each event, a click's row joins its impression.

    Args:
        log: a DataFrame, a `Recommender`'s store, or any file that `subenv.data.load` reads.
        columns: by usual name, the log's own name for a column, or None if it has none. The
            column of an event's kind is "event".
        options: `like_events`, `missing`, `day_first`, `encoding`, `separator`, `decimal`, `header`
            and `sheet`, as for `load`.

    >>> read(pd.DataFrame({"rank": [0, 1], "item_id": ["a", "b"], "clicked": [True, False]}))
       position item  click
    0         1    a      1
    1         2    b      0
    """
    for option in options:
        check.one_of("option", option, _OPTIONS)
    like_events = checked_like_events(options.pop("like_events", None))
    form = Format(**options)
    frame, name, locate = _table(log, form)
    if not isinstance(columns, Mapping | None):
        raise InputError('columns must be a dict, such as {"item": "sku"}')
    given: dict[str, str | None] = {k: None for k in frame.attrs.get(_LACKS, ()) if k not in frame}
    given |= columns or {}
    has_propensities = "probability" in given or "probability" in frame
    roles = roles_of(frame, name, given, like_events)
    frame = renamed(frame, name, roles, given)
    normalise_ids(frame, name, roles.stand_in, form)
    if form.day_first is not None:
        parse_dates(frame, name, form)
    if roles.events and len(frame):
        frame, locate = _impressions(frame, name, locate, roles, form)
    has_users = "user" in frame and frame["user"].notna().any()
    if roles.stand_in in frame and not has_users and "user" not in given:
        frame["user"] = frame[roles.stand_in]
    lacking = [key for key in KEYS if key not in frame and (key in given or roles.names[key])]
    if lacking:
        frame.attrs[_LACKS] = lacking
    frame = _in_order(frame)
    if not columns:
        warn_of_unused(frame, name)
    _check_values(frame, locate)
    if "slate" in frame:
        _check_slates(frame, locate)
    if not has_propensities:
        _take_open_bandit_propensities(frame, locate)
    return frame


def _impressions(
    frame: pd.DataFrame, name: str, locate: Locate, roles: LogRoles, form: Format
) -> tuple[pd.DataFrame, Locate]:
    """Return an event log's impressions, and where each stands in the log."""
    frame = impressions_of(frame, name, roles, form)
    rows = frame.index
    return frame.reset_index(drop=True), lambda row: locate(rows[row])


def _check_values(frame: pd.DataFrame, locate: Locate) -> None:
    """Give each usual column its type, or refuse the first cell that does not fit."""
    if "told" in frame:
        marks = _numbers(frame["told"])
        filled = frame["told"].notna().to_numpy()
        _refuse(frame["told"], filled & (marks != 0) & (marks != 1), locate, "true or false")
        frame["told"] = pd.Series(marks).astype(bool if filled.all() else "boolean")
        _fill_explicit_feedback(frame, marks == 1)
    for key in {"slate", "item"} & set(frame):
        empty = frame[key].isna().to_numpy()
        if empty.any():
            raise InputError(
                f"{locate(int(empty.argmax()))}: the {key} is empty, or a mark such as NULL"
            )
    positions = _numbers(frame["position"])
    most: Any = _MOST_POSITIONS
    if (positions > most).any():
        slates = slate_numbers(frame)
        most = np.maximum(most, np.bincount(slates)[slates])
    whole = (positions >= 0) & (positions <= most) & (positions == np.floor(positions))
    _refuse(frame["position"], ~whole, locate, f"a whole number up to {_MOST_POSITIONS:,}")
    offset = 1 if positions.min(initial=1) == 0 else 0
    frame["position"] = positions.astype(np.int64) + offset
    clicks = _clicks(frame)
    _refuse(frame["click"], (clicks != 0) & (clicks != 1), locate, "0 or 1")
    frame["click"] = clicks.astype(np.int64)
    if "probability" in frame:
        propensities = _numbers(frame["probability"])
        filled = frame["probability"].notna().to_numpy()
        valid = (propensities > 0) & (propensities <= 1 + _TOLERANCE)
        _refuse(frame["probability"], filled & ~valid, locate, "above 0 and at most 1")
        frame["probability"] = propensities


def _clicks(frame: pd.DataFrame) -> Floats:
    """Read the clicks as numbers. In a column of times, a filled cell is a click."""
    clicks = _numbers(frame["click"])
    if ((clicks == 0) | (clicks == 1)).all():
        return clicks
    column = column_of(frame, "click")
    if headers.holds_times(column):
        return column.by_row(~cells.missing(column)).astype(float)
    return clicks


def _table(log: Log, form: Format) -> tuple[pd.DataFrame, str, Locate]:
    if isinstance(log, pd.DataFrame):
        frame = log.reset_index(drop=not any(log.index.names), allow_duplicates=True)
        return frame, "The log", lambda row: f"the log, row {row + 1} (index {log.index[row]})"
    if is_sqlite(log):
        frame = ImpressionStore(log, create=False).frame()
        frame.attrs[IDS_ARE_NORMALISED] = True
        return frame, str(log), lambda row: f"{log}, row {row + 1}"
    sheet = read_table("log", log, form)
    if sheet is None:
        raise InputError(f"{log} is a MovieLens release, and not one table")
    warn_of(sheet.notes)
    if sheet.frame is not None:
        frame = sheet.frame.infer_objects()
        return frame.reset_index(drop=True), sheet.name, sheet.location
    typed = {c.name: _typed(sheet, c, form).take(c.codes).array for c in sheet.columns}
    return pd.DataFrame(typed, copy=False), sheet.name, sheet.location


def _typed(sheet: Sheet, column: Column, form: Format) -> "pd.Series[Any]":
    """Return the distinct values as whole numbers, or else numbers, or else text."""
    ids = cells.as_ids(column)
    if type(ids[0]) is int:
        return pd.Series(np.array(ids))
    missing = cells.missing(column)
    if _holds_ids(column.name):
        is_user = bool(headers.USER.ranked([column.name]))
        distinct = Column("", np.arange(len(ids), dtype=np.int32), column.values)
        column = without_empty_ids(distinct, form, is_user=is_user)
        texts = [value for value in column.values if value]
        known = dict(zip(texts, cells.as_ids(Column("", column.codes, texts)), strict=True))
        return pd.Series([known.get(value) for value in column.cells()], dtype=object)
    if any(map(_SPOILT_AS_NUMBER.fullmatch, column.values)):
        return pd.Series(column.values, dtype=object).mask(missing)
    try:
        numbers = cells.as_numbers(sheet, column, form)
        numbers[["%" in value for value in column.values]] /= 100
    except InputError:
        if headers.PROBABILITY.exact([column.name]):
            raise
        numbers = np.full(len(missing), np.nan)
    if (np.isfinite(numbers) | missing).all():
        return pd.Series(numbers)
    mostly = 2 * np.isfinite(numbers).sum() > len(numbers) or column.name in KEYS
    mixed = np.where(np.isfinite(numbers) & mostly, numbers, np.array(column.values, object))
    return pd.Series(mixed).mask(missing).infer_objects()


def _holds_ids(header: str) -> bool:
    exact = any(role.exact([header]) for role in (headers.SLATE, headers.ACTION, headers.ITEM))
    keys = headers.USER, headers.STAND_IN
    return exact or any(role.ranked([header]) for role in keys)


def _in_order(frame: pd.DataFrame) -> pd.DataFrame:
    if "position" not in frame:
        frame["position"] = 1
    first = [key for key in KEYS if key in frame]
    return frame[first + [label for label in frame.columns if label not in first]].copy(deep=False)


def _fill_explicit_feedback(frame: pd.DataFrame, told: Bools) -> None:
    """Explicit feedback needs no slate or position. A row that lacks one gets a slate to itself."""
    keys = [key for key in ("slate", "position") if key in frame]
    loose = told & frame[keys].isna().any(axis=1).to_numpy()
    if not loose.any():
        return
    top = 0 if (_numbers(frame["position"])[~loose] == 0).any() else 1
    frame["position"] = frame["position"].astype(object).mask(loose, top)
    if "slate" in frame:
        taken = set(map(as_text, frame["slate"].unique()))
        free = (number for number in count(1) if str(number) not in taken)
        slates = frame["slate"].to_numpy(object, copy=True)
        is_text = any(isinstance(slate, str) for slate in slates)
        slates[loose] = [str(n) if is_text else n for n in islice(free, int(loose.sum()))]
        frame["slate"] = narrowed(pd.Series(slates).infer_objects())


def _numbers(values: "pd.Series[Any]") -> Floats:
    """Read numbers, and yes or no. Anything else is NaN."""
    if pd.api.types.is_numeric_dtype(values):
        return values.to_numpy(float, na_value=np.nan)
    words = {"true": "1", "yes": "1", "false": "0", "no": "0"}
    texts = values.astype(str).str.strip().str.lower().replace(words)
    numbers = pd.to_numeric(texts.str.removesuffix("%"), errors="coerce")
    in_percent = texts.str.endswith("%", na=False).to_numpy(bool)
    return np.asarray(numbers.to_numpy(float, na_value=np.nan) / np.where(in_percent, 100, 1))


def _refuse(values: "pd.Series[Any]", bad: Bools, locate: Locate, wanted: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        value = values.iloc[row]
        found = "empty" if pd.isna(value) else check.short_repr(value)
        raise InputError(f"{locate(row)}: the {values.name} is {found}; it must be {wanted}")


def _check_slates(frame: pd.DataFrame, locate: Locate) -> None:
    slates = slate_numbers(frame)
    positions = frame["position"].to_numpy()
    keys = slates * (positions.max(initial=0) + 1) + positions
    is_increasing = (np.diff(keys) > 0).all()
    if not is_increasing and pd.Index(keys).has_duplicates:
        row = int(pd.Index(keys).duplicated().argmax())
        raise InputError(
            f"{locate(row)}: the slate {check.short_repr(frame['slate'].iloc[row])} has position "
            f"{positions[row]} twice. If that column does not identify one impression, give "
            'columns={"slate": None}'
        )
    if "probability" in frame:
        lacking = frame["probability"].isna().to_numpy()
        partly = lacking & (np.bincount(slates, ~lacking)[slates] > 0)
        if partly.any():
            raise InputError(
                f"{locate(int(partly.argmax()))}: the probability is empty, though other rows of "
                "its slate have one. Give it for all of a slate or for none"
            )


def _take_open_bandit_propensities(frame: pd.DataFrame, locate: Locate) -> None:
    """In the Open Bandit Pipeline's slate logs, `pscore` is the propensity of the whole slate."""
    label = "pscore_cascade" if "slate" in frame else "pscore_item_position"
    if label not in frame:
        return
    propensities = _numbers(frame[label])
    if "slate" in frame:  # it is the running product of the propensities given the items above
        slates = slate_numbers(frame)
        order = np.lexsort((frame["position"], slates))
        above = np.where(np.diff(slates[order], prepend=-1), 1.0, np.roll(propensities[order], 1))
        propensities = propensities / np.where(above > 0, above, np.nan)[np.argsort(order)]
    valid = (propensities > 0) & (propensities <= 1 + _RATIO_TOLERANCE)
    _refuse(frame[label], ~valid, locate, "above 0, and at most that of the position above")
    if "probability" in frame:
        frame["pscore"] = frame["probability"]
    frame["probability"] = np.minimum(propensities, 1.0)


@dataclass(frozen=True, eq=False)
class NamedLog(Shared):
    """A checked log, and where it is from."""

    source: str
    frame: pd.DataFrame

    def digest(self) -> bytes:
        """Identify its content, whatever file or form it came in."""
        texts = self.frame.apply(lambda c: c if c.dtype.kind in "biufM" else c.astype(str))
        rows = pd.util.hash_pandas_object(texts, index=False).to_numpy()
        return ascii(list(self.frame)).encode() + rows.tobytes()


def named_log(log: Log | NamedLog, **options: Any) -> NamedLog:
    if isinstance(log, NamedLog):
        return log
    frame = read(log, **options)
    return NamedLog("your log" if isinstance(log, pd.DataFrame) else Path(log).name, frame)
