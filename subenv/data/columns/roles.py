"""What a row is, and which columns hold the user, the item and the rating.

Each reading gets points for what the header says and for what the values show.
"""

import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ... import _checks as check
from ..._errors import InputError
from ..files.reader import Format
from ..files.sheet import Alarm, Column, Sheet, is_unnamed, name_key, words_of
from . import cells, headers
from .headers import NAMED, is_time, measure_of, of_item, of_user, says
from .ratings import id_positions

_NARROW = 4
"""With at most this many columns, one may be taken for a role that its header does not name."""

_ENOUGH = 6.0
"""The points at which a file is a log of users and items."""
_CLOSE = 1.0
"""A guess that is nearer than this to `_ENOUGH` gets a warning."""
_USER_HEADER = 3.0
_ITEM_HEADER = 1.0
_RATING_HEADER = 2.0
_OTHER_RATING = 0.5
_BOTH_RECUR = 2.0
_ONE_NEVER_RECURS = -2.0
_PAIRS_DIFFER = 1.0
_UNNAMED_PAIRS_REPEAT = -1.0
_FEW_COLUMNS = 1.0
_NO_HEADER = 2.0
_EACH_ROW_HAS_A_TITLE = -2.0
_ITEMS_ARE_GIVEN = 3.0


class _Reading(NamedTuple):
    points: float
    user: Column
    item: Column
    rating: Column | None

    def names(self, swapped: bool = False) -> list[str]:
        pair = (self.item, self.user) if swapped else (self.user, self.item)
        return [column.name for column in (*pair, self.rating) if column]


def rating_columns_of(
    sheet: Sheet, form: Format, given: object, items: Sheet | None
) -> list[str] | None:
    """Return the columns of the user, the item and any rating, or None for a table of items."""
    if given is not None:
        names = (
            [sheet.chosen(name).name for name in given] if isinstance(given, list | tuple) else [""]
        )
        if len(names) not in (0, 2, 3) or len(set(names)) < len(names):
            raise InputError(
                "rating_columns must name the user's, the item's and any rating's column, or be "
                f"empty for a table of items; not {check.shown(given)}"
            )
        return names or None
    best = max(_readings(sheet, form), key=lambda reading: reading.points, default=None)
    needed = _ENOUGH if items is None else _ENOUGH - _ITEMS_ARE_GIVEN
    if best and best.points >= needed:
        if items and not _is_listed(best.item, items) and _is_listed(best.user, items):
            best = best._replace(user=best.item, item=best.user)
        _note(sheet, best, items is not None)
        if best.rating is None:
            _note_unused_numbers(sheet, best, form)
        return best.names()
    if items is not None:
        raise InputError(
            f"{sheet.name} must hold ratings, since items is given. Set rating_columns to its "
            f"user, item and any rating, from: {', '.join(c.name for c in sheet.columns[:40])}"
        )
    if best and best.points > _ENOUGH - _CLOSE:
        sheet.notes.append(
            Alarm(
                f"{sheet.name} was read as a table of items. If a row is a user's rating, "
                f"set rating_columns = {_written(best.names())}"
            )
        )
    return None


def _readings(sheet: Sheet, form: Format) -> list[_Reading]:
    """Return the likeliest user with each column that could be the item."""
    narrow, named = len(sheet.columns) <= _NARROW, _named_rating(sheet, form)
    amounts = [c for c in sheet.columns if _is_amount(c) and _is_numeric(sheet, c, form, 0.5)]
    keys = [c for c in sheet.columns if c is not named and not is_time(c)]
    user, named_item = _best_named(keys, of_user), _best_named(keys, of_item)
    rest = _without(keys, user, named_item)
    if narrow:
        spare = sorted(rest, key=_is_no_key)
    else:
        spare = [c for c in rest if user and words_of(c.name)[-1] in ("id", "code")]
    if user is None:
        if not spare:
            return []
        user = spare.pop(0)
    items = [named_item] if named_item else spare[: 1 if narrow else 3]
    readings = []
    for item in _without(items, user):
        ratings = [c for c in _without(amounts, user, item) if not _is_fact(c, user, item)]
        if narrow:
            ratings += [c for c in _without(rest, user, item) if _could_rate(sheet, c, user, form)]
        rating = named or next(iter(ratings), None)
        points = _points(sheet, user, item, rating, named is not None)
        readings.append(_Reading(points, user, item, rating))
    return readings


def _best_named(columns: list[Column], role: Callable[[Column], float]) -> Column | None:
    return max(filter(role, columns), key=role, default=None)


def _without(columns: list[Column], *taken: Column | None) -> list[Column]:
    return [column for column in columns if not any(column is other for other in taken)]


def _points(sheet: Sheet, user: Column, item: Column, rating: Column | None, named: bool) -> float:
    recur = len(user.values) < len(sheet) and len(item.values) < len(sheet)
    pairs = user.codes[:100_000].astype(np.int64) << 32 | item.codes[:100_000]
    distinct = len(np.unique(pairs)) > 0.9 * len(pairs)
    titled = any(
        name_key(c.name) in ("title", "name") and len(c.values) == len(sheet) for c in sheet.columns
    )
    evidence = (
        (_RATING_HEADER, named),
        (_OTHER_RATING, rating is not None and not named),
        (_BOTH_RECUR, recur),
        (_ONE_NEVER_RECURS, not recur),
        (_PAIRS_DIFFER, distinct),
        (_UNNAMED_PAIRS_REPEAT, not distinct and not (of_user(user) and of_item(item))),
        (_FEW_COLUMNS, len(sheet.columns) <= _NARROW),
        (_NO_HEADER, user.name == "column 1"),
        (_EACH_ROW_HAS_A_TITLE, titled and not _both_named(user, item)),
    )
    for_headers = _USER_HEADER * of_user(user) + _ITEM_HEADER * of_item(item)
    return for_headers + sum(points for points, holds in evidence if holds)


def _both_named(user: Column, item: Column) -> bool:
    return of_user(user) == of_item(item) == NAMED


def _named_rating(sheet: Sheet, form: Format) -> Column | None:
    columns = [c for c in sheet.columns if not headers.NO_RATING.search(name_key(c.name))]
    likeliest_first = headers.RATING, headers.EVENT, headers.ENDS_AS_RATING
    found = [c for header in likeliest_first for c in columns if says(header, c)]
    numeric = (c for c in found if len(found) > 1 and _is_numeric(sheet, c, form))
    return next(numeric, found[0] if found else None)


def _is_amount(column: Column) -> bool:
    """A header such as "label" or "quantity" names a rating, but tables of items have it too."""
    return says(headers.OUTCOME, column) or measure_of(column) == "count"


def _is_no_key(column: Column) -> bool:
    """A "target" may be an item, unless it is yes or no."""
    if says(headers.OUTCOME, column):
        return cells.as_yes(column) is not None
    return measure_of(column) == "count"


def _is_fact(column: Column, *keys: Column) -> bool:
    """Tell a fact about the user or the item, such as a video's views by everybody."""
    recurring = (key for key in keys if len(key.values) < len(key.codes))
    return len(column.values) > 2 and any(depends_on(column, key) for key in recurring)


def _is_numeric(sheet: Sheet, column: Column, form: Format, share: float = 0.8) -> bool:
    numeric = np.isfinite(cells.as_numbers(sheet, column, form)) | cells.missing(column)
    return bool(numeric.mean() > share) or cells.as_yes(column) is not None


def _could_rate(sheet: Sheet, column: Column, user: Column, form: Format) -> bool:
    """It must hold numbers, and not be a fact about the user, such as their age."""
    barred = headers.NO_RATING.search(name_key(column.name)) or words_of(column.name)[-1] == "id"
    return not barred and _is_numeric(sheet, column, form) and not depends_on(column, user)


def _is_listed(column: Column, items: Sheet) -> bool:
    return any(shared_ids(column, other) for other in items.columns)


def shared_ids(rated: Column, listed: Column) -> int:
    find = id_positions(listed.values)
    return sum(find(value) >= 0 for value in rated.values[:2000])


def _note(sheet: Sheet, best: _Reading, joined: bool) -> None:
    """Say how it was read, unless the header leaves no doubt."""
    named = _both_named(best.user, best.item)
    unnamed = not of_user(best.user) and not of_item(best.item)
    if named and best.rating and says(headers.RATING, best.rating):
        return
    item, rating = best.item.name, best.rating
    note = (
        f"{sheet.name} was read as ratings: {best.user.name} "
        f"{f'rates {item} with {rating.name}' if rating else f'has had {item}'}. If that is wrong, "
        "set rating_columns; [] is a table of items"
    )
    if unnamed or is_unnamed(best.user):
        note += f", and {_written(best.names(swapped=True))} swaps the users and the items"
    close = not joined and not named and (unnamed or best.points < _ENOUGH + _CLOSE)
    sheet.notes.append(Alarm(note) if close else note)


def _note_unused_numbers(sheet: Sheet, best: _Reading, form: Format) -> None:
    """Every row is about to be a like, so warn if some column might have said otherwise."""
    for column in _without(sheet.columns, best.user, best.item):
        if is_time(column) or len(column.values) == 1 or _is_fact(column, best.item):
            continue
        if says(headers.OUTCOME, column) or _could_rate(sheet, column, best.user, form):
            sheet.notes.append(
                Alarm(
                    f"{sheet.name}: every row was taken as a like. If {column.name} says how much, "
                    f"set rating_columns = {_written([*best.names(), column.name])}; if not, "
                    f"{_written(best.names())}"
                )
            )
            return


def _written(names: list[str]) -> str:
    return json.dumps(names, ensure_ascii=False)


def depends_on(column: Column, key: Column) -> bool:
    by_key = np.zeros(len(key.values), np.int32)
    for rows in (slice(10_000), slice(None)):  # the first look spares a pass over most columns
        by_key[key.codes[rows]] = column.codes[rows]
        if not np.array_equal(column.codes[rows], by_key[key.codes[rows]]):
            return False
    return True
