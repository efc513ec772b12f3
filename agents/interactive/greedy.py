"""Agents that shrink one deficit, which stands for all hypotheses and thresholds at once."""

import numpy as np
from numpy.typing import ArrayLike

from subenv._utils import checks as check
from subenv._utils.types import Bools, Seed
from subenv.envs.interactive.deficits import KINDS, Deficit, check_condition, deficit_of
from subenv.envs.interactive.task import CoverTask, InteractiveTask

from .base import _Questioner


class WorstCaseGreedy(_Questioner):
    """Worst-case greedy for smooth interactive submodular set cover (ISSC).

    It asks $argmax_q min_r drop(q, r) / c(q)$, where drop is how far the deficit falls if question
    q gets response r, and c is the cost (He & Yue 2015, Algorithm 1). When every worst-case drop is
    0, it takes the greatest best-case drop.

    For integer F and G at tolerance 0, "smooth" costs at most $1 + ln(|H| a_1 Π Δk_n)$ times the
    best worst-case cost (their Theorem 4.6).

    Args:
        deficit: "smooth", which needs Condition 4.5, "alternative" or "circuit".

    >>> import gymnasium as gym
    >>> env = gym.make(
    ...     "subenv/InteractiveCover-v0",
    ...     responses=[[0, 0, 0], [0, 0, 1]],
    ...     utilities=[[1, 0, 1], [0, 1, 1]],
    ... )
    >>> WorstCaseGreedy(env.unwrapped.task).act(env.reset(seed=0)[0])
    2
    """

    def __init__(
        self, task: InteractiveTask, seed: Seed = None, *, deficit: str = "smooth"
    ) -> None:
        super().__init__(task, seed)
        self._deficit = _checked_deficit(task, deficit)

    def _choose(self, allowed: Bools) -> int:
        return self._worst_case_question(self._deficit, allowed)


class AverageCaseGreedy(_Questioner):
    """Average-case greedy for ISSC: asks for the greatest expected drop in deficit for the cost.

    It asks $argmax_q Σ_r P(r | q) drop(q, r) / c(q)$, where $P(r | q)$ is proportional to the prior
    weight of the hypotheses in the version space that allow response r. It is our own variant of
    `WorstCaseGreedy`, and no bound is claimed.

    Args:
        prior: a weight for each hypothesis. Equal by default.
        deficit: as for `WorstCaseGreedy`.
    """

    def __init__(
        self,
        task: InteractiveTask,
        seed: Seed = None,
        *,
        prior: ArrayLike | None = None,
        deficit: str = "smooth",
    ) -> None:
        super().__init__(task, seed)
        self._deficit = _checked_deficit(task, deficit)
        n = len(task.hypothesis_names)
        known = [task.hypothesis_names]
        self._prior = None
        if prior is not None:
            self._prior = check.shares("prior", prior, "hypotheses", n, known)

    def _choose(self, allowed: Bools) -> int:
        drops = self.dialogue.drops(self._deficit)
        support = self.dialogue.support(self._prior)
        if not support.any():  # the prior gave no weight to those that are left
            support = self.dialogue.support()
        expected = (support * drops).sum(axis=0) / np.maximum(support.sum(axis=0), 1e-300)
        return self._best_for_its_cost(expected, allowed, otherwise=drops.max(axis=0))


def _checked_deficit(task: InteractiveTask, kind: str) -> Deficit:
    # A curve is known to be convex, and its last distance is never reached.
    from_curve = isinstance(task, CoverTask) and task.from_curve
    if check.one_of("deficit", kind, KINDS) == "smooth" and not from_curve:
        check_condition(task.thresholds)
    return deficit_of(kind, task.thresholds)
