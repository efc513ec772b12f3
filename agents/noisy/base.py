"""From an algorithm that asks, waits and asks again, to `act` and `observe`."""

import math
from abc import abstractmethod
from collections.abc import Generator
from typing import ClassVar, TypeVar

import numpy as np

from subenv import Agent, InputError
from subenv import _checks as check
from subenv._types import Floats, Info, Ints, Observation, Seed
from subenv.envs import NOISY
from subenv.envs.noisy.task import MOST_DOUBLINGS, NoisyTask

T = TypeVar("T")
Script = Generator[Ints, float, T]
"""Yields actions, is sent their answers, and returns a T."""

_BATCH_SHARE = 16
"""A batch is at most a sixteenth of the answers so far, which bounds the waste."""


class _Selector(Agent):
    """
    Args:
        epsilon: the total error allowed in f(S).
        delta: the probability with which the guarantee may fail.
        budget: the most queries to spend. A pick may use what is left over the picks that are
            left, and is then made by the estimates, with no guarantee.
        batch: false asks one at a time, as published.
    """

    family = NOISY
    task: NoisyTask
    _needs: ClassVar[str] = ""
    """ "values", "features" (which are of values too), or nothing."""
    _queries_an_answer = 1

    def __init__(
        self,
        task: NoisyTask,
        seed: Seed = None,
        *,
        epsilon: float = 0.1,
        delta: float = 0.05,
        budget: int | None = None,
        batch: bool = True,
    ) -> None:
        super().__init__(task, seed)
        name, way_out = type(self).__name__, "ExpGreedy and UniformGreedy fit any of these tasks"
        if self._needs and task.feedback != "values":
            raise InputError(f"{name} needs values, but this task gives preferences. {way_out}")
        if self._needs == "features" and task.topics is None:
            raise InputError(f"{name} needs features: give topics, or data with them. {way_out}")
        self.epsilon = check.positive("epsilon", epsilon)
        self.delta = check.positive("delta", delta, below=1)
        self._batch = check.flag("batch", batch)
        self._budget = math.inf if budget is None else check.whole("budget", budget)
        if self._budget < (least := task.n_items * task.k * self._queries_an_answer):
            raise InputError(
                f"budget is {budget:,}, too small to ask about each of {task.n_items:,} items once "
                f"for each of {task.k} picks. That takes {least:,} queries"
            )
        self.reset({}, {})

    @abstractmethod
    def _select(self) -> Script[None]:
        """The algorithm."""

    def reset(self, observation: Observation, info: Info) -> None:
        self.picks: list[int] = []
        self.queries = 0
        self._share_out()
        self._script: Script[None] | None = None  # a generator cannot be copied, so it waits

    def act(self, observation: Observation) -> Ints:
        if self._script is None:
            self._script = self._select()
            self._action = next(self._script)
        return self._action

    def observe(self, action: Ints, observation: Observation, reward: float, info: Info) -> None:
        if self._script is not None:
            try:
                self._action = self._script.send(float(observation["answer"][0]))
            except StopIteration:
                self._script = None

    def ask(self, item: int, count: int = 1, after: int | None = None) -> Script[float]:
        """Return the mean of any number of answers, asked for in powers of 2."""
        total, left = 0.0, count
        while left:
            times = 1 << min(left.bit_length() - 1, MOST_DOUBLINGS) if self._batch else 1
            total += times * (yield self.task.ask(item, times, after))
            self.queries, left = self.queries + times, left - times
        return total / count

    def _pick(self, item: int) -> Script[None]:
        self.picks.append(int(item))
        self._share_out()
        yield self.task.pick(item)

    def _unpicked(self) -> Ints:
        return np.delete(np.arange(self.task.n_items), self.picks)

    def _best_unpicked(self, estimates: Floats) -> int:
        return int((unpicked := self._unpicked())[estimates[unpicked].argmax()])

    def next_batch(self, so_far: float) -> int:
        """Return how many answers to get next, or 0 if this pick's share of the budget is spent."""
        share = int(so_far) // _BATCH_SHARE if self._batch else 0
        return int(min(1 << max(share.bit_length() - 1, 0), self._affordable()))

    def _affordable(self) -> float:
        left = self._limit - self.queries
        return left if left == math.inf else left // self._queries_an_answer

    def _share_out(self) -> None:
        picks_left = max(self.task.k - len(self.picks), 1)
        self._limit = self.queries + (self._budget - self.queries) / picks_left
