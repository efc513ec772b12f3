"""Many people's visits at once."""

import numpy as np

from ..._types import Bools, Ints, Observation
from ..vector import NativeVector, Steps, Uniforms
from .base import SlateEnvironment
from .env import SlateClicks
from .replay import SlateReplay
from .sessions import SlateSessions


class _SlateVector(NativeVector):
    _env: SlateEnvironment

    def _allocate(self) -> None:
        self._visitors = self._env.visitors_kind(
            self._env.visitors.audience, self.task, self.num_envs
        )
        self._uniforms = Uniforms(self.num_envs, self.task.rounds, self.task.k)

    def _begin(self, members: Ints, user: int | None = None) -> None:
        rngs = [self._rngs[member] for member in members.tolist()]
        self._visitors.begin(members, [self._env.draw_user(rng, user) for rng in rngs], rngs)
        if not self._visitors.keyed:
            self._uniforms.restart(members)

    def _play(self, slates: Ints, live: Bools) -> Steps:
        visitors = self._visitors
        leaving = visitors.visit(
            slates, None if visitors.keyed else self._uniforms.next(self._rngs)
        )
        left, truncated = np.zeros(len(live), bool), live & (visitors.rounds == self.task.rounds)
        if leaving is not None:
            left, truncated = leaving & live, truncated & ~leaving
        return visitors.scores[0].copy(), left, truncated, visitors.info()

    def _observation(self) -> Observation:
        return self._visitors.observation()


class SlateClicksVector(_SlateVector):
    _single = SlateClicks


class SlateReplayVector(_SlateVector):
    _single = SlateReplay


class SlateSessionsVector(_SlateVector):
    _single = SlateSessions
