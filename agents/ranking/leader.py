"""Follow the leader, for online ranking."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs import RANKING
from subenv.envs.ranking.cover_losses import relative_gains
from subenv.envs.ranking.offline import greedy_list
from subenv.envs.ranking.task import RankingTask
from subenv.objectives import Objective

from ..base import BuiltIn
from .feedback import context_in, objectives_in


@dataclass
class _History:
    """The objectives seen in one context, and the list last built from them."""

    seen: Counter[Objective] = field(default_factory=Counter)
    rounds: int = 0
    next_rebuild: float = 1
    leader: list[int] | None = None


class FollowTheLeader(BuiltIn):
    """Follow the leader: plays the offline greedy list for all the users so far.

    For each context, position i gets $argmax Σ_t δ(F_t, S_(i-1), a)$ over the past objectives
    $F_t$, where δ is the relative gain of `OfflineAdaptiveResidual`.

    It is a baseline with no regret bound. It learns fast on i.i.d. users, and an adversary can make
    it wrong every time.

    Args:
        growth: rebuild the list when the rounds seen have grown by this factor. 1 is every round.
    """

    family = RANKING
    task: RankingTask
    _learns = True
    _unanswered = 0
    """Lists since the last feedback. If it is 1, feedback with no context is about that list."""

    def __init__(self, task: RankingTask, seed: Seed = None, *, growth: float = 1.5) -> None:
        super().__init__(task, seed)
        if task.feedback != "full":
            raise InputError(
                'FollowTheLeader must see the objectives. Give the environment feedback="full", '
                "or use OnlineAdaptiveResidual, which can learn from bandit feedback"
            )
        self._growth = check.number("growth", growth, 1)
        self._histories: dict[bytes, _History] = defaultdict(_History)
        self._context = b""
        self._unanswered = 0
        self._shuffle_ties()

    def act(self, observation: Observation) -> Ints:
        self._context = context_in(self.task, "observation", observation)
        self._unanswered += 1
        history = self._histories[self._context]
        if history.rounds >= history.next_rebuild:
            objectives, counts = zip(*history.seen.items(), strict=True)
            history.leader = greedy_list(
                relative_gains, objectives, counts, self.task.k, self._order
            )
            history.next_rebuild = history.rounds * self._growth
        if history.leader is None:
            return self.task.random_action(observation, self.rng)
        return np.array(history.leader)

    def _learn(self, action: Ints, coverage: Floats, info: Info) -> None:
        objectives = objectives_in(self.task, info)
        in_step = self._unanswered == 1 and "context" not in info
        history = self._histories[self._context if in_step else context_in(self.task, "info", info)]
        history.seen.update(objectives)
        history.rounds += 1
        self._unanswered = 0
