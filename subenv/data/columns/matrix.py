"""Ratings as a matrix, with users along one side and items along the other."""

from dataclasses import replace

import numpy as np

from ..._errors import InputError
from ..files.reader import Format
from ..files.sheet import Alarm, Column, Sheet
from . import cells

SIDES = ("users-by-items", "items-by-users")
COLUMNS = ["user", "item", "rating"]


def note_if_matrix(sheet: Sheet, form: Format) -> None:
    """It may be one if all columns but the first hold numbers of one small scale, with gaps."""
    gaps, seen = 0, set[float]()
    for column in (body := sheet.columns[1:]):
        blank = cells.missing(column)
        values = cells.as_numbers(sheet, column, replace(form, decimal=form.decimal or "."))
        if len(values) > 2002 or not (np.isfinite(values) | blank).all():
            return
        gaps += column.counts()[blank | (values == 0)].sum()
        seen.update(values[~blank])
    scaled = len(seen) > 2 and 1 < max(seen) <= 10 and min(seen) >= -10
    if len(body) > 2 and scaled and gaps >= 0.15 * len(sheet) * len(body):
        sheet.notes.append(
            Alarm(
                f"{sheet.name} was read as a table of items, but may be a matrix of ratings. "
                f'If so, set matrix = "{SIDES[1]}" if each row is an item, or '
                f'"{SIDES[0]}" if each is a user'
            )
        )


def melted(sheet: Sheet, side: str, form: Format) -> Sheet:
    """Return a row for each cell that holds a rating. The first column names the rows."""
    labels, *body = sheet.columns
    if form.header is False:
        labels, body = Column.from_cells("", range(1, len(sheet) + 1)), sheet.columns
    if not body:
        raise InputError(f"{sheet.name} has one column, so it is no matrix")
    filled = [np.flatnonzero(~cells.missing(column)[column.codes]) for column in body]
    rows, starts = np.concatenate(filled), np.cumsum([0, *(len(c.values) for c in body)])
    codes = np.concatenate([c.codes[f] + s for c, f, s in zip(body, filled, starts, strict=False)])
    across = np.repeat(np.arange(len(body)), list(map(len, filled)))
    names = COLUMNS[:2] if side == SIDES[0] else COLUMNS[1::-1]
    columns = [
        replace(labels.take(rows), name=names[0]),
        Column.from_codes(names[1], across, [column.name for column in body]),
        Column.from_codes("rating", codes, [value for column in body for value in column.values]),
    ]
    long = replace(sheet, columns=columns, lines=np.asarray(sheet.lines)[rows], frame=None)
    zeros = long["rating"].by_row(cells.as_numbers(long, long["rating"], form) == 0)
    if form.missing is None and len(rows) == len(sheet) * len(body) and zeros.any():
        reason = "no cell is empty, so a 0 is taken as not rated. To keep it, set missing = []"
        long.skip(zeros, reason, lost=zeros.mean() < 0.5)
    return long
