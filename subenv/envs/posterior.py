"""The posterior over which item a user has in mind."""

from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.jit import kernel
from .._utils.types import Bools, Floats, Ints

_RESCALED_BELOW = 1e-100
"""Or many unlikely answers would take every weight down to 0."""
_MOST_CONTRADICTIONS = 4096
"""Any more, beyond those of the best item, count as so many."""
_BLOCK = 64
"""So many scores are passed over at once, if none of them can lead."""
_SORTED_FROM = 2000
"""For so many leaders the scores are sorted first, or inserting them takes quadratic time."""


class ItemPosterior:
    """A distribution over items: the prior, times the likelihood of each answer.

    An answer that contradicts an item multiplies its weight by `odds`. Such answers are counted, so
    that with odds of 0 the items that contradict the fewest are left, and never none.

    Attributes:
        weights: they sum to 1, unless every item has been ruled out.
    """

    def __init__(self, prior: Floats, odds: float) -> None:
        self._odds = odds
        self._prior = prior.copy()
        self._contradicted = np.zeros(len(prior), np.int64)
        self.weights = prior.copy()

    @property
    def contradictions(self) -> Ints:
        """For each item, the answers that are false of it."""
        return self._contradicted

    def update(self, contradicted: Bools, likelihood: Floats | None = None) -> None:
        """Take an answer. `likelihood` is any further factor, above 0, for each item."""
        if likelihood is None:
            self._contradicted += contradicted
        else:
            _multiply(self._prior, self._contradicted, contradicted, likelihood)
        self._weigh()

    def forget_answers(self) -> None:
        """Forget the contradictions. Items that were ruled out stay so."""
        self._contradicted[:] = 0
        self._weigh()

    def rule_out(self, items: int | list[int]) -> None:
        self._prior[items] = 0.0
        self._weigh()

    def _weigh(self) -> None:
        weights = self._prior
        if self._odds != 1:
            weights = np.empty_like(weights)
            write_weights(weights, self._prior, self._contradicted, _powers(self._odds))
        total = weights.sum() or 1.0
        self.weights = weights / total
        if total < _RESCALED_BELOW:
            self._prior /= self._prior.max()

    def likeliest(self, count: int) -> Ints:
        """Return the likeliest items first. Ties go to the lowest index."""
        return greatest(self.weights, count, np.arange(len(self.weights)), 0.0, 0.0)


def checked_error(error: object) -> float:
    probability = check.number("error", error, 0, 1)
    if probability >= 0.5:
        raise InputError(
            f"error is {probability:g}; it must be below 0.5, or an answer tells nothing"
        )
    return probability


@cache
def _powers(odds: float) -> Floats:
    return np.asarray(odds ** np.arange(_MOST_CONTRADICTIONS + 1), float)


@kernel
def _multiply(prior: Floats, counts: Ints, contradicted: Bools, likelihood: Floats) -> None:
    for item in range(len(prior)):
        prior[item] *= likelihood[item]
        counts[item] += contradicted[item]


@kernel
def write_weights(weights: Floats, prior: Floats, counts: NDArray[Any], powers: Floats) -> None:
    """Write unnormalised weights. The best possible item keeps its prior, lest all underflow."""
    fewest = np.iinfo(np.int64).max
    for item in range(len(prior)):
        fewest = min(fewest, counts[item] if prior[item] > 0 else np.iinfo(np.int64).max)
    if powers[1] == 0:  # as below, but with no table to look up
        for item in range(len(prior)):
            weights[item] = prior[item] * (counts[item] <= fewest)
        return
    last = len(powers) - 1
    for item in range(len(prior)):
        extra = min(max(counts[item] - fewest, 0), last)
        weights[item] = prior[item] * powers[np.uint64(extra)]


def greatest(scores: Floats, count: int, ranks: Ints, bar: float, tolerance: float) -> Ints:
    """Return the indices of the greatest scores that reach a bar. Ties go to the lowest rank.

    Scores tie if they differ by no more than `tolerance` times their size.
    """
    if count < _SORTED_FROM:
        return _leaders(scores, count, ranks, bar, tolerance)
    order = np.lexsort((ranks, -scores))
    return order[_leaders(scores[order], count, ranks[order], bar, tolerance)]


@kernel
def _leaders(scores: Floats, count: int, ranks: Ints, bar: float, tolerance: float) -> Ints:
    """Insert each score that can lead into the list of leaders."""
    count = min(count, len(scores))
    leaders = np.empty(count, np.int64)
    found = 0
    for start in range(0, len(scores), _BLOCK):
        block = scores[start : start + _BLOCK]
        if not _any_reaches(block, bar):
            continue
        for index, score in enumerate(block, start):
            if score < bar:
                continue
            position = found
            while position:
                other = leaders[position - 1]
                is_tie = abs(score - scores[other]) <= tolerance * scores[other]
                beats_other = ranks[index] < ranks[other] if is_tie else score > scores[other]
                if not beats_other:
                    break
                if position < count:
                    leaders[position] = other
                position -= 1
            if position < count:
                leaders[position] = index
                found = min(found + 1, count)
            if found == count:
                bar = scores[leaders[-1]] * (1 - tolerance)
    return leaders[:found]


@kernel
def _any_reaches(scores: Floats, bar: float) -> bool:
    """It has no early exit, so that it compiles to vector instructions."""
    reaching = 0
    for index in range(len(scores)):
        reaching += scores[index] >= bar
    return reaching > 0
