"""Read a table of (user, item) pairs, or of items alone, whose items are those of a catalogue."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils import checks as check
from .._utils.errors import InputError, warn
from .._utils.text import pluralise
from .._utils.types import Ints
from .catalogue import Catalogue
from .columns import cells, events, headers
from .columns.feedback_column import could_rate, is_stated_feedback
from .files.reader import Format
from .files.sheet import Column, Sheet, is_unnamed, name_key
from .loading import load, ratings_in, read_table
from .preferences import likes

_PLAIN_HEADERS = ("id", "target", "targetid", "name")


class Pairs(NamedTuple):
    """Each pair's item id, and its index into `user_ids`, which are none for items alone."""

    source: str
    item_ids: list[Any]
    users: Ints
    user_ids: tuple[Any, ...] = ()


def read_pairs(given: Any, is_item: Callable[[str], bool]) -> Pairs:
    """Take whatever `load` does, or a list of ids or of rows. Of ratings, take the likes."""
    if isinstance(given, Catalogue):
        return _of_catalogue(given)
    if isinstance(given, Mapping):
        given = _from_columns(given)
    elif not isinstance(given, str | os.PathLike) and getattr(given, "ndim", 1) == 1:
        given = _as_table(check.listed("it", given, "ids or of pairs, or a table"))
    sheet = read_table("it", given, Format())
    is_file = isinstance(given, str | os.PathLike)
    if sheet and is_file and any(is_item(column.name) for column in sheet.columns[:2]):
        sheet = read_table("it", given, Format(header=False))
    if sheet is None:
        return _of_catalogue(load(given))
    user, item = _user_and_item(sheet, is_item)
    if user is None:
        return Pairs(sheet.name, item.cells(), np.zeros(len(sheet), np.int64))
    feedback = _feedback(sheet, user, item)
    if feedback is not None:
        return _of_catalogue(ratings_in(sheet, [user.name, item.name, feedback.name]))
    users, items = np.unique(np.stack([user.codes, item.codes]).astype(np.int64), axis=1)
    return Pairs(sheet.name, [item.values[i] for i in items], users, tuple(cells.as_ids(user)))


def _of_catalogue(table: Catalogue) -> Pairs:
    if table.ratings is None:
        return Pairs(table.source, list(table.ids), np.zeros(len(table), np.int64))
    users, items = likes(table).sorted_indices().nonzero()
    if not len(items):
        raise InputError(f"{table.source} has no likes")
    if len(items) < len(table.ratings.items):
        warn(
            f"{table.source}: the targets are its {pluralise(len(items), 'like')}, of "
            f"{len(table.ratings.items):,} pairs. To take all, give just its users and items"
        )
    return Pairs(table.source, [table.ids[item] for item in items], users, table.ratings.user_ids)


def _as_table(rows: list[Any]) -> pd.DataFrame:
    if rows and all(isinstance(row, list | tuple) and len(row) > 1 for row in rows):
        return pd.DataFrame(map(tuple, rows), dtype=object)
    return pd.DataFrame({"item": rows}, dtype=object)


def _from_columns(columns: Mapping[Any, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except (TypeError, ValueError):
        raise InputError(
            "a dict must have a list for each column, all of one length, "
            f"not {check.short_repr(columns)}"
        ) from None


def _lacks_header(sheet: Sheet) -> bool:
    return all(is_unnamed(column) or column.name.isdecimal() for column in sheet.columns)


def _user_and_item(sheet: Sheet, is_item: Callable[[str], bool]) -> tuple[Column | None, Column]:
    """Go by the headers, or without any by the usual order, or else by what the columns hold."""
    columns = sheet.columns
    if len(columns) > 1 and _lacks_header(sheet):
        return columns[0], columns[1]
    names = [column.name for column in columns]
    users = headers.USER.ranked(names) or headers.STAND_IN.ranked(names)
    others = [name for name in names if name not in users[:1]]
    items = headers.ITEM.ranked(others) + [n for n in others if name_key(n) in _PLAIN_HEADERS]
    if not items:
        fitting = [n for n in others if np.mean(list(map(is_item, sheet[n].values))) > 0.5]
        items = others if len(others) == 1 else fitting
        if len(items) != 1:
            raise InputError(
                f'{sheet.name}: no one column holds the items. Call theirs "item", and that of '
                f'any users "user". It has: {", ".join(others[:40])}'
            )
    return sheet[users[0]] if users else None, sheet[items[0]]


def _feedback(sheet: Sheet, user: Column, item: Column) -> Column | None:
    """Return the column of ratings, clicks or kinds of event, if one tells the rows apart."""
    others = [c for c in sheet.columns if c is not user and c is not item and len(c.values) > 1]
    if _lacks_header(sheet):
        third = [c for c in others if c is sheet.columns[2] and not headers.is_time(c)]
        stated = [c for c in third if could_rate(sheet, c, user, Format())]
    else:
        stated = [c for c in others if is_stated_feedback(c) or headers.measure_of(c) == "opinion"]
    return events.named_events(others) or next(iter(stated), None)
