"""Guess what each column of a table holds, and which name and identify the items."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from ..files.reader import Format
from ..files.sheet import Column, Sheet, words_of
from . import cells
from .lists import holds_lists, split_lists

KINDS = ("yes/no", "categories", "lists", "numbers", "dates", "text", "id", "ignore")

_ID_HEADER = re.compile(
    r"(?i:^(?:.*[\W_])?(?:id|isbn\d*|issn|ean|upc|asin|sku|uuid|guid|zip|zipcode|postcode|phone)$)"
    r"|(?i:^(?:id[\W_].*|(?:movie|film|item|user|book|product|imdb|tmdb)id|index|key|#|no\.?|nr\.?)$)"
    r"|.*[a-z]I[dD]$"
)
_ADDRESS = re.compile(r"(?:[a-z]+://|www\.)\S+|[^@\s]+@[^@\s]+\.\w+", re.IGNORECASE)
_NAME_WORDS = (
    "title", "name", "titel", "titre", "título", "nom", "nombre", "item", "film", "movie",
)  # fmt: skip


def kind_of(sheet: Sheet, column: Column, form: Format) -> str:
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
        enough = 0.5 if kind == "numbers" and cells.has_units(column) else 0.8
        if counts[np.isfinite(read(sheet, column, form))].sum() >= enough * filled:
            return kind
    if 2 * sum(bool(_ADDRESS.fullmatch(value)) for value in column.values) > len(counts):
        return "address"
    column = cells.without_nulls(column, form)
    parts, counts = split_lists(column), column.counts()
    uses: Counter[str] = Counter()
    for cell, count in zip(parts, counts.tolist(), strict=True):
        uses.update(dict.fromkeys({part.casefold() for part in cell if part}, count))
    if sum(count == 1 for count in uses.values()) > 0.8 * uses.total():
        return "text"
    return "lists" if holds_lists(column, parts) else "categories"


def _counts_up(column: Column) -> bool:
    start = int(column.values[0] == "1")
    return column.cells() == [str(row + start) for row in range(len(column.codes))]


def names_things(column: Column) -> bool:
    return words_of(column.name)[-1] in ("title", "name", "description")


def likeliest_ids(sheet: Sheet, kinds: Mapping[str, str]) -> Column | None:
    complete = (c for c in sheet.columns if len(c.values) == len(sheet) and "" not in c.values)
    return next((column for column in complete if kinds[column.name] == "id"), None)


def likeliest_names(sheet: Sheet, kinds: Mapping[str, str]) -> Column | None:
    """Return the likeliest: by its header, then by being complete, varied and not long."""

    def promise(column: Column) -> tuple[int, bool, float]:
        words = words_of(column.name)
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
