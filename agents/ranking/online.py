"""Algorithm 2 of Guillory & Bilmes (2011): a no-regret learner for each position of the list."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np

from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs import RANKING
from subenv.envs.ranking import cover_losses
from subenv.envs.ranking.cover_losses import cover_time, plain_gains, relative_gains
from subenv.envs.ranking.task import Expert, RankingTask
from subenv.objectives.base import Objective, prefix_gains

from ..base import BuiltIn
from ..learners import Learner
from ..position_learners import learner_for, without_repeats
from .feedback import objectives_in


class _LearnerPerPosition(BuiltIn):
    """A ranker whose learner i proposes item i, and loses 1 less its gain after those above.

    `learner` holds them, as one copy for each position. With "exp4", `learner.expert_weights` shows
    how far each position trusts each expert.

    Args:
        learner: a name such as "hedge", or a subclass of `learners.Learner`. By default
            "normal-hedge" with full feedback, "exp3" with bandit feedback, "exp4" with `experts`.
        eta: the learning rate of "hedge".
        gamma: the exploration rate of "exp3" and "exp4".
        experts: the experts of "exp4". By default the task's.
    """

    family = RANKING
    task: RankingTask
    _learns = True
    _rule: ClassVar["staticmethod[[Floats, Floats], Floats]"]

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
        self._last = None

    def act(self, observation: Observation) -> Ints:
        items = self._draw(observation.get("context"))
        self._last = items.tobytes()
        return items

    def _draw(self, context: Any = None) -> Ints:
        self._proposals = self.learner.draw(context)
        return without_repeats(self._proposals, self.task.n_items, self.rng.random(self.task.k))

    def _learn(self, items: Ints, coverage: Floats, info: Info) -> None:
        if self.learner.feedback == "bandit":
            losses = self._own_losses(items, coverage)
        else:
            losses = self._all_losses(items, coverage, objectives_in(self.task, info))
        self.learner.update(losses)
        self._last = None

    def _own_losses(self, items: Ints, coverage: Floats) -> Floats:
        self._refuse_unless_last(items, "ThompsonRanking")
        return _own_losses(coverage, items, self._proposals, self._rule is relative_gains)

    def _all_losses(self, items: Ints, coverage: Floats, objectives: list[Objective]) -> Any:
        if not self._is_last(items):
            # Each learner must be charged below the agent's own picks, not another policy's.
            items = self._draw()
            coverage = np.concatenate([cover_losses.coverage(f, items) for f in objectives])
        before = values_before(coverage, len(items))
        prefix = items[: before.shape[1]]
        each = zip(objectives, before, strict=True)
        gains, *others = (self._rule(prefix_gains(f, prefix), values) for f, values in each)
        if others:
            gains = sum(others, gains) / len(before)
        return np.subtract(1.0, gains, out=gains)


class OnlineAdaptiveResidual(_LearnerPerPosition):
    """Online adaptive residual: a no-regret learner for each position, on relative gains.

    Learner i has the loss $1 - δ(F, S_(i-1), a)$ for item a, where $S_(i-1)$ is the items above it,
    and $δ(F, S, a) = min((F(S + a) - F(S)) / (1 - F(S)), 1)$ (Guillory & Bilmes 2011, Algorithm 2).

    With lists of all n items, its total cover time is at most $4 (ln(1/ε) + 2)$ times the best
    fixed list's, plus $n Σ R_i$, where ε is the least gain that is not 0, and $R_i$ is learner i's
    regret (their Theorems 2 and 3).

    >>> import gymnasium as gym
    >>> env = gym.make("subenv/AdPlacement-v0", n_actions=4)
    >>> agent = OnlineAdaptiveResidual(env.unwrapped.task, learner="exp3", seed=0)
    >>> sorted(agent.act(env.reset(seed=0)[0]).tolist())
    [0, 1, 2, 3]
    """

    _rule = staticmethod(relative_gains)


class OnlineCumulativeGreedy(_LearnerPerPosition):
    """Online cumulative greedy: a no-regret learner for each position, on marginal gains.

    Learner i has the loss $1 - (min(F(S + a), 1) - min(F(S), 1))$ for item a, where S is the items
    above it (Streeter & Golovin 2008). It lacks `OnlineAdaptiveResidual`'s bound on cover time.
    """

    _rule = staticmethod(plain_gains)


@kernel
def values_before(coverage: Floats, k: int) -> Floats:
    """Return F(S_(i-1)) for each objective and position i, until every objective is covered.

    All items gain 0 after that, so the later learners have nothing to learn.
    """
    m = len(coverage) // k
    depth = 1
    for j in range(m):
        depth = max(depth, int(cover_time(coverage[j * k : (j + 1) * k])))
    before = np.zeros((m, depth))
    for j in range(m):
        for i in range(1, depth):
            before[j, i] = coverage[j * k + i - 1]
    return before


@kernel
def _own_losses(coverage: Floats, items: Ints, proposals: Ints, relative: bool) -> Floats:
    """Return each learner's loss for its proposal. One not shown was a repeat, and gains 0."""
    before = values_before(coverage, len(items))
    m, depth = before.shape
    total = np.zeros((depth, 1))
    gains = np.zeros((depth, 1))
    for j in range(m):
        for i in range(depth):
            gains[i, 0] = (coverage[j * len(items) + i] - before[j, i]) * (items[i] == proposals[i])
        total += relative_gains(gains, before[j]) if relative else plain_gains(gains, before[j])
    losses: Floats = 1.0 - total.ravel() / m
    return losses
