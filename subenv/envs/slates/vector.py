"""Many users' visits at once. All episodes have the same length, so they end together."""

import numpy as np

from ..._jit import kernel
from ..._types import Bools, Floats, Ints, Observation
from ..base import draw_user
from ..vector import NativeVector, Steps, Uniforms
from .clicks import summarise, visit
from .env import SlateClicks


class SlateClicksVector(NativeVector):
    _single = SlateClicks
    _env: SlateClicks

    def _begin(self, members: Ints, user: int | None = None) -> None:
        env, task = self._env, self._env.task
        chosen = env.fixed_user if user is None else user
        users = [draw_user(rng, chosen, len(env.audience.preferences)) for rng in self._rngs]
        self._weights = env.audience.preferences[users]
        self._benchmarks = np.array([env.benchmark_of(user) for user in users])
        self._totals = np.zeros((self.num_envs, 2, len(task.topic_names)))
        self._clicks = np.zeros((self.num_envs, task.k))
        self._uniforms, self._round = Uniforms(self._rngs, task.rounds, task.k), 0

    def _play(self, slates: Ints, live: Bools) -> Steps:
        state = (
            self._uniforms.next(),
            self.task.click_model == "cascade",
            self._totals,
            self._clicks,
        )
        counts, expected = _visits(self.task.topics, self._weights, slates, *state)
        self._round += 1
        info = {"expected_reward": expected, "regret": self._benchmarks - expected}
        return counts, ~live, live & (self._round == self.task.rounds), info

    def _observation(self) -> Observation:
        shown, clicked = _summaries(self._totals)
        return {"clicked": clicked, "clicks": self._clicks.copy(), "shown": shown}


@kernel
def _visits(
    topics: Floats,
    weights: Floats,
    slates: Ints,
    uniforms: Floats,
    cascade: bool,
    totals: Floats,
    clicks: Floats,
) -> tuple[Floats, Floats]:
    counts, expected = np.empty(len(slates)), np.empty(len(slates))
    for i in range(len(slates)):
        counts[i], expected[i], _ = visit(
            topics, weights[i], slates[i], uniforms[i], cascade, totals[i], clicks[i]
        )
    return counts, expected


@kernel
def _summaries(totals: Floats) -> tuple[Floats, Floats]:
    shown, clicked = np.empty(totals[:, 0].shape), np.empty(totals[:, 0].shape)
    for i in range(len(totals)):
        summarise(totals[i], shown[i], clicked[i])
    return shown, clicked
