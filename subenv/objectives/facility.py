"""The facility location objective, which rewards a close representative of every client."""

from collections.abc import Hashable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._utils import checks as check
from .._utils.jit import kernel
from .._utils.pandas_alignment import aligned, labels_of
from .._utils.precision import rounding_of
from .._utils.types import Floats, Ints
from .base import Candidates, Objective, digest
from .neighbours import nearest_cosines
from .sparse import SparseRows, checked_sparse, digest_rows, rows_of
from .sparse_greedy import Term

_LANES = 128


class FacilityLocation(Objective):
    """Facility location: $f(S) = Σ_j w_j max_(a in S) similarity[a, j]$.

    Args:
        similarity: (items, clients), not negative. It need not be square. A sparse one stays so.
        weights: (clients,), all 1 by default.

    >>> FacilityLocation([[1.0, 0.5], [0.25, 1.0]]).gains([0])
    array([0. , 0.5])
    """

    _rows: SparseRows | None = None
    """In place of `_similarity`, if that came sparse."""

    def __init__(self, similarity: ArrayLike, weights: ArrayLike | None = None) -> None:
        is_sparse = sparse.issparse(similarity)
        if is_sparse:
            table = checked_sparse("similarity", similarity, ["items", "clients"])
        else:
            table = check.array("similarity", similarity, {"items": None, "clients": None})
        self._n_items, self._n_clients = table.shape
        if weights is not None:
            known = [[labels_of(similarity, 1)]]
            factors = check.array("weights", weights, {"clients": self._n_clients}, known=known)
            if is_sparse:
                table.data *= factors[table.indices]
            else:
                table *= factors
        if is_sparse:
            self._rows = rows_of(table)
        else:
            self._similarity = table
        self._rounding = rounding_of(similarity, weights)

    @classmethod
    def from_features(
        cls, points: ArrayLike, neighbours: int = 100, *, weights: ArrayLike | None = None
    ) -> "FacilityLocation":
        """Let each point be an item and a client, served by its nearest points by cosine.

        Memory grows with points × neighbours, and the exact search's time with points².

        Args:
            points: (points, features), dense or sparse.
            neighbours: how many items each client keeps, itself included. A negative cosine is 0.
            weights: (points,), all 1 by default.

        >>> FacilityLocation.from_features([[1, 0], [3, 4], [-1, 0]]).gains().round(2)
        array([1.6, 1.6, 1. ])
        """
        weights = aligned("weights", weights, [labels_of(points)])
        return cls(nearest_cosines(points, check.integer("neighbours", neighbours)), weights)

    def _empty(self) -> Floats:
        return np.zeros(self._n_clients if self._rows else self._similarity.shape[1])

    def _extend(self, best: Floats, item: int) -> Any:
        if self._rows:
            return _raised(self._rows, best, item)
        return np.maximum(best, self._similarity[item])

    def _value(self, best: Floats) -> float:
        return float(best.sum())

    def _gains(self, best: Floats, candidates: Candidates) -> Floats:
        items = np.arange(self.n_items) if isinstance(candidates, slice) else candidates
        if self._rows:
            return _sparse_improvements(self._rows, best, items)
        return _improvements(self._similarity, best, items)

    def _sparse_terms(self) -> list[Term] | None:
        return None if self._rows is None else [Term(self._rows, np.ones(self._n_clients), False)]

    def _definition(self) -> Hashable:
        return digest_rows(self._rows, self._n_clients) if self._rows else digest(self._similarity)


@kernel
def _improvements(similarity: Floats, best: Floats, items: Ints) -> Floats:
    """Return `np.maximum(similarity[items] - best, 0).sum(axis=1)`, without its large copies.

    Each of `_LANES` partial sums takes its own clients, so that the processor can add many
    at once, in an order that is the same on every machine.
    """
    gains = np.empty(len(items))
    lanes = np.empty(min(_LANES, len(best)))
    for index, item in enumerate(items):
        lanes[:] = 0.0
        for start in range(0, len(best), _LANES):
            offered = similarity[item, start : start + _LANES]
            held = best[start : start + _LANES]
            for lane in range(len(held)):
                lanes[lane] += max(offered[lane] - held[lane], 0.0)
        gains[index] = lanes.sum()
    return gains


@kernel
def _raised(rows: Any, best: Floats, item: int) -> Floats:
    starts, clients, similarities = rows
    best = best.copy()
    for entry in range(starts[item], starts[item + 1]):
        best[clients[entry]] = max(best[clients[entry]], similarities[entry])
    return best


@kernel
def _sparse_improvements(rows: Any, best: Floats, items: Ints) -> Floats:
    starts, clients, similarities = rows
    gains = np.zeros(len(items))
    for index, item in enumerate(items):
        for entry in range(starts[item], starts[item + 1]):
            gains[index] += max(similarities[entry] - best[clients[entry]], 0.0)
    return gains
