"""The obvious agent, which has no guarantee."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np

from subenv import Agent, InputError
from subenv import _checks as check
from subenv._types import Info, Ints, Observation, Seed
from subenv.envs import RANKING
from subenv.envs.ranking.offline import adaptive_residual
from subenv.envs.ranking.task import RankingTask
from subenv.objectives import Objective


@dataclass
class _History:
    seen: Counter[Objective] = field(default_factory=Counter)
    rounds: int = 0
    next_rebuild: float = 1
    leader: list[int] | None = None


class FollowTheLeader(Agent):
    """Plays the offline adaptive residual list of the objectives seen so far in each context.

    It learns fast on steady users, and an adversary can make it wrong every time.

    Args:
        growth: rebuild the list when the rounds seen have grown by this factor. 1 is every round.
    """

    family = RANKING
    task: RankingTask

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

    def act(self, observation: Observation) -> Ints:
        self._context = observation["context"].tobytes() if "context" in observation else b""
        history = self._histories[self._context]
        if history.rounds >= history.next_rebuild:
            seen = history.seen
            history.leader = adaptive_residual(list(seen), list(seen.values()), k=self.task.k)
            history.next_rebuild = history.rounds * self._growth
        if history.leader is None:
            return self.task.random_action(observation, self.rng)
        return np.array(history.leader)

    def observe(self, action: Ints, observation: Observation, reward: float, info: Info) -> None:
        history = self._histories[self._context]
        history.seen.update(info["objectives"])
        history.rounds += 1
