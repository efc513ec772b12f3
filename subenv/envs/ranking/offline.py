"""The two greedy lists for known objectives. The first is also the benchmark for regret."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.pandas_alignment import labels_of
from ..._utils.types import Ints
from ...objectives.base import Objective, checked_objectives
from ...objectives.maximise import first_best
from ..base import list_length
from .cover_losses import COVERED, GainRule, plain_gains, relative_gains

_BLOCK = 64
"""Objectives whose gains are held at once."""


def adaptive_residual(
    objectives: Sequence[Objective], weights: ArrayLike | None = None, *, k: int | None = None
) -> list[int]:
    """Return the list that gives each position the item of greatest expected relative gain.

    This is Algorithm 1 of Guillory & Bilmes (2011), due to Azar & Gamzu (2011). Its expected cover
    time is at most $4 (ln(1/ε) + 2)$ times the best, where ε is the least gain that is not 0.

    Args:
        objectives: one for each user, scaled so that 1 means covered.
        weights: how common each user is. Equal by default.
        k: the length of the list. All the items by default.

    >>> from subenv.objectives import CappedSum
    >>> common, rare = CappedSum([0.01, 0.99, 0]), CappedSum([0, 0, 1])
    >>> adaptive_residual([common, rare], weights=[0.9, 0.1])
    [1, 0, 2]
    """
    return greedy_list(relative_gains, objectives, weights, k)


def cumulative_greedy(
    objectives: Sequence[Objective], weights: ArrayLike | None = None, *, k: int | None = None
) -> list[int]:
    """Return the list that gives each position the item of greatest expected plain gain.

    It puts off a small gain even where that would finish most users.

    Args:
        objectives: one for each user, scaled so that 1 means covered.
        weights: how common each user is. Equal by default.
        k: the length of the list. All the items by default.

    >>> from subenv.objectives import CappedSum
    >>> common, rare = CappedSum([0.01, 0.99, 0]), CappedSum([0, 0, 1])
    >>> cumulative_greedy([common, rare], weights=[0.9, 0.1])
    [1, 2, 0]
    """
    return greedy_list(plain_gains, objectives, weights, k)


def greedy_list(
    rule: GainRule,
    objectives: Sequence[Objective],
    weights: ArrayLike | None,
    k: int | None,
    order: Ints | None = None,
) -> list[int]:
    """Ties go to the lowest item, or to the first in `order`."""
    known = [labels_of(objectives)]
    objectives = checked_objectives("objectives", objectives)
    weights = check.shares("weights", weights, "objectives", len(objectives), known)
    n_items = objectives[0].n_items
    uncovered = [(f.start(), weight) for f, weight in zip(objectives, weights, strict=True)]
    chosen: list[int] = []
    for _ in range(list_length(k, n_items, n_items)):
        expected = np.zeros(n_items)
        for start in range(0, len(uncovered), _BLOCK):
            states, shares = zip(*uncovered[start : start + _BLOCK], strict=True)
            gains = np.array([state.gains() for state in states])
            expected += np.array(shares) @ rule(gains, np.array([s.value for s in states]))
        expected[chosen] = -np.inf
        item = first_best(expected, order)
        chosen.append(item)
        for state, _ in uncovered:
            state.add(item)
        uncovered = [(state, share) for state, share in uncovered if state.value < COVERED]
    return chosen
