"""Several rows about the same user and item become one rating."""

import re
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._types import Bools, Floats
from ..catalogue import Measure
from ..files.reader import Format
from ..files.sheet import Alarm, Column, Sheet
from . import cells
from .headers import is_moment

_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?")
_CHANGED = re.compile("updat|modif|edit", re.IGNORECASE)


def repeated_pairs(users: NDArray[np.int32], items: NDArray[np.int32]) -> NDArray[np.intp] | None:
    """Number each row's pair of a user and an item, or return None if no pair comes twice."""
    if ((users[1:] > users[:-1]) | (users[1:] == users[:-1]) & (items[1:] > items[:-1])).all():
        return None
    pairs = users.astype(np.int64) << 32 | items
    return None if np.diff(np.sort(pairs)).all() else np.unique(pairs, return_inverse=True)[1]


def merge_repeats(
    sheet: Sheet,
    pairs: NDArray[np.intp],
    values: Floats,
    measure: Measure,
    times: Callable[[], dict[str, Floats]],
) -> tuple[Bools, Floats]:
    """Leave one row of each pair in the sheet. Return which rows stay, and their values."""
    if measure == "count":
        stays = _last_of_each(pairs, [])
        sheet.notes.append(f"{sheet.name}: the counts of one user and item were added up")
        sheet.drop(~stays)
        return stays, np.bincount(pairs, values).astype(float)[pairs[stays]]
    yes_no = bool(np.isin(values, [0, 1]).all())
    is_event = yes_no and measure != "opinion"  # a click is not undone by a showing without one
    moments = {} if is_event else _differing(pairs, times())
    if moments:
        keys = list(moments.values())
        reason = f"rates the same item again, and the latest by {' and '.join(moments)} counts"
    elif yes_no:
        keys, reason = [values], "has the same item in another row"
    else:
        keys, reason = [], "rates the same item again further down"
    stays = _last_of_each(pairs, keys)
    sheet.skip(~stays, f"the same user {reason}", lost=bool(moments) or not yes_no)
    return stays, values[stays]


def _last_of_each(pairs: NDArray[np.intp], keys: list[Floats]) -> Bools:
    """Mark each pair's last row: by the first key, then by the next, and then by its place."""
    order = np.lexsort([*reversed(keys), pairs])
    last = np.zeros(len(pairs), bool)
    last[order[np.diff(pairs[order], append=-1) != 0]] = True
    return last


def _differing(pairs: NDArray[np.intp], times: dict[str, Floats]) -> dict[str, Floats]:
    """Leave out the times that tell no two rows of a pair apart, such as a film's release."""
    one_row = np.unique(pairs, return_index=True)[1][pairs]
    return {name: time for name, time in times.items() if (time != time[one_row]).any()}


def times_of(sheet: Sheet, taken: list[str], form: Format, notes: list[str]) -> dict[str, Floats]:
    """Return each row's times, the most telling first. A row without one counts as the oldest."""
    dates, clocks = {}, {}
    others = [column for column in sheet.columns if column.name not in taken]
    for column in sorted(others, key=lambda column: not _CHANGED.search(column.name)):
        if is_moment(column) and any(map(_CLOCK.fullmatch, column.values[:9])):
            clocks[column.name] = column.by_row(_since_midnight(column))
            continue
        try:
            dates[column.name] = column.by_row(_moments(sheet, column, form))
        except InputError as doubt:
            notes.append(Alarm(f"{doubt}. Until then it cannot tell which rating is the latest"))
    return {name: np.nan_to_num(time, nan=-np.inf) for name, time in (dates | clocks).items()}


def _moments(sheet: Sheet, column: Column, form: Format) -> Floats:
    seconds = cells.as_seconds(sheet, column, form)
    if np.isnan(seconds).all() and is_moment(column):
        return cells.as_numbers(sheet, column, form)
    return seconds


def _since_midnight(column: Column) -> Floats:
    texts = [f"1970-01-01 {text}" if _CLOCK.fullmatch(text) else "" for text in column.values]
    return cells.seconds_since_1970(texts)
