"""Greedy maximisation, and the rule for ties that every greedy choice follows."""

import numpy as np

from .. import _checks as check
from .._types import Floats
from .base import Objective, State, checked_objective

TIE = 1e-12
"""Scores this close, relative to the best, differ by rounding alone."""


def first_best(scores: Floats) -> int:
    """Return the index of the greatest score. Ties go to the lowest, and rounding breaks none.

    >>> first_best(np.array([0.3, 0.1 + 0.2]))
    0
    """
    return int(np.argmax(scores >= _tied_with(scores.max())))


def greedy(objective: Objective, k: int) -> list[int]:
    """Return k items, each of the greatest gain after those before it.

    Their value is at least 1 - 1/e of the best possible (Nemhauser, Wolsey & Fisher 1978).
    Ties go to the lowest index.

    >>> from subenv.objectives import SetCoverage
    >>> greedy(SetCoverage([{1, 2}, {1, 2, 3}, {4}]), 2)
    [1, 2]
    """
    state = checked_objective("objective", objective).start()
    k = check.whole("k", k, 0, objective.n_items)
    bounds = state.gains()
    while len(state.items) < k:
        if state.items:
            _refresh_leaders(state, bounds)
        item = first_best(bounds)
        state.add(item)
        bounds[item] = -np.inf
    return state.items


def _refresh_leaders(state: State, bounds: Floats) -> None:
    """Recompute stale gains, highest first, until none of the rest can win (Minoux 1978).

    Gains only shrink, so a stale one is an upper bound. Batches double, to spare Python's loop.
    """
    stale = np.argsort(-bounds, kind="stable")[: np.isfinite(bounds).sum()]
    best, size = -np.inf, 1
    while len(stale) and bounds[stale[0]] >= _tied_with(best):
        batch, stale = stale[:size], stale[size:]
        bounds[batch] = state.gains(batch)
        best, size = max(best, bounds[batch].max()), 2 * size


def _tied_with(best: float) -> float:
    return best - TIE * abs(best) if np.isfinite(best) else best
