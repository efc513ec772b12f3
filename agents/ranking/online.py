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
        items, rule, m = np.asarray(action, np.int64), type(self)._rule, self.task.per_round
        before, own = _steps(observation["coverage"], items, self._proposals)
        if self.learner.feedback == "full":
            depth = before.shape[1]
            gains = [f._prefix_gains(items[:depth]) for f in info["objectives"]]
            shares = [rule(gains[j], before[j]) for j in range(m)]
        else:
            shares = [rule(own[j], before[j])[:, 0] for j in range(m)]
        self.learner.update(1.0 - (shares[0] if m == 1 else np.mean(shares, axis=0)))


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
def _steps(coverage: Floats, items: Ints, proposals: Ints) -> tuple[Floats, Floats]:
    """Return F(S_(i-1)), and the gain of proposal i as a column, for each objective and position.

    A proposal that was not shown was a repeat, which gains nothing. Positions end where every
    objective is covered: all items then gain 0, so later learners have nothing to learn.
    """
    coverages = coverage.reshape(-1, len(items))
    depth = int(max([cover_time(row) for row in coverages]))
    before, own = np.zeros((len(coverages), depth)), np.zeros((len(coverages), depth, 1))
    for j, row in enumerate(coverages):
        for i in range(depth):
            before[j, i] = row[i - 1] if i else 0.0
            own[j, i, 0] = row[i] - before[j, i] if items[i] == proposals[i] else 0.0
    return before, own
