"""Greedy maximisation, and the rule for ties that every greedy choice follows."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.precision import rounding_of
from .._utils.types import Floats, Ints
from .base import Objective, State, checked_objective, sparse_terms
from .constraints import Constraint, Feasible
from .sparse_greedy import sparse_greedy

TIE = 1e-12
"""Scores this close, relative to the best, differ by rounding alone."""
_FEW = 32
"""Among so few items, being lazy costs more than it saves."""
_BUDGET_TOLERANCE = 1e-12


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
    start: Iterable[int] = (),
    costs: ArrayLike | None = None,
    budget: float | None = None,
) -> list[int]:
    """Return k items, each of the greatest gain after those before it.

    Their value is at least $1 - 1/e$ of the best possible, or 1/2 within a matroid (Nemhauser,
    Wolsey & Fisher 1978). Ties go to the lowest index.

    Args:
        objective: the function to maximise.
        k: how many items to choose.
        constraint: a `PartitionMatroid`, or a function that tells whether a list is allowed. The
            set then stops growing when nothing more is allowed, and k may be left out.
        among: the items to choose from, such as a shortlist.
        start: items that are chosen already. They count towards a constraint, but not towards k or
            the budget, and are not returned.
        costs: one for each item, above 0.
        budget: the most that the items may cost. k may then be left out. They are taken by gain for
            their cost, and the result is the best of each prefix with the one item of greatest gain
            that still fits. With no other limit, that keeps 1/2 of the best possible (Yaroslavtsev,
            Zhou & Avdiukhin 2020).

    >>> from subenv.objectives import SetCoverage
    >>> greedy(SetCoverage([{1, 2}, {1, 2, 3}, {4}]), 2)
    [1, 2]
    """
    n = checked_objective("objective", objective).n_items
    items = np.arange(n)
    if among is not None:
        given = check.listed("among", among, "items")
        items = np.unique([check.integer("an item", item, 0, n - 1) for item in given]).astype(int)
    state = _started(objective, start)
    items = items[~np.isin(items, state.items)]
    n_start = len(state.items)
    total = None if k is None else n_start + check.integer("k", k, 0, n - n_start)
    if costs is None and budget is None:
        feasible = Feasible(n, total, constraint)
        terms = sparse_terms(objective)
        quotas = feasible.quotas(n) if terms else None
        if terms and quotas:
            return sparse_greedy(terms, state.items, items, feasible.k - n_start, quotas, TIE)
        return greedy_state(objective, feasible, items, state).items[n_start:]
    if costs is None or budget is None:
        raise InputError("give costs and budget together")
    item_costs = _checked_costs(costs, n)
    feasible = Feasible(n, n if total is None else total, constraint)
    limit = check.number("budget", budget, 0)
    slack = 1 + max(rounding_of(costs, budget), _BUDGET_TOLERANCE)
    return _within_budget(state, feasible, items, item_costs[items], limit * slack)[n_start:]


def _started(objective: Objective, start: Iterable[int]) -> State:
    state = objective.start()
    for index, given in enumerate(check.listed("start", start, "items")):
        item = check.integer(f"start[{index}]", given, 0, objective.n_items - 1)
        if item in state.items:
            raise InputError(f"start[{index}] is {item}, which is in it already")
        state.add(item)
    return state


def _checked_costs(costs: ArrayLike, n_items: int) -> Floats:
    values = check.array("costs", costs, {"items": n_items}, -np.inf)
    free = values <= 0
    if free.any():
        item = free.argmax()
        raise InputError(f"costs[{item}] is {values[item]:g}; a cost must be above 0")
    return values


def greedy_state(
    objective: Objective, feasible: Feasible, items: Ints, state: State | None = None
) -> State:
    """Run greedy on some distinct, valid items. Ties go to the first of them."""
    state = state or objective.start()
    bounds = np.full(len(items), np.inf)
    for _ in range(feasible.k - len(state.items)):
        if feasible.constrained:
            bounds[~feasible.addable(state.items, items)] = -np.inf
        best = _lazy_argmax(state, items, bounds)
        if best is None:
            break
        state.add(items[best])
        bounds[best] = -np.inf
    return state


def _within_budget(
    state: State, feasible: Feasible, items: Ints, costs: Floats, left: float
) -> list[int]:
    bounds = np.full(len(items), np.inf)
    chosen = list(state.items)
    value = state.value
    for _ in range(feasible.k - len(state.items)):
        bounds[costs > left] = -np.inf
        if feasible.constrained:
            bounds[~feasible.addable(state.items, items)] = -np.inf
        largest = _lazy_argmax(state, items, bounds)
        if largest is None or bounds[largest] <= 0:
            break
        if _tied_with(state.value + bounds[largest]) > value:
            chosen = [*state.items, int(items[largest])]
            value = state.value + bounds[largest]
        best = _lazy_argmax(state, items, bounds, costs) or 0
        state.add(items[best])
        bounds[best] = -np.inf
        left = left - costs[best]
    return chosen


def _lazy_argmax(
    state: State, items: Ints, bounds: Floats, costs: Floats | None = None
) -> int | None:
    """Return the index of the greatest gain for its cost, or None if no item is feasible.

    Gains only shrink, so a stale one is an upper bound. Recompute them, highest first, until none
    of the rest can win, or tie from a lower index (Minoux 1978). Batches double, to spare
    Python's loop.
    """
    scores = bounds if costs is None else bounds / costs
    top = scores.max() if len(scores) else -np.inf
    if top == -np.inf:
        return None
    stale = np.flatnonzero(scores > -np.inf)
    best = -np.inf
    leader = len(scores)
    size = 1
    if top == np.inf or len(stale) <= _FEW:
        size = len(stale)
    while len(stale):
        if size < len(stale):
            stale = stale[np.argpartition(-scores[stale], size)]
        batch, stale = stale[:size], stale[size:]
        bounds[batch] = state.gains(items[batch])
        scores[batch] = bounds[batch] if costs is None else bounds[batch] / costs[batch]
        top = scores[batch].max()
        if top >= best:
            first = batch[scores[batch] == top].min()
            leader = first if top > best else min(first, leader)
            best = top
        size *= 2
        rest = scores[stale]
        may_win = rest > best
        may_tie_earlier = (rest >= _tied_with(best)) & (stale < leader)
        stale = stale[may_win | may_tie_earlier]
    return first_best(scores)


def _tied_with(best: float) -> float:
    return best - TIE * abs(best) if math.isfinite(best) else best
