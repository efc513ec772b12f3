"""A plain file with a user, an item and a rating in each row, with or without a table of items."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import _checks as check
from ..._errors import InputError
from ..catalogue import Catalogue, Origin, Reading, origin
from ..files.reader import Format
from ..files.sheet import Column, Sheet, name_key
from . import cells
from .questions import thresholds
from .ratings import rating_measures, read_ratings
from .table import Roles, table_catalogue

_IMPLICIT = "implicit rating"
_ID = "(?:id|no|nr|num|number|key|code|name|idx)?"
_HEADERS = (
    "(?:u|user|customer|cust|member|reader|person|visitor|reviewer|rater|buyer|client|account|student|"
    f"listener|viewer|player|profile|who|nutzer|benutzer|kunde|utilisateur|usuario){_ID}",
    "(?:i|item|product|movie|film|book|title|article|song|track|artist|game|video|anime|joke|show|"
    f"recipe|business|place|course|isbn|asin|sku|what|artikel|produkt|produit|producto){_ID}",
    r"\w*(?:rating|score|stars?|grade|vote|bewertung)(?:value|given)?|r|value|overall|note|nota|mark|"
    "likes?|liked|points",
)


def rating_columns(sheet: Sheet, form: Format, given: object, expected: bool) -> list[str] | None:
    """Return the columns of the user, the item and any rating, or None for a table of items."""
    if given is not None:
        if not isinstance(given, list | tuple) or len(given) not in (0, 2, 3):
            raise InputError(
                "rating_columns must name the user's, the item's and any rating's column, or be "
                f"empty for a table of items; not {check.shown(given)}"
            )
        return [sheet.chosen(name).name for name in given] or None
    named = [
        next((c for c in sheet.columns if re.fullmatch(header, name_key(c.name))), None)
        for header in _HEADERS
    ]
    narrow = len(sheet.columns) <= 4
    rest = [c for c in sheet.columns if not any(c is other for other in named)]
    rest = [c for c in rest if narrow and not _is_time(c)]
    user, item = (column or (rest.pop(0) if rest else None) for column in named[:2])
    if user and item:
        recur = len(user.values) < len(sheet) and len(item.values) < len(sheet)
        if all(named) and (expected or narrow or recur):
            return [column.name for column in named if column]
        rating = named[2] or next((c for c in rest if _could_rate(sheet, c, user, form)), None)
        unnamed = user.name == "column 1"
        hinted = unnamed or (rating and (named[0] or named[2]))
        if recur and (expected or all(named[:2]) or (hinted and _are_distinct(user, item))):
            rated = f"rates {item.name} with {rating.name}" if rating else f"has had {item.name}"
            sheet.notes.append(
                f"{sheet.name} was read as ratings: {user.name} {rated}. If that is wrong, set "
                "rating_columns; [] is a table of items"
            )
            return [column.name for column in (user, item, rating) if column]
    if expected:
        raise InputError(
            f"{sheet.name} must hold ratings, since items is given. Set rating_columns to its "
            f"user, item and any rating, from: {', '.join(c.name for c in sheet.columns[:40])}"
        )
    return None


def _is_time(column: Column) -> bool:
    """Go by the header, or by values that look like seconds since 1970."""
    stamps = all(re.fullmatch(r"[89]\d{8}|1\d{9}|1\d{12}", value) for value in column.values[:99])
    return stamps or bool(re.search(r"time|date|^when$|^ts$|_at$", column.name, re.IGNORECASE))


def _could_rate(sheet: Sheet, column: Column, user: Column, form: Format) -> bool:
    """It must hold numbers, and not be a fact about the user, such as their age."""
    numeric = np.isfinite(cells.as_numbers(sheet, column, form)) | cells.missing(column)
    return numeric.mean() > 0.8 and not _depends_on(column, user)


def _depends_on(column: Column, key: Column) -> bool:
    by_key = np.zeros(len(key.values), np.int32)
    by_key[key.codes] = column.codes
    return np.array_equal(column.codes, key.by_row(by_key))


def _are_distinct(user: Column, item: Column) -> bool:
    pairs = user.codes[:100_000].astype(np.int64) << 32 | item.codes[:100_000]
    return len(np.unique(pairs)) > 0.9 * len(pairs)


def rated_catalogue(
    sheet: Sheet, columns: Sequence[str], items: Sheet | None, form: Format, roles: Roles
) -> Catalogue:
    item = sheet[columns[1]]
    unused = [column.name for column in sheet.columns if column.name not in columns]
    if items is None:
        items = _items_within(sheet, item, unused)
        unused = [name for name in unused if items.find(name) is None]
    if roles.ids is None:
        roles = replace(roles, ids=_matching_column(items, item))
    catalogue = table_catalogue(items, form, roles)
    if len(columns) == 2:
        sheet.notes.append(f"{sheet.name} has no column of ratings, so each row counts as a 1")
        sheet.columns.append(Column(_IMPLICIT, np.zeros(len(sheet), np.int32), ["1"]))
    ratings = read_ratings(sheet, [*columns, _IMPLICIT][:3], catalogue.ids, items.name, form)
    measures = rating_measures(ratings, len(catalogue))
    asked = {name: thresholds(name, np.round(values, 2), 5) for name, values in measures.items()}
    readings = [
        Reading(Column.from_cells(name, measures[name]), "numbers", len(questions.names))
        for name, questions in asked.items()
    ]
    return replace(
        catalogue,
        source=sheet.name if items.name == sheet.name else f"{sheet.name} and {items.name}",
        questions=(*catalogue.questions, *(name for q in asked.values() for name in q.names)),
        answers=np.hstack([catalogue.answers, *(q.answers for q in asked.values())]),
        ratings=ratings,
        notes=(*sheet.notes, *catalogue.notes),
        _origin=Origin(
            (*origin(catalogue).readings, *readings),
            tuple(f"the column {name} of {sheet.name}" for name in unused),
        ),
    )


def _items_within(sheet: Sheet, item: Column, others: Sequence[str]) -> Sheet:
    """Return a row for each item, with the columns that never differ within an item."""
    first = np.zeros(len(item.values), np.int64)
    first[item.codes[::-1]] = np.arange(len(sheet))[::-1]
    own = [c for c in map(sheet.__getitem__, others) if _depends_on(c, item) and not _is_time(c)]
    ids = cells.as_ids(item)
    rows = first[sorted((i for i, id_ in enumerate(ids) if id_ != ""), key=ids.__getitem__)]
    if not len(rows):
        raise InputError(f"{sheet.place(0)}: {item.name} is empty")
    columns = [column.take(rows) for column in (item, *own)]
    return Sheet(
        sheet.name, columns, [sheet.lines[row] for row in rows], sheet.line_word, sheet.separator
    )


def _matching_column(items: Sheet, item: Column) -> str:
    """Return the column of the same name, or else the one that lists the most rated items."""
    if same := items.find(item.name):
        return same.name
    rated = set(map(str, cells.as_ids(item)))

    def listed(column: Column) -> tuple[bool, int]:
        shared = len(rated.intersection(map(str, cells.as_ids(column))))
        return bool(shared) and len(column.values) == len(items), shared

    if not listed(best := max(items.columns, key=listed))[1]:
        raise InputError(f"no column of {items.name} holds the values of {item.name}. Set ids")
    return best.name
