"""The baselines of He & Yue (2015), reconstructed from their descriptions."""

from collections.abc import Sequence

import numpy as np

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Bools, Ints, Seed
from subenv.envs.interactive.deficits import deficit_of
from subenv.envs.interactive.task import InteractiveTask, TableTask
from subenv.envs.interactive.thresholds import Thresholds
from subenv.envs.task import checked_items

from .base import _Questioner

_UNREACHABLE = 2.0**80
"""A distance that no dialogue comes near, even by a rounding error."""


class ThresholdByThreshold(_Questioner):
    """Sequential baseline for smooth ISSC: worst-case greedy on one threshold at a time.

    It asks $argmax_q min_r drop(q, r) / c(q)$, for the deficit of the first threshold that is not
    yet met, and keeps all answers. It is a baseline of He & Yue (2015), reconstructed, with no
    guarantee over all thresholds.

    Args:
        order: "forward" starts from the highest utility, and "backward" from the lowest.
    """

    def __init__(self, task: InteractiveTask, seed: Seed = None, *, order: str = "forward") -> None:
        super().__init__(task, seed)
        self._goals = [task.thresholds.only(n) for n in range(len(task.thresholds.utilities))]
        if check.one_of("order", order, ["forward", "backward"]) == "backward":
            self._goals.reverse()

    def _choose(self, allowed: Bools) -> int:
        unmet = (goal for goal in self._goals if not self.task.is_covered(self.dialogue, goal))
        deficit = deficit_of("smooth", next(unmet, self._goals[-1]))
        return self._worst_case_question(deficit, allowed)


class LearnThenCover(_Questioner):
    """Learn-then-cover baseline: first shrinks the version space, and then covers what is left.

    It asks $argmax_q min_r (hypotheses that response r rules out) / c(q)$, until no question is
    sure to rule one out. Then it follows `WorstCaseGreedy` with the "alternative" deficit. It is a
    baseline of He & Yue (2015), reconstructed, with no guarantee.
    """

    def _choose(self, allowed: Bools) -> int:
        support = self.dialogue.support()
        surely_ruled_out = self.dialogue.standing().sum() - support.max(axis=0)
        if surely_ruled_out[allowed].any():
            return self._best_for_its_cost(surely_ruled_out, allowed, otherwise=surely_ruled_out)
        return self._worst_case_question(deficit_of("alternative", self.task.thresholds), allowed)


class CoverAll(_Questioner):
    """Non-adaptive cover-all baseline: covers every hypothesis, and rules none out.

    It is greedy for its cost on the deficit $Σ_h max(a_1 - F_h(S), 0)$, where $a_1$ is the highest
    utility threshold. It is a baseline of He & Yue (2015), reconstructed, with no guarantee against
    an adaptive policy.
    """

    def __init__(self, task: InteractiveTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        if isinstance(task, TableTask):
            raise InputError("in twenty questions, the agent that ignores answers is FixedOrder")
        cover_all = Thresholds(task.thresholds.utilities[:1], np.array([_UNREACHABLE]))
        self._deficit = deficit_of("smooth", cover_all)

    def _choose(self, allowed: Bools) -> int:
        drops = self.dialogue.drops(self._deficit)
        return self._best_for_its_cost(drops.min(axis=0), allowed, otherwise=drops.max(axis=0))


class FixedOrder(_Questioner):
    """Non-adaptive baseline: asks the questions in one order, whatever the answers.

    By default that is the offline adaptive residual list (Azar & Gamzu 2011): each position gets
    $argmax E[δ(F, S, q)]$, for the relative gain δ of `OfflineAdaptiveResidual`. It has no
    guarantee against an adaptive policy.

    Args:
        order: questions, by index. Those that it leaves out follow, from the lowest.
    """

    _order: Ints

    def __init__(
        self, task: InteractiveTask, seed: Seed = None, *, order: Sequence[int] | None = None
    ) -> None:
        super().__init__(task, seed)
        if order is None:
            if not isinstance(task, TableTask):
                raise InputError("FixedOrder needs order=, except in TwentyQuestions-v0")
            order = task.start().rows.fixed_list
        self._order = np.append(checked_items(task, order), np.arange(task.n_items))

    def _choose(self, allowed: Bools) -> int:
        return int(self._order[allowed[self._order].argmax()])
