"""The two ways in which a column becomes yes/no questions."""

import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._types import Bools, Floats
from .limits import check_cells
from .sheet import Column

MOST_VALUES = 1000
"""A column gives questions for at most this many of its commonest values."""


class Questions(NamedTuple):
    names: list[str]
    answers: Bools
    """(rows, questions)"""


def no_questions(n_rows: int) -> Questions:
    return Questions([], np.zeros((n_rows, 0), bool))


def plain_number(value: float) -> str:
    return f"{value:.15g}"


def thresholds(
    name: str, values: Floats, cuts: int, write: Callable[[float], str] = plain_number
) -> Questions:
    """Ask "at least x" at some quantiles, or at every value where there are few. NaN answers no.

    >>> thresholds("year", np.array([1990, 2000, 2010, np.nan]), cuts=5).names
    ['year at least 2000', 'year at least 2010']
    """
    known = values[~np.isnan(values)]
    levels = np.unique(known)
    if len(levels) > cuts + 1:
        quantiles = np.quantile(known, np.arange(1, cuts + 1) / (cuts + 1), method="higher")
        levels = np.unique([levels[0], *np.maximum(quantiles, levels[1])])
    return at_least(name, values, levels, write)


def at_least(
    name: str, values: Floats, levels: ArrayLike, write: Callable[[float], str] = plain_number
) -> Questions:
    """Ask "at least x" at each of the levels that has values on both sides."""
    levels = [x for x in np.asarray(levels) if (values < x).any() and (values >= x).any()]
    return Questions([f"{name} at least {write(x)}" for x in levels], values[:, None] >= levels)


def shared_values(
    name: str, column: Column, parts: Sequence[Sequence[str]], min_rows: int
) -> Questions:
    """Ask for each value that enough rows share, commonest first, whatever its letter case.

    `parts` lists what each of the column's distinct cells holds.
    """
    sharing: Counter[str] = Counter()
    spellings: dict[str, Counter[str]] = {}
    holders: dict[str, list[int]] = {}
    for code, (cell, count) in enumerate(zip(parts, column.counts().tolist(), strict=True)):
        for key, spelling in {
            unicodedata.normalize("NFKC", part).casefold(): part for part in cell if part
        }.items():
            sharing[key] += count
            spellings.setdefault(key, Counter())[spelling] += count
            holders.setdefault(key, []).append(code)
    enough = [key for key, count in sharing.items() if min_rows <= count < len(column.codes)]
    keys = sorted(enough, key=lambda key: (-sharing[key], key))[:MOST_VALUES]
    check_cells(len(column.codes), len(keys))
    holds = np.zeros((len(parts), len(keys)), bool)
    for index, key in enumerate(keys):
        holds[holders[key], index] = True
    usual = [max(sorted(spellings[key]), key=spellings[key].__getitem__) for key in keys]
    return Questions([f"{name}: {spelling}" for spelling in usual], holds[column.codes])
