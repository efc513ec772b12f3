"""The budget-additive objective, which adds amounts up to a cap."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from .._utils import checks as check
from .._utils.jit import kernel
from .._utils.precision import rounding_of
from .._utils.types import Floats, Ints
from .base import Candidates, Objective, digest


class CappedSum(Objective):
    """A budget-additive function: $f(S) = min(Σ_(a in S) values[a], cap)$.

    Args:
        values: one for each item, not negative.
        cap: the most that a set is worth.

    >>> CappedSum([0.25, 0.5, 1.0]).gains([1])
    array([0.25, 0.  , 0.5 ])
    """

    def __init__(self, values: ArrayLike, cap: float = 1.0) -> None:
        self._values = check.array("values", values, {"items": None})
        self._cap = check.positive("cap", cap)
        self._n_items = len(self._values)
        self._rounding = rounding_of(values, cap)

    def _empty(self) -> float:
        return 0.0

    def _extend(self, total: float, item: int) -> float:
        return min(total + float(self._values[item]), self._cap)

    def _value(self, total: float) -> float:
        return total

    def _gains(self, total: float, candidates: Candidates) -> Floats:
        return np.minimum(self._values[candidates], self._cap - total)

    def _prefix_values(self, items: Ints) -> Floats:
        if self._rounding:
            return super()._prefix_values(items)
        return running_totals(self._values, self._cap, items)

    def _definition(self) -> Hashable:
        return digest(self._values), self._cap

    def _ingredients(self) -> tuple[Floats, float]:
        return self._values, self._cap


@kernel
def running_totals(values: Floats, cap: float, items: Ints) -> Floats:
    totals = np.empty(len(items))
    seen = np.zeros(len(values), np.bool_)
    total = 0.0
    for position, item in enumerate(items):
        if not seen[item]:
            total = min(total + values[item], cap)
        seen[item] = True
        totals[position] = total
    return totals
