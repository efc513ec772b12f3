"""Anybody's table: a row is an item, and each column gives questions."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _checks as check
from .._errors import InputError
from .._types import Floats
from . import cells
from .catalogue import Catalogue, Reading
from .limits import check_cells
from .questions import Questions, holdings, no_questions, plain_number, shared_values, thresholds
from .reader import Format
from .sheet import Column, Sheet
from .topics import USUAL_HEADER, Topics, column_names, from_questions, side_by_side

KINDS = ("yes/no", "categories", "lists", "numbers", "dates", "text", "id", "ignore")

_CUTS = 5
_ID_HEADER = re.compile(
    r"(?i:^(?:.*[\W_])?(?:id|isbn\d*|issn|ean|upc|asin|sku|uuid|guid|zip|zipcode|postcode|phone)$)"
    r"|(?i:^(?:id[\W_].*|(?:movie|film|item|user|book|product|imdb|tmdb)id|index|key|#|no\.?|nr\.?)$)"
    r"|.*[a-z]I[dD]$"
)
_ADDRESS = re.compile(r"(?:[a-z]+://|www\.)\S+|[^@\s]+@[^@\s]+\.\w+", re.IGNORECASE)
_NAME_WORDS = (
    "title",
    "name",
    "titel",
    "titre",
    "título",
    "nom",
    "nombre",
    "item",
    "film",
    "movie",
)


@dataclass(frozen=True)
class Roles:
    """What the user says about a table's columns. What is None is worked out from the table."""

    names: str | None = None
    ids: str | None = None
    columns: Mapping[str, str] | None = None
    min_rows: int | None = None
    topics: Sequence[str] | str | None = None


def table_catalogue(sheet: Sheet, form: Format, roles: Roles) -> Catalogue:
    if not isinstance(roles.columns, Mapping | None):
        raise InputError(f"columns must map a column's name to one of: {', '.join(KINDS)}")
    given = {
        sheet.chosen(name).name: check.one_of("kind of column", kind, KINDS)
        for name, kind in (roles.columns or {}).items()
    }
    for name, kind in ((roles.names, "text"), (roles.ids, "id")):
        if name is not None:
            given.setdefault(sheet.chosen(name).name, kind)
    kinds = {c.name: given.get(c.name) or _kind(sheet, c, form) for c in sheet.columns}

    id_column = _id_column(sheet, kinds) if roles.ids is None else sheet.chosen(roles.ids)
    ids = tuple(range(len(sheet))) if id_column is None else unique_ids(sheet, id_column)
    named_by = _name_column(sheet, kinds) if roles.names is None else sheet.chosen(roles.names)
    if named_by and named_by.name not in given:
        kinds[named_by.name] = "text"
    titles = named_by.cells() if named_by else [""] * len(sheet)
    unnamed = id_column.name if id_column else "row"
    if id_column and not named_by and all(isinstance(id_, str) for id_ in ids):
        titles = list(map(str, ids))

    min_rows = max(2, len(sheet) // 1000) if roles.min_rows is None else roles.min_rows
    min_rows = check.whole("min_rows", min_rows)
    asked, total = [], 0
    for column in sheet.columns:
        asked.append(_questions(sheet, column, kinds[column.name], form, min_rows))
        check_cells(len(sheet), total := total + len(asked[-1].names))
    roles_of = {c.name: role for c, role in ((id_column, "ids"), (named_by, "names")) if c}
    return assemble(
        sheet.name,
        ids,
        tuple(title or f"{unnamed} {id_}" for title, id_ in zip(titles, ids, strict=True)),
        [
            (c, roles_of.get(c.name, kinds[c.name]), q)
            for c, q in zip(sheet.columns, asked, strict=True)
        ],
        _topics(sheet, form, kinds, min_rows, column_names(roles.topics)),
        notes=tuple(sheet.notes),
    )


def _topics(
    sheet: Sheet, form: Format, kinds: Mapping[str, str], min_rows: int, chosen: list[str] | None
) -> Topics:
    """Take the columns that were chosen, or else the first with a header such as "genres"."""
    usual = [c for c in sheet.columns if USUAL_HEADER.fullmatch(c.name)]
    usual = [c for c in usual if kinds[c.name] in ("categories", "lists")]
    parts = []
    for column in usual[:1] if chosen is None else map(sheet.chosen, chosen):
        if (kind := kinds[column.name]) == "numbers":
            values = np.nan_to_num(cells.as_numbers(sheet, column, form))
            if (outside := (values < 0) | (values > 1)).any():
                place, text = sheet.first(column, outside)
                raise InputError(f"{place}: the topic {column.name} is {text}, not from 0 to 1")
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
    **rest: Any,
) -> Catalogue:
    """Put the questions of some columns side by side."""
    return Catalogue(
        source=source,
        ids=ids,
        names=names,
        questions=tuple(name for *_, asked in columns for name in asked.names),
        answers=np.hstack([asked.answers for *_, asked in columns]),
        topic_names=topics.names,
        topics=topics.relevance,
        _readings=tuple(Reading(c, kind, len(asked.names)) for c, kind, asked in columns),
        **rest,
    )


def unique_ids(sheet: Sheet, column: Column) -> tuple[Any, ...]:
    faulty = (column.counts() > 1) | (np.array(column.values, object) == "")
    if faulty.any():
        place, text = sheet.first(column, faulty)
        fault = f'"{text}" is used again further down' if text else "is empty"
        raise InputError(f"{place}: {column.name} {fault}; each item needs its own id")
    values = cells.as_ids(column)
    return tuple(values[code] for code in column.codes.tolist())


def _kind(sheet: Sheet, column: Column, form: Format) -> str:
    counts, present = column.counts(), ~cells.missing(column)
    filled = int(counts[present].sum())
    if cells.as_yes(column) is not None:
        return "yes/no"
    if not filled:
        return "empty"
    if _ID_HEADER.fullmatch(column.name):
        return "id" if 2 * present.sum() > filled else "categories"
    if (
        filled == len(sheet) == len(counts) > 2
        and column is sheet.columns[0]
        and _counts_up(column)
    ):
        return "id"
    for kind, read in (("numbers", cells.as_numbers), ("dates", cells.as_dates)):
        if counts[np.isfinite(read(sheet, column, form))].sum() >= 0.8 * filled:
            return kind
    if 2 * sum(bool(_ADDRESS.fullmatch(value)) for value in column.values) > len(counts):
        return "address"
    parts = _split(column)
    uses: Counter[str] = Counter()
    for cell, count in zip(parts, counts.tolist(), strict=True):
        uses.update(dict.fromkeys({part.casefold() for part in cell if part}, count))
    if sum(count == 1 for count in uses.values()) > 0.8 * uses.total():
        return "text"
    # Commas join several values only if a value turns up in different company.
    spellings = {tuple(part.casefold() for part in cell if part) for cell in parts}
    recurs = len(uses) < sum(map(len, spellings))
    return "lists" if _joiner(column) in ("|", ";") or recurs else "categories"


def _counts_up(column: Column) -> bool:
    start = int(column.values[0] == "1")
    return column.cells() == [str(row + start) for row in range(len(column.codes))]


def _joiner(column: Column) -> str | None:
    holding = {mark: sum(mark in value for value in column.values) for mark in "|;,"}
    # A comma is also punctuation, so it yields to a mark that is not much rarer.
    return next((m for m in "|;," if holding[m] and 10 * holding[m] >= holding[","]), None)


def _split(column: Column) -> list[list[str]]:
    joiner, parts = _joiner(column), []
    for value in column.values:
        bracketed = value[:1] + value[-1:] in ("[]", "{}")  # a list, as Python or JSON writes it
        value = value[1:-1] if bracketed else value
        pieces = value.split(joiner) if joiner else [value]
        parts.append([piece.strip().strip("'\"" if bracketed else "") for piece in pieces])
    return parts


def _questions(sheet: Sheet, column: Column, kind: str, form: Format, min_rows: int) -> Questions:
    match kind:
        case "yes/no":
            if (yes := cells.as_yes(column)) is None:
                raise InputError(
                    f"{sheet.name}: the column {column.name} is not yes/no: "
                    f"it holds {check.shown(column.values)}"
                )
            return Questions([column.name], yes[column.codes, None])
        case "categories":
            return shared_values(
                column.name, column.codes, holdings([[v] for v in column.values]), min_rows
            )
        case "lists":
            return shared_values(column.name, column.codes, holdings(_split(column)), min_rows)
        case "numbers" | "dates":
            read, write = _MEASURES[kind]
            values = read(sheet, column, form)
            _note_strays(sheet, column, values, kind)
            return thresholds(column.name, values[column.codes], _CUTS, write)
    return no_questions(len(sheet))


_MEASURES = {
    "numbers": (cells.as_numbers, plain_number),
    "dates": (cells.as_dates, lambda days: str(np.datetime64(int(days), "D"))),
}


def _note_strays(sheet: Sheet, column: Column, values: Floats, kind: str) -> None:
    if (strays := np.isnan(values) & ~cells.missing(column)).any():
        place, text = sheet.first(column, strays)
        others = column.counts()[strays].sum() - 1
        sheet.notes.append(
            f'{place}: "{text}"{f" and {others:,} more" if others else ""} cannot be read among '
            f"the {kind} of {column.name}; such a cell answers no"
        )


def _id_column(sheet: Sheet, kinds: Mapping[str, str]) -> Column | None:
    complete = (c for c in sheet.columns if len(c.values) == len(sheet) and "" not in c.values)
    return next((column for column in complete if kinds[column.name] == "id"), None)


def _name_column(sheet: Sheet, kinds: Mapping[str, str]) -> Column | None:
    """Return the likeliest: by its header, then by being complete, varied and not long."""

    def promise(column: Column) -> tuple[int, bool, float]:
        words = re.split(r"[\W_]+", column.name.casefold())
        varied = len(column.values) / len(sheet)
        hinted = varied > 0.5 and words[-1] in _NAME_WORDS
        if kinds[column.name] not in (("text", "categories", "lists") if hinted else ("text",)):
            return -1, False, 0
        brief = sum(map(len, column.values)) < 100 * len(column.values)
        return hinted * (1 + (len(words) == 1)), brief, round(varied, 1)

    best = max(sheet.columns, key=promise)
    if promise(best)[0] >= 0:
        return best
    return next((c for c in sheet.columns if c.name == "index" and kinds[c.name] == "id"), None)
