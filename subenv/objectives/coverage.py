"""Objectives that reward covering topics."""

from collections.abc import Hashable, Iterable, Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._errors import InputError
from .._labels import aligned, labels_of
from .._precision import rounding_of
from .._types import Floats
from .base import Candidates, Objective, digest


class ProbabilisticCoverage(Objective):
    """The expected weight of the topics covered: f(S) = Σ_g w_g (1 - Π_(a in S) (1 - P[a, g])).

    Args:
        probabilities: (items, topics); item a covers topic g with probability P[a, g].
        weights: (topics,), all 1 by default.

    >>> f = ProbabilisticCoverage([[0.5, 0.0], [0.5, 1.0]], [1.0, 2.0])
    >>> f([0]), f.gains([0])
    (0.5, array([0.  , 2.25]))
    """

    def __init__(self, probabilities: ArrayLike, weights: ArrayLike | None = None) -> None:
        axes: dict[str, int | None] = {"items": None, "topics": None}
        self._probabilities = check.array("probabilities", probabilities, axes, 0, 1)
        self._n_items, n_topics = self._probabilities.shape
        weights = np.ones(n_topics) if weights is None else weights
        known = [[labels_of(probabilities, 1)]]
        self._weights = check.array("weights", weights, {"topics": n_topics}, known=known)
        self._rounding = rounding_of(probabilities, weights)

    def _empty(self) -> Floats:
        return np.ones_like(self._weights)

    def _extend(self, uncovered: Floats, item: int) -> Any:
        return uncovered * (1.0 - self._probabilities[item])

    def _value(self, uncovered: Floats) -> float:
        return float(self._weights @ (1.0 - uncovered))

    def _gains(self, uncovered: Floats, candidates: Candidates) -> Floats:
        return self._probabilities[candidates] @ (self._weights * uncovered)

    def _definition(self) -> Hashable:
        return digest(self._probabilities, self._weights)


class SetCoverage(ProbabilisticCoverage):
    """The weight of the elements that some item of the set holds.

    Args:
        sets: a Python set of elements for each item, or an (items, elements) table of 0 and 1.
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
    table = np.zeros((len(sets), len(elements)), dtype=bool)
    for item, members in enumerate(sets):
        table[item, [column[element] for element in members]] = True
    if weights is None:
        return table, None
    if not hasattr(weights, "items"):
        weights = dict(enumerate(check.listed("weights", weights, "numbers")))
    if len(weight_of := dict(weights.items())) < len(weights):
        raise InputError("weights has a label more than once")
    if missing := [element for element in elements if element not in weight_of]:
        raise InputError(f"weights has nothing for the element {check.shown(missing[0])}")
    return table, [weight_of[element] for element in elements]
