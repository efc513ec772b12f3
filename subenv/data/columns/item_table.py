"""Build a catalogue from a table of items: each column gives yes/no questions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Floats
from ..catalogue import IN_LIST, Catalogue, Origin, Reading
from ..files.limits import check_cells
from ..files.reader import Format
from ..files.sheet import Column, Sheet, WarningNote
from . import cells
from .column_types import KINDS, kind_of, likeliest_names
from .item_ids import id_column, note_if_unstable
from .item_rows import one_row_each
from .list_cells import holds_lists, split_lists
from .numbered_lists import spread_lists
from .questions import (
    Content,
    Questions,
    holdings,
    no_questions,
    plain_number,
    shared_values,
    thresholds,
)
from .topics import USUAL_HEADER, Topics, column_names, from_questions, side_by_side

CUTS = 5
"""The quantiles at which a column of numbers gives a question."""
_ROWS_PER_MIN_ROW = 1000


@dataclass(frozen=True)
class Roles:
    """What the user says about a table's columns. What is None is worked out from the table."""

    names: str | None = None
    ids: str | None = None
    columns: Mapping[str, str] | None = None
    min_rows: int | None = None
    topics: Sequence[str] | str | None = None


def table_catalogue(sheet: Sheet, form: Format, roles: Roles) -> Catalogue:
    given = _given_kinds(sheet, roles)
    if roles.ids is None:
        key = id_column(sheet, form, given)
        note_if_unstable(sheet, key, form, given)
    else:
        key = sheet.chosen(roles.ids)
    ids: tuple[Any, ...] = tuple(range(len(sheet)))
    if key is not None:
        sheet = one_row_each(sheet, key.name, form, guessed=roles.ids is None)
        key = sheet[key.name]
        ids = row_ids(key)
        given.setdefault(key.name, "id")
    kinds = {c.name: given.get(c.name) or kind_of(sheet, c, form) for c in sheet.columns}
    named = [sheet.find(name) for name in column_names(roles.topics) or ()]
    sheet = _with_spread_lists(sheet, form, kinds, {*given, *(c.name for c in named if c)})
    named_by = likeliest_names(sheet, kinds) if roles.names is None else sheet.chosen(roles.names)
    if named_by and named_by.name not in given:
        kinds[named_by.name] = "text"

    min_rows = max(2, len(sheet) // _ROWS_PER_MIN_ROW) if roles.min_rows is None else roles.min_rows
    min_rows = check.integer("min_rows", min_rows)
    asked = []
    total = 0
    for column in sheet.columns:
        asked.append(_questions(sheet, column, kinds[column.name], form, min_rows))
        total += len(asked[-1].names)
        check_cells(len(sheet), total)
    roles_of = {c.name: role for c, role in ((key, "ids"), (named_by, "names")) if c}
    return assemble(
        sheet.name,
        ids,
        _item_names(named_by, key, ids),
        [
            (c, roles_of.get(c.name, kinds[c.name]), q)
            for c, q in zip(sheet.columns, asked, strict=True)
        ],
        _topics(sheet, form, kinds, min_rows, column_names(roles.topics)),
        notes=tuple(sheet.notes),
    )


def _given_kinds(sheet: Sheet, roles: Roles) -> dict[str, str]:
    """Return the kind of each column that an option names."""
    if not isinstance(roles.columns, Mapping | None):
        raise InputError(f"columns must map a column's name to one of: {', '.join(KINDS)}")
    given = {
        sheet.chosen(name).name: check.one_of("kind of column", kind, KINDS)
        for name, kind in (roles.columns or {}).items()
    }
    for name, kind in ((roles.names, "text"), (roles.ids, "id")):
        if name is not None:
            given.setdefault(sheet.chosen(name).name, kind)
    return given


def _item_names(
    named_by: Column | None, key: Column | None, ids: tuple[Any, ...]
) -> tuple[str, ...]:
    """An item without a title is named after its id."""
    if named_by:
        titles = ["" if title == "\\N" else title for title in named_by.cells()]
    elif key and all(isinstance(id_, str) for id_ in ids):
        titles = list(map(str, ids))
    else:
        titles = [""] * len(ids)
    prefix = re.sub(r"^column \d+$", "item", key.name) if key else "row"
    return tuple(title or f"{prefix} {id_}" for title, id_ in zip(titles, ids, strict=True))


def _with_spread_lists(sheet: Sheet, form: Format, kinds: dict[str, str], kept: set[str]) -> Sheet:
    """Add a column for each list that is spread over numbered ones, and enter it in `kinds`."""
    columns = list(sheet.columns)
    for column, parts in spread_lists(sheet, form, kinds, kept):
        columns.insert([c.name for c in columns].index(parts[-1]) + 1, column)
        columns = [c for c in columns if c is column or c.name != column.name]
        kinds.update(dict.fromkeys(parts, IN_LIST + column.name))
        kinds[column.name] = "lists"
        sheet.notes.append(
            f"{sheet.name}: {parts[0]} to {parts[-1]} were read as one list, {column.name}. "
            f'To keep them apart, set columns."{parts[0]}" = "categories"'
        )
    return replace(sheet, columns=columns)


def _topics(
    sheet: Sheet, form: Format, kinds: Mapping[str, str], min_rows: int, chosen: list[str] | None
) -> Topics:
    """Take the columns that were chosen, or else the first with a header such as "genres"."""
    usual = [c for c in sheet.columns if USUAL_HEADER.fullmatch(c.name)]
    usual += [c for c in sheet.columns if c.typed == "words"]
    usual = [c for c in usual if kinds[c.name] in ("categories", "lists")]
    parts = []
    for column in usual[:1] if chosen is None else map(sheet.chosen, chosen):
        kind = kinds[column.name]
        if kind == "numbers":
            values = np.nan_to_num(cells.as_numbers(sheet, column, form))
            outside = (values < 0) | (values > 1)
            if outside.any():
                location, text = sheet.first(column, outside)
                raise InputError(f"{location}: the topic {column.name} is {text}, not from 0 to 1")
            parts.append(Topics((column.name,), values[column.codes, None]))
        else:
            kind = kind if kind in ("yes/no", "categories") else "lists"
            parts.append(
                from_questions(column.name, _questions(sheet, column, kind, form, min_rows))
            )
        if chosen and not parts[-1].names:
            raise InputError(
                f"{sheet.name}: {column.name} gives no topics, since no value is shared by at "
                f"least {min_rows} rows but not all. Lower min_rows, or name another column"
            )
    return side_by_side(parts, len(sheet))


def assemble(
    source: str,
    ids: tuple[Any, ...],
    names: tuple[str, ...],
    columns: list[tuple[Column, str, Questions]],
    topics: Topics,
    unused: tuple[str, ...] = (),
    **rest: Any,
) -> Catalogue:
    """Put the questions of some columns side by side."""
    readings = tuple(Reading(column, kind, len(asked.names)) for column, kind, asked in columns)
    contents = tuple((column.name, asked.content) for column, _, asked in columns if asked.content)
    return Catalogue(
        source=source,
        ids=ids,
        names=names,
        questions=tuple(name for *_, asked in columns for name in asked.names),
        answers=np.hstack([asked.answers for *_, asked in columns]),
        topic_names=topics.names,
        topics=topics.relevance,
        _origin=Origin(readings, unused, contents=contents),
        **rest,
    )


def row_ids(column: Column) -> tuple[Any, ...]:
    values = cells.as_ids(column)
    return tuple(values[code] for code in column.codes.tolist())


def column_content(column: Column, kind: str) -> Content:
    """Read a column whose content was not kept. One of free text counts as lists or categories."""
    if kind not in ("categories", "lists", "numbers", "dates"):
        kind = "lists" if holds_lists(column, split_lists(column)) else "categories"
    sheet = Sheet(column.name, [column], range(len(column.codes)))
    content = _questions(sheet, column, kind, Format(), min_rows=len(sheet)).content
    assert content is not None
    return content


def _questions(sheet: Sheet, column: Column, kind: str, form: Format, min_rows: int) -> Questions:
    if kind in ("categories", "lists"):
        column = cells.without_nulls(column, form)
    match kind:
        case "yes/no":
            yes = cells.as_yes(column)
            if yes is None:
                raise InputError(
                    f"{sheet.name}: the column {column.name} is not yes/no: "
                    f"it holds {check.short_repr(column.values)}"
                )
            return Questions([column.name], yes[column.codes, None])
        case "categories":
            return shared_values(
                column.name, column.codes, holdings([[v] for v in column.values]), min_rows
            )
        case "lists":
            return shared_values(column.name, column.codes, holdings(split_lists(column)), min_rows)
        case "numbers" | "dates":
            read, write = _MEASURES[kind]
            values = read(sheet, column, form)
            _note_unparsed(sheet, column, values, kind)
            if kind == "dates" and cells.has_short_years(column):
                note = (
                    f"{sheet.name}: the two-digit years of {column.name} were taken as 1930 to 2029"
                )
                sheet.notes.append(
                    WarningNote(f"{note}. If that is wrong, write them with four digits")
                )
            return thresholds(column.name, values[column.codes], CUTS, write)
    return no_questions(len(sheet))


_MEASURES = {
    "numbers": (cells.as_numbers, plain_number),
    "dates": (cells.as_dates, lambda days: str(np.datetime64(int(days), "D"))),
}


def _note_unparsed(sheet: Sheet, column: Column, values: Floats, kind: str) -> None:
    """Such as "2 Seasons" among minutes. As for skipped rows, more than 1% get a warning."""
    unparsed = np.isnan(values) & ~cells.missing(column)
    count = column.counts()[unparsed].sum()
    if not count:
        return
    location, text = sheet.first(column, unparsed)
    more = f" and {count - 1:,} more" if count > 1 else ""
    note = (
        f'{location}: "{text}"{more} cannot be read among the {kind} of {column.name}; such a cell '
        f'answers no. Write them as the others are, or set columns."{column.name}" = "categories"'
    )
    sheet.notes.append(WarningNote(note) if 100 * count > len(sheet) else note)
