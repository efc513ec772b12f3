"""How users fare when greedy serves them from a shortlist."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..._shared import Shared
from ..._types import Ints
from ...objectives import Objective
from ...objectives.constraints import Feasible
from ...objectives.maximise import greedy_state
from ..metrics import Metric

METRICS = (
    Metric(
        "value_kept",
        "share",
        "higher",
        "the test users' value from the shortlist, over that from the whole catalogue; both "
        "are greedy's, so it can pass 1",
    ),
    Metric(
        "train_value",
        "mean f",
        "higher",
        "the training users' value from the shortlist",
    ),
    Metric(
        "speedup",
        "times",
        "higher",
        "plain greedy's evaluations to serve a user from the whole catalogue, over those from "
        "the shortlist",
    ),
    Metric(
        "greedy_merge_value_kept",
        "share",
        "higher",
        "value_kept for GreedyMerge, the union of the training users' own sets, of any size",
        reference_for="value_kept",
    ),
    Metric(
        "greedy_merge_train_value",
        "mean f",
        "higher",
        "train_value for GreedyMerge",
        reference_for="train_value",
    ),
)


class Service(NamedTuple):
    """How some users fare: their sets, their mean value, and plain greedy's evaluations."""

    sets: list[list[int]]
    value: float
    evaluations: int


class Users(Shared):
    def __init__(self, objectives: Sequence[Objective], feasible: Feasible) -> None:
        self._objectives, self._feasible = objectives, feasible

    def served_from(self, items: Ints) -> Service:
        n = len(items := np.unique(items))
        states = [greedy_state(f, self._feasible, items) for f in self._objectives]
        evaluations = sum(n - step for state in states for step in range(max(len(state.items), 1)))
        value = float(np.mean([state.value for state in states]))
        return Service([state.items for state in states], value, evaluations)

    @cached_property
    def unlimited(self) -> Service:
        return self.served_from(np.arange(self._objectives[0].n_items))

    def share_kept(self, service: Service) -> float:
        return service.value / self.unlimited.value if self.unlimited.value else 1.0
