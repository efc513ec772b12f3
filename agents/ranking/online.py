"""Algorithm 2 of Guillory & Bilmes (2011): a no-regret learner for each position of the list."""

from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from subenv import Agent
from subenv._jit import kernel
from subenv._types import Floats, Info, Ints, Observation, Seed
from subenv.envs import RANKING
from subenv.envs.ranking.cover import GainRule, cover_time, plain_gains, relative_gains
from subenv.envs.ranking.task import Expert, RankingTask

from ..learners import Learner
from ..positions import learner_for, without_repeats


class _LearnerPerPosition(Agent):
    """Learner i proposes item i, and is charged 1 less that item's gain after those above it.

    Args:
        learner: a name such as "hedge", or a subclass of `learners.Learner`. By default
            "normal-hedge" with full feedback, "exp3" with bandit feedback, "exp4" with `experts`.
        eta: the learning rate of "hedge".
        gamma: the exploration rate of "exp3" and "exp4".
        experts: the advisers of "exp4". By default the task's.
    """

    family = RANKING
    task: RankingTask
    _rule: ClassVar[GainRule]

    def __init__(
        self,
        task: RankingTask,
        seed: Seed = None,
        *,
        learner: str | Callable[..., Learner] | None = None,
        eta: float | None = None,
        gamma: float | None = None,
        experts: Sequence[Expert] | None = None,
    ) -> None:
        super().__init__(task, seed)
        self.learner = learner_for(task, learner, self.rng, eta=eta, gamma=gamma, experts=experts)
        self._proposals = np.zeros(task.k, np.int64)

    def act(self, observation: Observation) -> Ints:
        self._proposals = self.learner.draw(observation.get("context"))
        return without_repeats(self._proposals, self.task.n_items, self.rng.random(self.task.k))

    def observe(self, action: Ints, observation: Observation, reward: float, info: Info) -> None:
        items = np.asarray(action, np.int64)
        rule, m = type(self)._rule, self.task.per_round
        coverages = observation["coverage"].reshape(m, -1)
        # Once every objective is covered all items gain 0, so later learners have nothing to learn.
        depth = int(max(map(cover_time, coverages)))
        total: Floats | float = 0.0
        for j, coverage in enumerate(coverages):
            before, steps = _steps(coverage[:depth])
            if self.learner.feedback == "full":
                total = total + rule(info["objectives"][j]._prefix_gains(items[:depth]), before)
            else:  # A proposal that was not shown was a repeat, which gains nothing.
                total = total + rule(steps, before)[:, 0] * (self._proposals == items)[:depth]
        self.learner.update(1.0 - total / m)


class OnlineAdaptiveResidual(_LearnerPerPosition):
    """Learns each position from relative gains (Guillory & Bilmes 2011).

    >>> import gymnasium as gym
    >>> env = gym.make("subenv/AdPlacement-v0", n_actions=4)
    >>> agent = OnlineAdaptiveResidual(env.unwrapped.task, learner="exp3", seed=0)
    >>> sorted(agent.act(env.reset(seed=0)[0]).tolist())
    [0, 1, 2, 3]
    """

    _rule = relative_gains


class OnlineCumulativeGreedy(_LearnerPerPosition):
    """Learns each position from plain gains (Streeter & Golovin 2008)."""

    _rule = plain_gains


@kernel
def _steps(coverage: Floats) -> tuple[Floats, Floats]:
    """Return F(S_(i-1)) for each position i, and F(S_i) - F(S_(i-1)) as a column."""
    before, steps = np.zeros(len(coverage)), np.empty((len(coverage), 1))
    for i in range(len(coverage)):
        before[i] = coverage[i - 1] if i else 0.0
        steps[i, 0] = coverage[i] - before[i]
    return before, steps
