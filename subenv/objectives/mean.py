"""The average of several people's objectives."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .._types import Floats
from .base import Candidates, Objective, checked_objectives


class Mean(Objective):
    """f(S) = the mean of f_i(S)."""

    def __init__(self, objectives: Sequence[Objective]) -> None:
        self._parts = tuple(checked_objectives("objectives", objectives))
        self._n_items = self._parts[0].n_items

    def _empty(self) -> list[Any]:
        return [f._empty() for f in self._parts]

    def _extend(self, summaries: list[Any], item: int) -> list[Any]:
        return [f._extend(own, item) for f, own in zip(self._parts, summaries, strict=True)]

    def _value(self, summaries: list[Any]) -> float:
        return float(
            np.mean([f._value(own) for f, own in zip(self._parts, summaries, strict=True)])
        )

    def _gains(self, summaries: list[Any], candidates: Candidates) -> Floats:
        parts = zip(self._parts, summaries, strict=True)
        return np.divide(sum(f._gains(own, candidates) for f, own in parts), len(summaries))

    def _definition(self) -> Hashable:
        return tuple(f._key for f in self._parts)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Mean) and self._parts == other._parts

    __hash__ = Objective.__hash__
