"""The objective that rewards having a close representative of everything."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._jit import kernel
from .._labels import labels_of
from .._precision import rounding_of
from .._types import Floats, Ints
from .base import Candidates, Objective, digest

_LANES = 128


class FacilityLocation(Objective):
    """f(S) = Σ_j w_j max_(a in S) similarity[a, j].

    Args:
        similarity: (items, clients), not negative. It need not be square.
        weights: (clients,), all 1 by default.

    >>> FacilityLocation([[1.0, 0.5], [0.25, 1.0]]).gains([0])
    array([0. , 0.5])
    """

    def __init__(self, similarity: ArrayLike, weights: ArrayLike | None = None) -> None:
        self._similarity = check.array("similarity", similarity, {"items": None, "clients": None})
        self._n_items, n_clients = self._similarity.shape
        if weights is not None:
            known = [[labels_of(similarity, 1)]]
            self._similarity *= check.array("weights", weights, {"clients": n_clients}, known=known)
        self._rounding = rounding_of(similarity, weights)

    def _empty(self) -> Floats:
        return np.zeros(self._similarity.shape[1])

    def _extend(self, best: Floats, item: int) -> Any:
        return np.maximum(best, self._similarity[item])

    def _value(self, best: Floats) -> float:
        return float(best.sum())

    def _gains(self, best: Floats, candidates: Candidates) -> Floats:
        return _improvements(self._similarity, best, np.arange(self.n_items)[candidates])

    def _definition(self) -> Hashable:
        return digest(self._similarity)


@kernel
def _improvements(similarity: Floats, best: Floats, items: Ints) -> Floats:
    """Return `np.maximum(similarity[items] - best, 0).sum(axis=1)`, without its large copies.

    Each of `_LANES` partial sums takes its own clients, so that the processor can add many
    at once, in an order that is the same on every machine.
    """
    gains, lanes = np.empty(len(items)), np.empty(min(_LANES, len(best)))
    for index, item in enumerate(items):
        lanes[:] = 0.0
        for start in range(0, len(best), _LANES):
            offered, held = similarity[item, start : start + _LANES], best[start : start + _LANES]
            for lane in range(len(held)):
                lanes[lane] += max(offered[lane] - held[lane], 0.0)
        gains[index] = lanes.sum()
    return gains
