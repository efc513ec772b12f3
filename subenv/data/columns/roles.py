"""What a row is, and which columns hold the user, the item and the rating.

Each reading gets points for what the header says and for what the values show.
"""

import json
import re
from itertools import product
from typing import NamedTuple

import numpy as np

from ... import _checks as check
from ..._errors import InputError
from ..files.reader import Format
from ..files.sheet import Alarm, Column, Sheet, is_unnamed, name_key, words_of
from . import cells
from .ratings import id_positions

_ID = "(?:id|no|nr|num|number|key|code|name|idx)?"
_OF = "(?:id|no|nr|num|number|key|code|name|idx|description|desc|title|ref|uuid|hash|sku|asin)*"
_USER = (
    "user|customer|cust|member|reader|person|visitor|reviewer|rater|buyer|client|account|student|"
    "listener|viewer|player|profile|shopper|household|nutzer|benutzer|kunde|utilisateur|usuario"
)
_ITEM = (
    "item|product|movie|film|book|title|article|song|track|artist|game|video|anime|joke|show|stock|"
    "recipe|business|place|course|isbn|asin|sku|artikel|produkt|produit|producto"
)
_RATINGS = (
    r"(?:user|my|review|book|movie)?(?:rating|score|stars?|grade|vote|bewertung)(?:value|given)?|"
    "r|value|(?:review)?overall|note|nota|mark|likes?|liked|points",
    r"(?:is|was|has)?(?:clicks?|clicked|liked?|purchased|bought|watched|recommended)|reward",
    r"\w*(?:rating|score|stars?|grade|vote|bewertung)(?:value|given)?",
)
"""Headers, the likeliest kind first."""
_NO_RATING = re.compile(r"propensity|pscore|prob|predict|confidence|^(?:position|pos|rank|slot)$")
_ENOUGH = 6.0
"""The points at which a file is a log of users and items."""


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
    if best and best.points + 3 * (items is not None) >= _ENOUGH:
        if items and not _is_listed(best.item, items) and _is_listed(best.user, items):
            best = best._replace(user=best.item, item=best.user)
        _note(sheet, best, items is not None)
        return best.names()
    if items is not None:
        raise InputError(
            f"{sheet.name} must hold ratings, since items is given. Set rating_columns to its "
            f"user, item and any rating, from: {', '.join(c.name for c in sheet.columns[:40])}"
        )
    if best and best.points > _ENOUGH - 1:
        sheet.notes.append(
            Alarm(
                f"{sheet.name} was read as a table of items. If a row is a user's rating, "
                f"set rating_columns = {_written(best.names())}"
            )
        )
    return None


def _readings(sheet: Sheet, form: Format) -> list[_Reading]:
    narrow, named = len(sheet.columns) <= 4, _named_rating(sheet, form)
    keys = [c for c in sheet.columns if c is not named and not is_time(c)]
    users = sorted(
        (c for c in keys if _header(c, _USER, "u|who")), key=lambda c: -_header(c, _USER, "u|who")
    )
    items = sorted(
        (c for c in keys if _header(c, _ITEM, "i|what")), key=lambda c: -_header(c, _ITEM, "i|what")
    )
    rest = [c for c in keys if not any(c is other for other in (*users[:1], *items[:1]))]
    spare = [c for c in rest if narrow or (users and words_of(c.name)[-1] in ("id", "code"))]
    users = users or [spare.pop(0) for _ in spare[:1]]
    readings = []
    for user, item in product(users[:1], items[:1] or spare[: 1 if narrow else 3]):
        others = (c for c in rest if narrow and c is not user and c is not item)
        rating = named or next((c for c in others if _could_rate(sheet, c, user, form)), None)
        if user is not item:
            readings.append(
                _Reading(_points(sheet, user, item, rating, named is not None), user, item, rating)
            )
    return readings


def _points(sheet: Sheet, user: Column, item: Column, rating: Column | None, named: bool) -> float:
    of_user, of_item = _header(user, _USER, "u|who"), _header(item, _ITEM, "i|what")
    recur = len(user.values) < len(sheet) and len(item.values) < len(sheet)
    pairs = user.codes[:100_000].astype(np.int64) << 32 | item.codes[:100_000]
    distinct = len(np.unique(pairs)) > 0.9 * len(pairs)
    titled = any(
        name_key(c.name) in ("title", "name") and len(c.values) == len(sheet) for c in sheet.columns
    )
    return (
        3 * of_user + of_item + (2 if named else 0.5 if rating else 0)
        + (2 if recur else -2)
        + (1 if distinct else 0 if of_user and of_item else -1)
        + (len(sheet.columns) <= 4)
        + 2 * (user.name == "column 1")
        - 2 * (titled and of_user + of_item < 2)
    )  # fmt: skip


def _header(column: Column, words: str, short: str) -> float:
    """Return 1 if a header names a role, and a half if it ends as such a header does."""
    if re.fullmatch(f"(?:{words}|{short}){_ID}", name_key(column.name)):
        return 1.0
    parts = words_of(column.name)
    endings = ("".join(parts[start:]) for start in range(len(parts)))
    return 0.5 * any(re.fullmatch(f"(?:{words}){_OF}", ending) for ending in endings)


def _named_rating(sheet: Sheet, form: Format) -> Column | None:
    columns = [c for c in sheet.columns if not _NO_RATING.search(name_key(c.name))]
    found = [c for header in _RATINGS for c in columns if re.fullmatch(header, name_key(c.name))]
    numeric = (c for c in found if len(found) > 1 and _is_numeric(sheet, c, form))
    return next(numeric, found[0] if found else None)


def _is_numeric(sheet: Sheet, column: Column, form: Format) -> bool:
    numeric = np.isfinite(cells.as_numbers(sheet, column, form)) | cells.missing(column)
    return bool(numeric.mean() > 0.8) or cells.as_yes(column) is not None


def _could_rate(sheet: Sheet, column: Column, user: Column, form: Format) -> bool:
    """It must hold numbers, and not be a fact about the user, such as their age."""
    barred = _NO_RATING.search(name_key(column.name)) or words_of(column.name)[-1] == "id"
    return not barred and _is_numeric(sheet, column, form) and not depends_on(column, user)


def _is_listed(column: Column, items: Sheet) -> bool:
    return any(shared_ids(column, other) for other in items.columns)


def shared_ids(rated: Column, listed: Column) -> int:
    find = id_positions(listed.values)
    return sum(find(value) >= 0 for value in rated.values[:2000])


def _note(sheet: Sheet, best: _Reading, joined: bool) -> None:
    """Say how it was read, unless the header leaves no doubt."""
    sure = _header(best.user, _USER, "u|who") + _header(best.item, _ITEM, "i|what")
    if sure == 2 and best.rating and re.fullmatch(_RATINGS[0], name_key(best.rating.name)):
        return
    item, rating = best.item.name, best.rating
    note = (
        f"{sheet.name} was read as ratings: {best.user.name} "
        f"{f'rates {item} with {rating.name}' if rating else f'has had {item}'}. If that is wrong, "
        "set rating_columns; [] is a table of items"
    )
    if not sure or is_unnamed(best.user):
        note += f", and {_written(best.names(swapped=True))} swaps the users and the items"
    close = not joined and sure < 2 and (not sure or best.points < _ENOUGH + 1)
    sheet.notes.append(Alarm(note) if close else note)


def _written(names: list[str]) -> str:
    return json.dumps(names, ensure_ascii=False)


def is_time(column: Column) -> bool:
    """Go by the header, or by values that look like seconds since 1970."""
    stamps = all(re.fullmatch(r"[89]\d{8}|1\d{9}|1\d{12}", value) for value in column.values[:99])
    named = _header(column, f"{_USER}|{_ITEM}", "u|i") == 1
    return not named and (stamps or bool(re.search(r"(?i)time|date|^when$|^ts$|_at$", column.name)))


def depends_on(column: Column, key: Column) -> bool:
    by_key = np.zeros(len(key.values), np.int32)
    for rows in (slice(10_000), slice(None)):  # the first look spares a pass over most columns
        by_key[key.codes[rows]] = column.codes[rows]
        if not np.array_equal(column.codes[rows], by_key[key.codes[rows]]):
            return False
    return True
