"""Many ranking episodes at once. All have the same length, so they end together."""

import numpy as np

from ..._jit import kernel
from ..._types import Bools, Floats, Info, Ints, Observation
from ...objectives.stack import Stack
from ..vector import NativeVector, Steps, Uniforms
from .ads import AdPlacement
from .cover import score_round
from .custom import Ranking
from .env import RankingEnvironment
from .questions import Diagnosis, MovieQuestions
from .search import SearchClicks
from .users import Population


class _RankingVector(NativeVector):
    _env: RankingEnvironment

    def _begin(self, members: Ints) -> None:
        task, users = self._env.task, self._env.users
        self._coverage, self._round = np.zeros((self.num_envs, task.per_round * task.k)), 0
        if isinstance(users, Population):
            self._uniforms = Uniforms(self._rngs, task.rounds, users.n_uniforms(task.per_round))
        self._draw()

    def _draw(self) -> None:
        """Set each member's context, and its objectives as positions in a stack."""
        users, m = self._env.users, self.task.per_round
        if isinstance(users, Population):
            self._stack = users.stack
            self._contexts, self._drawn = users.pick(self._uniforms.next())
        else:
            rounds = [users.draw(self._round, self.task.rounds, m, rng)[0] for rng in self._rngs]
            self._stack = Stack([f for round_ in rounds for f in round_.objectives])
            self._drawn = np.arange(self.num_envs * m).reshape(-1, m)

    def _play(self, lists: Ints, live: Bools) -> Steps:
        task, m = self._env.task, self.task.per_round
        values = self._stack.prefix_values(self._drawn.ravel(), lists.repeat(m, axis=0))
        self._coverage = values.reshape(self.num_envs, -1)
        times, sums = _losses(self._coverage, task.k)
        info: Info = {"cover_time": times.copy()}
        if task.feedback == "full":
            drawn = map(tuple, self._stack.objectives[self._drawn].tolist())
            info["objectives"] = np.fromiter(drawn, object, self.num_envs)
        if (vectors := self._env.users.context_vectors) is not None:
            contexts = map(tuple, vectors[self._contexts].tolist())
            info["context"] = np.fromiter(contexts, object, self.num_envs)
        self._round += 1
        if self._round < task.rounds:
            self._draw()
        losses = times if task.loss == "cover-time" else sums
        return -losses, ~live, live & (self._round == task.rounds), info

    def _observation(self) -> Observation:
        if (vectors := self._env.users.context_vectors) is None:
            return {"coverage": self._coverage.copy()}
        return {"context": vectors[self._contexts], "coverage": self._coverage.copy()}


@kernel
def _losses(values: Floats, k: int) -> tuple[Floats, Floats]:
    times, sums = np.empty(len(values)), np.empty(len(values))
    for i in range(len(values)):
        times[i], sums[i], _ = score_round(values[i], k)
    return times, sums


class RankingVector(_RankingVector):
    _single = Ranking


class AdPlacementVector(_RankingVector):
    _single = AdPlacement


class MovieQuestionsVector(_RankingVector):
    _single = MovieQuestions


class DiagnosisVector(_RankingVector):
    _single = Diagnosis


class SearchClicksVector(_RankingVector):
    _single = SearchClicks
