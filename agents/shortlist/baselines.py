"""The baselines of Stan et al. (2017), section 5.1."""

from collections.abc import Sequence

import numpy as np

from subenv._utils import checks as check
from subenv._utils.types import Floats, Ints, Seed
from subenv.envs.shortlist.task import ShortlistTask, checked_problem
from subenv.objectives import Objective
from subenv.objectives.constraints import Constraint, Feasible
from subenv.objectives.maximise import TIE, first_best, greedy_state
from subenv.objectives.mean import Mean

from .base import _Planner


class GreedySum(_Planner):
    """Greedy-Sum baseline: greedy on the sum of the users' objectives, ignoring the limit k.

    Each pick is $argmax Σ_i f_i(S + a) - f_i(S)$, as if each user could have the whole shortlist.
    It is a baseline of Stan et al. (2017), with no guarantee for the best k items within the
    shortlist.
    """

    def _plan(self) -> list[int]:
        return _greedy_sum(self.task.objectives, self.task.size, self._items_in_order())


class LocalSearch(_Planner):
    """Local search for two-stage submodular maximisation: swaps items while that helps.

    It starts from `GreedySum`'s list. It makes the best swap while that multiplies
    $Σ_i f_i(greedy's set for i within S)$ by more than $1 + epsilon / size$ (Balkanski et al.
    2016). It is a reconstruction, so no approximation ratio is claimed.

    Args:
        epsilon: a swap must raise the value by a factor over $1 + epsilon / size$.
    """

    def __init__(self, task: ShortlistTask, seed: Seed = None, *, epsilon: float = 0.2) -> None:
        super().__init__(task, seed)
        self._epsilon = check.positive("epsilon", epsilon)

    def _plan(self) -> list[int]:
        task = self.task
        problem = checked_problem(task.objectives, task.size, task.k, task.constraint)
        return _local_search(*problem, self._epsilon, self._items_in_order())


def greedy_sum(objectives: Sequence[Objective], size: int) -> list[int]:
    """Return greedy's `size` items for the sum of the objectives.

    Args:
        objectives: one for each training user.
        size: of the shortlist.
    """
    objectives, size, _ = checked_problem(objectives, size, 1, None)
    return _greedy_sum(objectives, size, np.arange(objectives[0].n_items))


def _greedy_sum(objectives: Sequence[Objective], size: int, order: Ints) -> list[int]:
    return greedy_state(Mean(objectives), Feasible(len(order), size, None), order).items


def local_search(
    objectives: Sequence[Objective],
    size: int,
    k: int | None = None,
    *,
    constraint: Constraint | None = None,
    epsilon: float = 0.2,
) -> list[int]:
    """Start from `greedy_sum`, and make the best swap while it pays. No ratio is promised.

    The value of a shortlist is the sum of every objective's greedy value within it.

    Args:
        objectives: one for each training user.
        size: of the shortlist.
        k: the items that one user gets.
        constraint: a `PartitionMatroid`, or a function that tells whether a list is allowed.
        epsilon: a swap must raise the value by a factor over $1 + epsilon / size$.
    """
    objectives, size, feasible = checked_problem(objectives, size, k, constraint)
    order = np.arange(objectives[0].n_items)
    return _local_search(objectives, size, feasible, check.positive("epsilon", epsilon), order)


def _local_search(
    objectives: Sequence[Objective], size: int, feasible: Feasible, epsilon: float, order: Ints
) -> list[int]:
    factor = 1 + max(epsilon / size, TIE)
    shortlist = _greedy_sum(objectives, size, order)
    while True:
        value = sum(greedy_state(f, feasible, np.sort(shortlist)).value for f in objectives)
        swapped = np.zeros((size, objectives[0].n_items))
        for f in objectives:
            swapped += _swap_values(f, feasible, shortlist)
        swapped[:, shortlist] = -np.inf
        if not swapped.max() > factor * value:
            return shortlist
        position, index = divmod(first_best(swapped[:, order].ravel()), len(order))
        shortlist[position] = int(order[index])


def _swap_values(f: Objective, feasible: Feasible, shortlist: list[int]) -> Floats:
    """Return (positions, items): one user's value with that item at that position."""
    values = np.empty((len(shortlist), f.n_items))
    for position in range(len(shortlist)):
        rest = np.delete(shortlist, position)
        served = greedy_state(f, feasible, np.sort(rest))
        values[position] = served.value
        for item in np.setdiff1d(_could_enter(f, feasible, served.items), shortlist):
            values[position, item] = greedy_state(f, feasible, np.sort([*rest, item])).value
    return values


def _could_enter(f: Objective, feasible: Feasible, served: list[int]) -> Ints:
    """Return the items that greedy might take at some step. Any other changes nothing."""
    state = f.start()
    enters = feasible.addable(served, np.arange(f.n_items))
    for item in served:
        gains = state.gains()
        enters |= (gains >= gains[item] * (1 - 2 * TIE)) & (gains > 0)
        state.add(item)
    return np.flatnonzero(enters & (f.gains() > 0))
