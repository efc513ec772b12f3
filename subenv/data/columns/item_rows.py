"""Leave one row for each item: merge those that share an id, and skip those that have none."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._utils.errors import InputError
from ..._utils.types import Bools
from ..files.reader import Format
from ..files.sheet import Column, Sheet, WarningNote, as_text, name_key
from . import cells
from .column_types import names_things
from .list_cells import holds_lists, joiner_of, split_lists

_TITLE = re.compile(
    r"(?:item|product|movie|film|book|article|song|track|game|video|primary)?"
    r"(?:title|name|titel|titre|título|nom|nombre)"
)
_OPTION = re.compile(r"option\d*value\d*|\w*sizes?")
"""A variant's option is one of a list, even if it is a number."""
_LAYOUT = 0.1
"""If a greater share of the items have rows that differ, that is the table's layout."""
_LINES_SHOWN = 5


def one_row_each(sheet: Sheet, name: str, form: Format, guessed: bool = False) -> Sheet:
    """Return the sheet with a row for each id in the named column, and note what that took."""
    sheet.note_if_rounded(sheet[name])
    key = blank_nulls(sheet[name], form)
    if len(key.values) == len(sheet) and "" not in key.values:
        return sheet
    sheet = replace(sheet, frame=None)
    key = _continued(sheet, key)
    sheet.put(key)
    clashing = clashing_rows(sheet, key)
    empty = key.equals("")
    if empty.all() or 2 * clashing.sum() >= len(sheet):
        location, fault = first_fault(sheet, key)
        raise InputError(f"{location}: {key.name} {fault}; each item needs its own id")
    if empty.any():
        _warn(sheet, empty, f"{key.name} is empty", "Such a row was skipped. Give it an id")
    if clashing.any():
        fault = _repeat(sheet, key, clashing)
        _warn(sheet, clashing, fault, "Such a row was skipped. Give each item its own id")
    sheet.drop(empty | clashing)
    key = sheet[name]
    return sheet if len(key.values) == len(sheet) else _merged(sheet, key, guessed)


def blank_nulls(column: Column, form: Format) -> Column:
    """Empty the cells that stand for no id. A number in `missing` is about ratings."""
    if form.missing:
        words = [text for text in map(as_text, form.missing) if not re.fullmatch(r"-?[\d.]+", text)]
        form = replace(form, missing=words or None)
    column = cells.without_nulls(column, form)
    if form.missing is None:
        others = np.array([not value.isdecimal() for value in column.values])
        if others.any() and not others.all() and cells.missing(column)[others].all():
            return column.mapped(value if value.isdecimal() else "" for value in column.values)
    return column


def title_column(sheet: Sheet) -> Column | None:
    """Return the column whose header says that it names the items."""
    usual = (c for c in sheet.columns if _TITLE.fullmatch(name_key(c.name)))
    varied = (c for c in sheet.columns if names_things(c) and 2 * len(c.values) > len(sheet))
    return next(usual, None) or next(varied, None)


def first_rows(key: Column) -> NDArray[np.intp]:
    """Return the first row that holds each value."""
    first = np.zeros(len(key.values), np.intp)
    codes, rows = np.unique(key.codes, return_index=True)
    first[codes] = rows
    return first


def clashing_rows(sheet: Sheet, key: Column) -> Bools:
    """Mark the rows that give an earlier row's id to an item with another title."""
    title = title_column(sheet)
    if title is None:
        return np.zeros(len(sheet), bool)
    titled = ~title.equals("") & ~key.equals("")
    return np.asarray(titled & (title.codes != title.codes[_first_filled(title, key)][key.codes]))


def _first_filled(column: Column, key: Column) -> NDArray[np.intp]:
    """Return each id's first row that has something in the column, or else its first row."""
    first = first_rows(key)
    filled = np.flatnonzero(~column.equals(""))
    codes, rows = np.unique(key.codes[filled], return_index=True)
    first[codes] = filled[rows]
    return first


def _continued(sheet: Sheet, key: Column) -> Column:
    """If many rows have neither id nor title, each is a variant of the product above it."""
    title = title_column(sheet)
    if title is None:
        return key
    continues = key.equals("") & title.equals("")
    if continues.sum() <= max(1, _LAYOUT * len(sheet)):
        return key
    return key.take(np.maximum.accumulate(np.where(continues, 0, np.arange(len(sheet)))))


def _merged(sheet: Sheet, key: Column, guessed: bool) -> Sheet:
    first = first_rows(key)
    later = first[key.codes] != np.arange(len(sheet))
    differs = np.zeros(len(sheet), bool)
    columns = []
    order = np.argsort(first)
    for column in sheet.columns:
        changes = column.codes != column.codes[first][key.codes]
        differs |= changes
        if changes.any() and _can_be_listed(sheet, column):
            columns.append(_listed(column, key))
        else:
            columns.append(column.take(_first_filled(column, key)[order]))
    is_layout = len(np.unique(key.codes[differs])) > max(1, _LAYOUT * len(first))
    if is_layout and (title_column(sheet) or not guessed):
        sheet.notes.append(f"{sheet.name} has several rows for one {key.name}, which were merged")
    else:
        way_out = "Remove the repeat"
        if guessed:
            way_out += f' or, if {key.name} is no id, set columns."{key.name}" = "ignore"'
        _warn(sheet, later, _repeat(sheet, key, later), f"Such rows were merged. {way_out}")
    return replace(sheet, columns=columns, lines=[sheet.lines[row] for row in first[order]])


def _can_be_listed(sheet: Sheet, column: Column) -> bool:
    if _OPTION.fullmatch(name_key(column.name)):
        return True
    if cells.as_yes(column) is not None:
        return False
    form = Format(decimal=".", day_first=True)
    readings = (
        cells.as_numbers(sheet, column, form),
        cells.as_numbers(sheet, column, replace(form, decimal=",")),
        cells.as_seconds(sheet, column, form),
    )
    present = np.count_nonzero(~cells.missing(column))
    return all(2 * np.isfinite(values).sum() <= present for values in readings)


def _listed(column: Column, key: Column) -> Column:
    """Join each id's distinct cells, by the mark that the column's own lists have."""
    own = joiner_of(column)
    joiner = own if own and holds_lists(column, split_lists(column)) else "|"
    parts: list[dict[str, None]] = [{} for _ in key.values]
    for code, cell in zip(key.codes.tolist(), column.cells(), strict=True):
        parts[code][cell] = None
    joined = [joiner.join(filter(None, parts[code])) for code in pd.unique(key.codes)]
    return replace(Column.from_cells(column.name, joined), typed=column.typed)


def _repeat(sheet: Sheet, key: Column, rows: Bools) -> str:
    code = key.codes[rows.argmax()]
    line = sheet.lines[first_rows(key)[code]]
    return f'{key.name} "{key.values[code]}" repeats that of {sheet.line_word} {line}'


def _warn(sheet: Sheet, rows: Bools, fault: str, outcome: str) -> None:
    first, *others = np.flatnonzero(rows).tolist()
    if others:
        lines = ", ".join(str(sheet.lines[row]) for row in others[:_LINES_SHOWN])
        rest = len(others) - _LINES_SHOWN
        if rest > 0:
            lines += f" and {rest:,} more"
        fault += f" (likewise {sheet.line_word} {lines})"
    sheet.notes.append(WarningNote(f"{sheet.location(first)}: {fault}. {outcome}"))


def first_fault(sheet: Sheet, key: Column) -> tuple[str, str]:
    """Return the location of the first id that is empty or repeated, and which it is."""
    location, text = sheet.first(key, (key.counts() > 1) | (np.array(key.values, object) == ""))
    return location, f'"{text}" is used again further down' if text else "is empty"
