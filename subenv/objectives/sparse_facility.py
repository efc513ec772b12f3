"""One user's ratings by genre, as facility location."""

from collections.abc import Hashable
from typing import Any

from scipy import sparse

from .base import digest
from .facility import FacilityLocation
from .sparse import rows_of


class SparseFacilityLocation(FacilityLocation):
    """For a matrix that is known not to be negative. Thousands are built, so it checks nothing."""

    def __init__(self, similarity: Any) -> None:
        matrix = sparse.csr_array(similarity, dtype=float)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        (self._n_items, self._n_clients), self._rows = matrix.shape, rows_of(matrix)

    def _definition(self) -> Hashable:
        return digest(*self._rows or ())
