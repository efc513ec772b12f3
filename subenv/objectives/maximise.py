"""Greedy maximisation, and the rule for ties that every greedy choice follows."""

import math
from collections.abc import Iterable

import numpy as np

from .. import _checks as check
from .._types import Floats, Ints
from .base import Objective, State, checked_objective
from .constraints import Constraint, Feasible

TIE = 1e-12
"""Scores this close, relative to the best, differ by rounding alone."""
_FEW = 32
"""Among so few items, being lazy costs more than it saves."""


def first_best(scores: Floats, order: Ints | None = None) -> int:
    """Return the index of the greatest score. Rounding breaks no tie.

    Ties go to the lowest index or, given an order of all indices, to the first in that.

    >>> first_best(np.array([0.3, 0.1 + 0.2]))
    0
    """
    tied = scores >= _tied_with(scores.max())
    return int(tied.argmax() if order is None else order[tied[order].argmax()])


def greedy(
    objective: Objective,
    k: int | None = None,
    *,
    constraint: Constraint | None = None,
    among: Iterable[int] | None = None,
) -> list[int]:
    """Return k items, each of the greatest gain after those before it.

    Their value is at least 1 - 1/e of the best possible, or 1/2 within a matroid (Nemhauser,
    Wolsey & Fisher 1978). Ties go to the lowest index.

    Args:
        constraint: a `PartitionMatroid`, or a function that tells whether a list is allowed. The
            set then stops growing when nothing more is allowed, and k may be left out.
        among: the items to choose from, such as a shortlist.

    >>> from subenv.objectives import SetCoverage
    >>> greedy(SetCoverage([{1, 2}, {1, 2, 3}, {4}]), 2)
    [1, 2]
    """
    n = checked_objective("objective", objective).n_items
    items = np.arange(n)
    if among is not None:
        given = check.listed("among", among, "items")
        items = np.unique([check.whole("an item", item, 0, n - 1) for item in given]).astype(int)
    return greedy_state(objective, Feasible(n, k, constraint), items).items


def greedy_state(objective: Objective, feasible: Feasible, items: Ints) -> State:
    """Run greedy on some distinct, valid items. Ties go to the first of them."""
    state, bounds = objective.start(), np.full(len(items), np.inf)
    for _ in range(feasible.k):
        if feasible.constrained:
            bounds[~feasible.addable(state.items, items)] = -np.inf
        if not len(open_ := np.flatnonzero(bounds > -np.inf)):
            break
        if not state.items or len(open_) <= _FEW:
            bounds[open_] = state.gains(items[open_])
        else:
            _refresh_leaders(state, items, bounds, open_)
        best = first_best(bounds)
        state.add(items[best])
        bounds[best] = -np.inf
    return state


def _refresh_leaders(state: State, items: Ints, bounds: Floats, open_: Ints) -> None:
    """Recompute stale gains, highest first, until none of the rest can win (Minoux 1978).

    Gains only shrink, so a stale one is an upper bound. Batches double, to spare Python's loop.
    """
    stale = open_[np.argsort(-bounds[open_])]
    best, size = -np.inf, 1
    while len(stale) and bounds[stale[0]] >= _tied_with(best):
        batch, stale = stale[:size], stale[size:]
        bounds[batch] = state.gains(items[batch])
        best, size = max(best, bounds[batch].max()), 2 * size


def _tied_with(best: float) -> float:
    return best - TIE * abs(best) if math.isfinite(best) else best
