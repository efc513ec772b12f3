"""Many objectives, each walked along a list of its own in one call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._jit import kernel
from .._shared import Shared
from .._types import Bools, Floats, Ints
from .base import Objective
from .bits import Bits
from .capped import CappedSum, running_totals
from .elimination import Elimination, walk_values


class Stack(Shared):
    def __init__(self, objectives: Sequence[Objective]) -> None:
        self.objectives = np.fromiter(objectives, object, len(objectives))

    def prefix_values(self, which: Ints, lists: Ints) -> Floats:
        """Return f(S_1)..f(S_k) in each row, for the objective `which[i]` and the list i."""
        pairs = zip(self.objectives[which], lists, strict=True)
        return np.array([f._prefix_values(items) for f, items in pairs])


class _Compiled(Stack):
    def __init__(self, objectives: Sequence[Objective], walk: str, *arrays: Any) -> None:
        super().__init__(objectives)
        self._walk, self._arrays = walk, arrays

    def prefix_values(self, which: Ints, lists: Ints) -> Floats:
        return _WALKS[self._walk](*self._arrays, which, lists)  # type: ignore[no-any-return]


def stacked(objectives: Sequence[Any]) -> Stack:
    """Return a stack that is compiled if the objectives are all of a kind that allows it."""
    first = objectives[0]
    if all(type(f) is CappedSum for f in objectives):
        values, caps = np.array([f._values for f in objectives]), [f._cap for f in objectives]
        return _Compiled(objectives, "capped", values, np.array(caps))
    if all(type(f) is Elimination and f._table is first._table for f in objectives):
        answers, rivals, targets = zip(*(f._person for f in objectives), strict=True)
        distinct = {id(rows): rows for rows in rivals}  # one for each label
        code = {key: index for index, key in enumerate(distinct)}
        arrays = answers, list(distinct.values()), [code[id(rows)] for rows in rivals], targets
        return _Compiled(objectives, "elimination", first._table.yes, *map(np.array, arrays))
    return Stack(objectives)


@kernel
def _capped(values: Floats, caps: Floats, which: Ints, lists: Ints) -> Floats:
    totals = np.empty(lists.shape)
    for i, f in enumerate(which):
        totals[i] = running_totals(values[f], caps[f], lists[i])
    return totals


@kernel
def _elimination(
    yes: Bits, answers: Bools, rivals: Bits, labels: Ints, targets: Ints, which: Ints, lists: Ints
) -> Floats:
    values = np.empty(lists.shape)
    for i, f in enumerate(which):
        values[i] = walk_values(yes, answers[f], rivals[labels[f]], targets[f], lists[i])
    return values


_WALKS: dict[str, Any] = {"capped": _capped, "elimination": _elimination}
