"""Build a catalogue from a file of interactions, with or without a table of items."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ..._utils.errors import InputError
from ..catalogue import Catalogue, Measure, Origin, Reading, origin
from ..files.reader import Format
from ..files.sheet import Column, Sheet, WarningNote, is_unnamed, words_of
from . import cells
from .column_types import names_things
from .events import Events, Kind, is_like, remaining_likes
from .feedback_column import Layout
from .headers import is_optional_time, is_time, measure_of
from .id_columns import depends_on, without_empty_ids
from .interaction_columns import shared_ids
from .item_table import CUTS, Roles, table_catalogue
from .questions import thresholds
from .ratings import clean_keys, rating_measures, read_ratings
from .times import clock_of, time_ranks, times_of

_IMPLICIT = "implicit rating"
_USUAL_SPELLING = 0.8
"""The share of the rows that must have their item's commonest name."""
_NEARLY_ALL = 0.9


def rated_catalogue(
    sheet: Sheet, layout: Layout, items: Sheet | None, form: Format, roles: Roles
) -> Catalogue:
    columns = [name for name in (layout.user, layout.item, layout.rating) if name]
    used = list(columns)
    if layout.events:
        used += filter(None, (layout.events.column, layout.events.value))
        _skip_events_without_item(sheet, layout.item, layout.events, form)
    if layout.rating and is_optional_time(sheet[layout.rating]):
        times = sheet[layout.rating]
        sheet.put(times.mapped("0" if empty else "1" for empty in cells.missing(times)))
    for name in columns[:2]:
        rating = sheet[layout.rating] if layout.rating else None
        clean_keys(sheet, name, form, rating, is_user=name == layout.user)
    item = sheet[layout.item]
    unused = [column.name for column in sheet.columns if column.name not in used]
    if items is None:
        items = _items_within(sheet, item, unused)
        unused = [name for name in unused if items.find(name) is None]
        roles = replace(roles, ids=roles.ids or item.name)
    if roles.ids is None:
        roles = replace(roles, ids=_matching_column(items, item))
    catalogue = table_catalogue(items, form, roles)
    if layout.events and layout.rating:
        others = ~is_like(layout.events.kinds(sheet, form))
        sheet.skip(others, f"its {layout.events.column} is of another kind", lost=False)
    elif layout.events:
        sheet.columns.append(_likes_of_events(sheet, layout, layout.events, form))
    elif layout.rating is None:
        sheet.notes.append(f"{sheet.name} has no column of ratings, so each row counts as a 1")
        sheet.columns.append(Column(_IMPLICIT, np.zeros(len(sheet), np.int32), ["1"]))
    measure: Measure = measure_of(sheet[columns[2]]) if len(columns) == 3 else "unknown"
    triple = [*columns, _IMPLICIT][:3]
    ratings, rule = read_ratings(sheet, triple, catalogue.ids, items.name, form, measure)
    measures = rating_measures(ratings, len(catalogue))
    asked = {name: thresholds(name, np.round(values, 2), CUTS) for name, values in measures.items()}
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
            rated_by=tuple(used[:3]),
            like_rule=rule,
            contents=origin(catalogue).contents,
        ),
    )


def _skip_events_without_item(sheet: Sheet, item: str, events: Events, form: Format) -> None:
    """A search or the start of a session is about no item, so nothing is lost with it."""
    itemless = without_empty_ids(sheet[item], form).equals("")
    column = sheet[events.column]
    likes = column.by_row(is_like(events.kinds_of_values(column)))
    sheet.skip(itemless & ~likes, f"{item} is empty", lost=False)


def _likes_of_events(sheet: Sheet, layout: Layout, events: Events, form: Format) -> Column:
    """Return a 1 for each row that is a like, and a 0 for every other."""
    kinds = events.kinds(sheet, form)
    liked = is_like(kinds)
    if not liked.any():
        found = ", ".join(sheet[events.column].values[:20])
        raise InputError(
            f"{sheet.name} has no likes: its {events.column} is only ever {found}. If some of "
            "those are likes, name them in like_events"
        )
    if np.isin(kinds, [Kind.SKIP, Kind.DISLIKE]).any():
        users = sheet[layout.user]
        items = sheet[layout.item]
        pairs = pd.factorize(users.codes.astype(np.int64) << 32 | items.codes)[0]
        others = [c for c in sheet.columns if c is not users and c is not items]
        clock = clock_of(times_of(sheet, others, form, sheet.notes), items.codes)
        liked = remaining_likes(kinds, pairs, time_ranks(clock, len(sheet)))
    return Column.from_codes(_IMPLICIT, liked.astype(np.int32), [0, 1])


def _items_within(sheet: Sheet, item: Column, others: Sequence[str]) -> Sheet:
    """Return a row for each item, with the columns that hardly differ within an item."""
    first = np.zeros(len(item.values), np.int64)
    first[item.codes[::-1]] = np.arange(len(sheet))[::-1]
    own = [c for c in map(sheet.__getitem__, others) if not is_time(c)]
    own = [_commonest(c, item) if names_things(c) else c for c in own]
    own = [c for c in own if depends_on(c, item)]
    ids = cells.as_ids(item)
    rows = first[sorted((i for i, id_ in enumerate(ids) if id_ != ""), key=ids.__getitem__)]
    if not len(rows):
        raise InputError(f"{sheet.location(0)}: {item.name} is empty")
    columns = [column.take(rows) for column in (item, *own)]
    return Sheet(
        sheet.name, columns, [sheet.lines[row] for row in rows], sheet.line_word, sheet.separator
    )


def _commonest(column: Column, item: Column) -> Column:
    """Give each item's rows the name that most of them have, if only a few spell it otherwise."""
    pairs, counts = np.unique(item.codes.astype(np.int64) << 32 | column.codes, return_counts=True)
    owners, codes = np.divmod(pairs[np.argsort(counts, kind="stable")], 1 << 32)
    usual = np.zeros(len(item.values), np.int32)
    usual[owners] = codes
    rows = item.by_row(usual)
    agreeing = rows == column.codes
    return replace(column, codes=rows) if agreeing.mean() >= _USUAL_SPELLING else column


def _matching_column(items: Sheet, item: Column) -> str:
    """Return the column of the same name, or else the one that lists the most rated items."""
    same = None if is_unnamed(item) else items.find(item.name)
    if same:
        return same.name
    shared = {column.name: shared_ids(item, column) for column in items.columns}
    most = max(shared.values())
    if not most:
        raise InputError(f"no column of {items.name} holds the values of {item.name}. Set ids")
    near = [column for column in items.columns if shared[column.name] >= _NEARLY_ALL * most]
    nearly_all = min(len(items) - 1, _NEARLY_ALL * len(items))
    near = [column for column in near if len(column.values) >= nearly_all] or near
    best, *rivals = sorted(near, key=lambda c: (words_of(c.name)[-1] != "id", -shared[c.name]))
    if rivals and words_of(best.name)[-1] != "id":
        items.notes.append(
            WarningNote(
                f"{items.name}: {best.name} was taken as the ids, but {rivals[0].name} fits. "
                f'If that is wrong, set ids = "{rivals[0].name}"'
            )
        )
    return best.name
