"""Algorithm 1 of Stan, Zadimoghaddam, Krause & Karbasi (2017)."""

from collections.abc import Iterator, Sequence

import numpy as np

from subenv._utils.types import Floats, Ints
from subenv.envs.shortlist.task import checked_problem
from subenv.objectives import Objective
from subenv.objectives.constraints import Constraint, Feasible
from subenv.objectives.maximise import TIE, first_best

from .base import _Planner


class ReplacementGreedy(_Planner):
    """Replacement greedy for two-stage submodular maximisation.

    It keeps a feasible set $T_i$ for each user, and picks $argmax Σ_i ∇_i(a, T_i)$. $∇_i$ is item
    a's marginal gain if it can be added to $T_i$, or else its best gain from replacing one member,
    and at least 0 (Stan, Zadimoghaddam, Krause & Karbasi 2017).

    On the training users, the shortlist is worth at least $(1 - 1/e²) / 2$ of the best, for any k
    items or any matroid (their Theorem 3).
    """

    def _plan(self) -> list[int]:
        task = self.task
        problem = checked_problem(task.objectives, task.size, task.k, task.constraint)
        return shortlist_and_sets(*problem, self._order)[0]


def replacement_greedy(
    objectives: Sequence[Objective],
    size: int,
    k: int | None = None,
    *,
    constraint: Constraint | None = None,
) -> list[int]:
    """Return a shortlist within $(1 - 1/e²) / 2$ of the best, for any k items or any matroid.

    Args:
        objectives: one for each training user.
        size: of the shortlist.
        k: the items that one user gets.
        constraint: a `PartitionMatroid`, or a function that tells whether a list is allowed.

    >>> from subenv.objectives import CappedSum
    >>> users = [CappedSum([0.5, 1.0, 0.0]), CappedSum([0.6, 0.0, 0.9])]
    >>> replacement_greedy(users, size=2, k=1)
    [0, 1]
    """
    return shortlist_and_sets(*checked_problem(objectives, size, k, constraint))[0]


def shortlist_and_sets(
    objectives: Sequence[Objective], size: int, feasible: Feasible, order: Ints | None = None
) -> tuple[list[int], list[list[int]]]:
    """Return S, and the feasible set T_i of each objective."""
    items = np.arange(objectives[0].n_items)
    shortlist: list[int] = []
    sets: list[list[int]] = [[] for _ in objectives]
    gains = np.empty((len(objectives), len(items)))  # ∇_i(x, T_i)
    changed = list(range(len(objectives)))
    for _ in range(size):
        for i in changed:
            gains[i] = 0.0
            for _, gain in _insertions(objectives[i], sets[i], feasible, items):
                np.maximum(gains[i], gain, out=gains[i])
        totals = gains.sum(axis=0)
        totals[shortlist] = -np.inf
        item = first_best(totals, order)
        shortlist.append(item)
        changed = np.flatnonzero(gains[:, item] > 0).tolist()
        for i in changed:
            ways = _insertions(objectives[i], sets[i], feasible, np.array([item]))
            staying, _ = max(ways, key=lambda way: way[1][0])
            sets[i] = [*staying, item]
    return shortlist, sets


def _insertions(
    f: Objective, members: list[int], feasible: Feasible, candidates: Ints
) -> Iterator[tuple[list[int], Floats]]:
    """Yield what stays of a set, and what each candidate gains by joining that, where it may.

    First all of the set stays, and then all but one member.
    """
    whole = f.start(members)
    addable = feasible.addable(members, candidates)
    if addable.any():
        yield members, whole.gains(candidates) * addable
    if not addable.all():
        for leaving in members:
            rest = f.start(member for member in members if member != leaving)
            gains = rest.gains(candidates) + (rest.value - whole.value)
            yield (
                rest.items,
                gains * (gains > TIE * whole.value) * feasible.addable(rest.items, candidates),
            )
