"""Fill a slate from the top."""

from collections.abc import Callable

import numpy as np

from subenv._jit import kernel
from subenv._types import Bools, Floats, Ints
from subenv.objectives.maximise import TIE

SparseRows = tuple[Ints, Ints, Floats]
"""Item a's topics and probabilities are entries `starts[a]` up to `starts[a + 1]`."""


def fill(
    k: int,
    allowed: Bools,
    uncovered: Floats,
    best: Callable[[Floats, Bools], int],
    after: Callable[[Floats, int], Floats],
) -> Ints:
    """Give each position the `best` allowed item for what is still uncovered `after` those above.

    Once no allowed item is left, the others are taken.
    """
    slate, allowed, left = np.empty(k, np.int64), allowed.copy(), np.count_nonzero(allowed)
    for position in range(k):
        if position == left:
            allowed = ~np.isin(np.arange(len(allowed)), slate[:position])
        item = slate[position] = best(uncovered, allowed)
        allowed[item], uncovered = False, after(uncovered, item)
    return slate


def sparse_rows(topics: Floats) -> SparseRows:
    items, columns = np.nonzero(topics)
    starts = np.searchsorted(items, np.arange(len(topics) + 1))
    return starts, np.ascontiguousarray(columns), topics[items, columns]


@kernel
def best_item(
    rows: SparseRows,
    items: Ints,
    uncovered: Floats,
    weights: Floats,
    inverse: Floats,
    alpha: float,
    allowed: Bools,
) -> int:
    """Return the allowed item with the greatest w·x + α sqrt(xᵀM⁻¹x), where x = P[a] uncovered.

    `rows` are those of `items`, and a tie goes to the first of them.
    By the triangle inequality |x| is at most Σ x_g sqrt(M⁻¹_gg), which rules out most items.
    """
    starts, topics, probabilities = rows
    ceilings = uncovered * (weights + alpha * np.sqrt(np.diag(inverse)))
    best, to_beat = -1, -np.inf
    for row, item in enumerate(items):
        first, end = np.uint64(starts[row]), np.uint64(starts[row + 1])
        ceiling = 0.0
        for entry in range(first, end):
            ceiling += probabilities[entry] * ceilings[np.uint64(topics[entry])]
        if ceiling > to_beat and allowed[item]:
            own = topics[first:end]
            score = _score(own, probabilities[first:end] * uncovered[own], weights, inverse, alpha)
            if score > to_beat:
                best, to_beat = item, score + TIE * abs(score)
    return best


@kernel
def _score(topics: Ints, x: Floats, weights: Floats, inverse: Floats, alpha: float) -> float:
    """Return w·x + α|x|, where x is 0 outside of some topics."""
    mean, variance = 0.0, 0.0
    for i, g in enumerate(topics):
        mean += weights[g] * x[i]
        for j, h in enumerate(topics):
            variance += x[i] * inverse[g, h] * x[j]
    return float(mean + alpha * np.sqrt(max(variance, 0.0)))


@kernel
def top_available(scores: Floats, available: Bools, order: Ints, k: int) -> Ints:
    """Return the k items of greatest score, the available first. Ties go to the first in order."""
    items, filled = np.empty(k, np.int64), 0
    for wanted in (True, False):
        start = filled
        for item in order:
            if available[item] != wanted or start == k:
                continue
            if filled < k:
                filled += 1
            elif scores[item] <= scores[items[k - 1]]:
                continue
            place = filled - 1
            while place > start and scores[item] > scores[items[place - 1]]:
                items[place], place = items[place - 1], place - 1
            items[place] = item
    return items
