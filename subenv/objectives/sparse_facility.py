"""Facility location where most similarities are 0, as for one user's ratings by genre."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from scipy import sparse

from .._jit import kernel
from .._types import Floats, Ints
from .base import Candidates, Objective, digest


class SparseFacilityLocation(Objective):
    """f(S) = Σ_j max_(a in S) similarity[a, j], for a matrix that is known not to be negative."""

    def __init__(self, similarity: Any) -> None:
        matrix = sparse.csr_array(similarity, dtype=float)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        self._n_items, self._n_clients = matrix.shape
        self._rows = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data

    def _empty(self) -> Floats:
        return np.zeros(self._n_clients)

    def _extend(self, best: Floats, item: int) -> Floats:
        return _raised(self._rows, best, item)

    def _value(self, best: Floats) -> float:
        return float(best.sum())

    def _gains(self, best: Floats, candidates: Candidates) -> Floats:
        items = np.arange(self.n_items) if isinstance(candidates, slice) else candidates
        return _improvements(self._rows, best, items)

    def _definition(self) -> Hashable:
        return digest(*self._rows)


@kernel
def _raised(rows: Any, best: Floats, item: int) -> Floats:
    starts, clients, similarities = rows
    best = best.copy()
    for entry in range(starts[item], starts[item + 1]):
        best[clients[entry]] = max(best[clients[entry]], similarities[entry])
    return best


@kernel
def _improvements(rows: Any, best: Floats, items: Ints) -> Floats:
    starts, clients, similarities = rows
    gains = np.zeros(len(items))
    for index, item in enumerate(items):
        for entry in range(starts[item], starts[item + 1]):
            gains[index] += max(similarities[entry] - best[clients[entry]], 0.0)
    return gains
