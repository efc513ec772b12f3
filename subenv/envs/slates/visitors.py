"""The state of some people who visit. A single environment has one, and a vector many."""

from typing import Any

import numpy as np

from ..._types import Bools, Floats, Info, Ints, Observation
from .audience import Audience
from .clicks import keyed_uniforms, summarise, visits


class Visitors:
    """People who click as the model says. Each array has a row for each of them.

    Attributes:
        scores: three rows from the last visit: clicks, expected clicks, and topics covered.
    """

    keyed = False
    """Whether each person's noise comes from a key, and not from the environment's generator."""

    def __init__(self, audience: Audience, task: Any, count: int) -> None:
        self.audience, self.task = audience, task
        d = len(task.topic_names)
        self.users, self.rounds = np.zeros((2, count), np.int64)
        self.keys = np.zeros(count, np.uint64)
        self.weights, self.awake = np.zeros((count, d)), np.ones((count, d))
        self.unspent, self.likes = np.ones((2, count, 0), bool)
        self.totals, self.clicks = np.zeros((count, 2, d)), np.zeros((count, task.k))
        self.benchmarks, self.scores = np.zeros(count), np.zeros((3, count))
        self._benchmark_of: dict[int, float] = {}
        self.weights[:] = audience.preferences[0]

    def begin(self, members: Ints, users: list[int], rngs: list[np.random.Generator]) -> None:
        self.users[members], self.weights[members] = users, self.audience.preferences[users]
        self.rounds[members], self.totals[members], self.clicks[members] = 0, 0.0, 0.0
        if self.keyed:
            self.keys[members] = [rng.bit_generator.random_raw() for rng in rngs]
        else:
            self.benchmarks[members] = [self._benchmark(user) for user in users]

    def visit(self, slates: Ints, uniforms: Floats | None = None) -> Bools | None:
        """Show everybody a slate, and mark those who leave, if any can."""
        task = self.task
        if uniforms is None:
            uniforms = keyed_uniforms(self.keys, self.rounds, task.k)
        self.scores = visits(
            task.topics,
            task.attention,
            task.click_model == "cascade",
            self.weights,
            self.awake,
            self.unspent,
            self.likes,
            slates,
            uniforms,
            self.totals,
            self.clicks,
        )
        self.rounds += 1
        return None

    def observation(self) -> Observation:
        shown, clicked = np.empty(self.weights.shape), np.empty(self.weights.shape)
        summarise(self.totals, shown, clicked)
        return {"clicked": clicked, "clicks": self.clicks.copy(), "shown": shown}

    def info(self) -> Info:
        expected = self.scores[1].copy()
        return {"expected_reward": expected, "regret": self.benchmarks - expected}

    def expected_reward(self, slate: Ints, weights: Floats | None = None) -> float:
        """Return what a slate would earn now from the first person, or from these weights."""
        task, k = self.task, len(slate)
        return float(
            visits(
                task.topics,
                task.attention if k == task.k else np.pad(task.attention, (0, k), "edge"),
                task.click_model == "cascade",
                self.weights if weights is None else np.array([weights]),
                self.awake,
                self.unspent[:1].copy(),
                self.likes,
                slate[None],
                np.ones((1, k)),
                self.totals[:1].copy(),
                np.empty((1, k)),
            )[1, 0]
        )

    def _benchmark(self, user: int) -> float:
        if user not in self._benchmark_of:
            slate = self.audience.greedy_slate(user, self.task.k)
            self._benchmark_of[user] = self.expected_reward(slate, self.audience.preferences[user])
        return self._benchmark_of[user]
