"""What a matrix holds beside its ratings: a code for "not rated", and a count of the ratings."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._utils.types import Bools, Floats
from ..files.sheet import Column, Sheet, WarningNote
from . import cells
from .column_types import counts_up

_NINES = re.compile(r"-?9{2,}(?:[.,](?:0+|9+))?")
_ZERO_OR_NINES = re.compile(rf"0(?:[.,]0+)?|-1|{_NINES.pattern}")
_LEAST_SHARE = 0.02
"""A rarer value is no code."""
_SAMPLE = 200
_LEAST_COUNTS = 5
"""Fewer counts could agree with the ratings by accident."""


def skip_code(long: Sheet, values: Floats) -> Bools:
    """Skip the cells that hold a code such as 99, and mark them. Of another code, only warn."""
    code = _far_off_scale(values[np.isfinite(values)])
    if code is None:
        return np.zeros(len(values), bool)
    marked = values == code
    if _NINES.fullmatch(f"{code:.15g}"):
        reason = f"{code:.15g} is taken as not rated. To keep it, set missing = []"
        long.skip(marked, reason, cells=True)
        return np.asarray(marked)
    long.notes.append(
        WarningNote(
            f"{long.location(int(marked.argmax()))}: {code:.15g} is far off the scale, but was "
            f"taken as a rating. If it means not rated, set missing = [{code:.15g}]; "
            "if not, missing = []"
        )
    )
    return np.zeros(len(values), bool)


def _far_off_scale(values: Floats) -> float | None:
    """Return a common value that lies a whole scale away from the others, nearly alone.

    >>> _far_off_scale(np.array([1.0, 2, 3, 4, 5, 99, 99]))
    99.0
    """
    levels, counts = np.unique(values, return_counts=True)
    if len(levels) < 3:
        return None
    for index in np.argsort(-counts, kind="stable")[: int(1 / _LEAST_SHARE)]:
        level = float(levels[index])
        count = counts[index]
        if level == 0 or count < max(2, _LEAST_SHARE * len(values)):
            continue
        others = np.where(levels == level, 0, counts)
        shares = np.cumsum(others) / others.sum()
        low, high = levels[np.searchsorted(shares, [0.1, 0.9])]
        width = high - low
        far = (levels <= low - width) | (levels >= high + width)
        is_nines = bool(_NINES.fullmatch(f"{level:.15g}"))
        is_alone = count > others[far].sum() if is_nines else not others[far].any()
        if width and far[index] and is_alone and (is_nines or np.count_nonzero(others) > 3):
            return level
    return None


def without_counts(sheet: Sheet) -> Sheet:
    """Leave out a column or a row at the edge that counts the ratings, as Jester's files have."""
    if min(len(sheet), len(sheet.columns)) < 3:
        return sheet
    texts = [np.array(column.values, object) for column in sheet.columns]
    top = np.array([t[c.codes[:_SAMPLE]] for t, c in zip(texts, sheet.columns, strict=True)])
    for index in (0, 1, len(top) - 1):
        column = sheet.columns[index]
        if _counts_the_rest(top, index) and not counts_up(column):
            sheet.notes.append(f"{sheet.name}: skipped {column.name}: it counts each row's ratings")
            return replace(sheet, columns=[c for c in sheet.columns if c is not column])
    pairs = zip(texts[1:_SAMPLE], sheet.columns[1:_SAMPLE], strict=True)
    left = np.array([text[column.codes] for text, column in pairs]).T
    for row in (0, len(sheet) - 1):
        if _counts_the_rest(left, row):
            sheet = replace(sheet)
            sheet.skip(np.arange(len(sheet)) == row, "it counts each column's ratings", lost=False)
            break
    return sheet


def _counts_the_rest(lines: NDArray[Any], index: int) -> bool:
    """Tell if each cell of one line says how many ratings the other lines have at that index."""
    own = lines[index].tolist()
    if len(own) < _LEAST_COUNTS or len(set(own)) < 3:
        return False
    if not all(re.fullmatch(r"[0-9]{1,9}", text) for text in own):
        return False
    counts = np.array(own, np.int64)
    rest = Column.from_cells("", np.delete(lines, index, axis=0).ravel())
    filled = ~cells.missing(rest)
    codes = [code for code, text in enumerate(rest.values) if _ZERO_OR_NINES.fullmatch(text)]
    for code in (-1, *codes):
        rated = (filled[rest.codes] & (rest.codes != code)).reshape(-1, len(own))
        if any(np.array_equal(counts, rated[start:].sum(axis=0)) for start in (0, 1)):
            return True  # the first line may hold ids
    return False
