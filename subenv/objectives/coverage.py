"""Objectives that reward covering topics."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.jit import kernel
from .._utils.pandas_alignment import aligned, labels_of
from .._utils.precision import rounding_of
from .._utils.types import Floats, Ints
from .base import Candidates, Objective, digest
from .sparse import SparseRows, checked_marks, checked_sparse, digest_rows, rows_of
from .sparse_greedy import Term

_MAX_DENSE_CELLS = 10_000
"""Up to this size, a dense table is quicker than a sparse one."""


class ProbabilisticCoverage(Objective):
    """The expected weight of the topics covered: $f(S) = Σ_g w_g (1 - Π_(a in S) (1 - P[a, g]))$.

    Args:
        probabilities: (items, topics); item a covers topic g with probability P[a, g].
            A sparse table stays so.
        weights: (topics,), all 1 by default.

    >>> f = ProbabilisticCoverage([[0.5, 0.0], [0.5, 1.0]], [1.0, 2.0])
    >>> f([0]), f.gains([0])
    (0.5, array([0.  , 2.25]))
    """

    _rows: SparseRows | None = None
    """In place of `_probabilities`, if those came sparse."""

    def __init__(self, probabilities: ArrayLike, weights: ArrayLike | None = None) -> None:
        if sparse.issparse(probabilities):
            table = checked_sparse("probabilities", probabilities, ["items", "topics"], 1)
            self._rows = rows_of(table)
        else:
            axes: dict[str, int | None] = {"items": None, "topics": None}
            table = check.array("probabilities", probabilities, axes, 0, 1)
            self._probabilities = table
        self._n_items, n_topics = table.shape
        weights = np.ones(n_topics) if weights is None else weights
        known = [[labels_of(probabilities, 1)]]
        self._weights = check.array("weights", weights, {"topics": n_topics}, known=known)
        self._rounding = rounding_of(probabilities, weights)

    def _empty(self) -> Floats:
        return np.ones_like(self._weights)

    def _extend(self, uncovered: Floats, item: int) -> Any:
        if self._rows is None:
            return uncovered * (1.0 - self._probabilities[item])
        starts, topics, probabilities = self._rows
        entries = slice(starts[item], starts[item + 1])
        uncovered = uncovered.copy()
        uncovered[topics[entries]] *= 1.0 - probabilities[entries]
        return uncovered

    def _value(self, uncovered: Floats) -> float:
        return float(self._weights @ (1.0 - uncovered))

    def _gains(self, uncovered: Floats, candidates: Candidates) -> Floats:
        if self._rows is None:
            return self._probabilities[candidates] @ (self._weights * uncovered)
        items = np.arange(self.n_items) if isinstance(candidates, slice) else candidates
        return _sparse_gains(self._rows, self._weights, uncovered, items)

    def _sparse_terms(self) -> list[Term] | None:
        return None if self._rows is None else [Term(self._rows, self._weights, True)]

    def _definition(self) -> Hashable:
        if self._rows is not None:
            return digest_rows(self._rows, len(self._weights), self._weights)
        return digest(self._probabilities, self._weights)


class SetCoverage(ProbabilisticCoverage):
    """The weight of the elements that some item of the set holds.

    Args:
        sets: a Python set of elements for each item, or an (items, elements) table of 0 and 1,
            which may be sparse.
        weights: all 1 by default. For sets, a mapping from element to weight, or a list if the
            elements are indices into it. For a table, one weight a column.

    >>> SetCoverage([{"jazz", "rock"}, {"rock"}], {"jazz": 0.25, "rock": 0.75})([1])
    0.75
    """

    def __init__(
        self,
        sets: Sequence[Iterable[Any]] | ArrayLike,
        weights: Mapping[Any, float] | ArrayLike | None = None,
    ) -> None:
        table: Any = sets
        if hasattr(table, "iloc") and table.ndim == 1:
            table = check.listed("sets", table, "sets")
        if isinstance(table, Sequence) and not _is_table(table):
            table, column_weights = _as_table(table, weights)
        else:
            column_weights = aligned("weights", weights, [labels_of(table, 1)])
        if sparse.issparse(table):
            table = checked_marks("sets", table, ["items", "elements"])
        else:
            table = check.booleans("sets", table, {"items": None, "elements": None})
        super().__init__(table, column_weights)
        self._rounding = rounding_of(weights)


def _is_table(rows: Sequence[Any]) -> bool:
    """Tell rows of 0 and 1 from lists of elements, and refuse what could be either."""
    if any(isinstance(row, str) or not isinstance(row, Iterable) for row in rows):
        raise InputError("sets must hold a set of elements, or a row of 0 and 1, for each item")
    if any(isinstance(row, Set) for row in rows) or len({len(row) for row in rows}) != 1:
        return False
    cells = [cell for row in rows for cell in row]
    if not all(cell in (0, 1) for cell in cells):
        return any(isinstance(cell, float) for cell in cells)  # a faulty table, soon refused
    if all(isinstance(cell, bool | np.bool_) for cell in cells):
        return True
    if any(len(set(row)) < len(row) for row in rows):
        return True
    raise InputError(
        "sets could be a table of 0 and 1, or lists of the elements 0 and 1. "
        "Pass a NumPy array for a table, or Python sets for elements"
    )


def _as_table(sets: Sequence[Any], weights: Any) -> tuple[Any, Any]:
    try:
        elements = sorted({element for members in sets for element in members}, key=repr)
    except TypeError as error:
        raise InputError(f"sets holds something that cannot be an element: {error}") from None
    column = {element: index for index, element in enumerate(elements)}
    columns = np.fromiter((column[element] for members in sets for element in members), np.int64)
    rows = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    marks = np.ones(len(columns), bool)
    table = sparse.csr_array((marks, (rows, columns)), (len(sets), len(elements)))
    if len(sets) * len(elements) <= _MAX_DENSE_CELLS:
        table = table.toarray()
    if weights is None:
        return table, None
    if not hasattr(weights, "items"):
        weights = dict(enumerate(check.listed("weights", weights, "numbers")))
    weight_of = dict(weights.items())
    if len(weight_of) < len(weights):
        raise InputError("weights has a label more than once")
    missing = [element for element in elements if element not in weight_of]
    if missing:
        raise InputError(f"weights has nothing for the element {check.short_repr(missing[0])}")
    return table, [weight_of[element] for element in elements]


@kernel
def _sparse_gains(rows: SparseRows, weights: Floats, uncovered: Floats, items: Ints) -> Floats:
    starts, topics, probabilities = rows
    gains = np.zeros(len(items))
    for index, item in enumerate(items):
        for entry in range(starts[item], starts[item + 1]):
            topic = topics[entry]
            gains[index] += probabilities[entry] * weights[topic] * uncovered[topic]
    return gains
