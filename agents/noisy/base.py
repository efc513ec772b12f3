"""The base class of the noisy agents, which runs a generator behind `act` and `observe`."""

import math
from abc import abstractmethod
from array import array
from collections.abc import Callable, Generator
from typing import Any, ClassVar, TypeVar, cast

import numpy as np

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs import NOISY
from subenv.envs.noisy.task import MOST_DOUBLINGS, NoisyTask

from ..base import BuiltIn

T = TypeVar("T")
Script = Generator[Ints, float, T]
"""Yields actions, is sent their answers, and returns a T."""

_BATCH_SHARE = 16
"""A batch is at most a sixteenth of the answers so far, which bounds the waste."""


class _Selector(BuiltIn):
    """An agent for noisy selection, whose algorithm is the generator `_select`.

    Args:
        epsilon: the total error allowed in $f(S)$.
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
    _learns = True
    _answers: "array[float] | None" = None
    """Those of this episode, once it has begun."""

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
        name = type(self).__name__
        way_out = "HalvingGreedy, ExpGreedy and UniformGreedy fit it"
        if self._needs and task.feedback != "values":
            raise InputError(f"{name} needs values, but this task gives preferences. {way_out}")
        if self._needs == "features" and task.topics is None:
            raise InputError(f"{name} needs features: give topics, or data with them. {way_out}")
        self.epsilon = check.positive("epsilon", epsilon)
        self.delta = check.positive("delta", delta, below=1)
        self._batch = check.flag("batch", batch)
        self._budget = math.inf if budget is None else check.integer("budget", budget)
        least = self._least_budget()
        if self._budget < least:
            raise InputError(
                f"budget is {budget:,}, too small to ask about every candidate item once, "
                f"with {task.n_items:,} items and {task.k} picks. That takes {least:,} queries"
            )
        self._shuffle_ties()
        self.reset({}, {})

    @abstractmethod
    def _select(self) -> Script[None]:
        """The algorithm. All that is random in it goes through `_recorded_draw`."""

    def _least_budget(self) -> int:
        return self.task.n_items * self.task.k * self._queries_an_answer

    def reset(self, observation: Observation, info: Info) -> None:
        self._begin()
        self._script: Script[None] | None = None
        self._answers = None
        self._draws: list[Any] = []
        self._last = None

    def act(self, observation: Observation) -> Ints:
        self._resume()
        self._last = self._action.tobytes()
        return self._action.copy()

    def _learn(self, action: Ints, answer: Floats, info: Info) -> None:
        self._refuse_unless_last(action)
        script, answers = self._resume()
        answers.append(answer[0])
        try:
            self._action = script.send(answers[-1])
        except StopIteration:
            self._script = self._answers = None
        self._last = None

    def __getstate__(self) -> dict[str, Any]:
        """A generator cannot be copied. The copy runs its own again, on the same answers."""
        return {**vars(self), "_script": None}

    def _resume(self) -> tuple[Script[None], "array[float]"]:
        """Return the generator and its answers. After a copy, replay those to a new generator."""
        if self._answers is None:
            self._script = None
            self._answers = array("d")
            self._draws = []
        if self._script is None:
            self._begin()
            self._script = self._select()
            self._drawn = 0
            self._action = next(self._script)
            for answer in self._answers:
                self._action = self._script.send(answer)
        return self._script, self._answers

    def _begin(self) -> None:
        self.picks: list[int] = []
        self.queries = 0
        self._allot_budget()

    def _recorded_draw(self, draw: Callable[[], T]) -> T:
        """Return a random draw, and the same one when the answers are replayed."""
        if self._drawn == len(self._draws):
            self._draws.append(draw())
        self._drawn += 1
        return cast(T, self._draws[self._drawn - 1])

    def ask(self, item: int, count: int = 1, after: int | None = None) -> Script[float]:
        """Return the mean of any number of answers, asked for in powers of 2."""
        total = 0.0
        left = count
        while left:
            times = 1 << min(left.bit_length() - 1, MOST_DOUBLINGS) if self._batch else 1
            total += times * (yield self.task.ask(item, times, after))
            self.queries += times
            left -= times
        return total / count

    def _pick(self, item: int) -> Script[None]:
        self.picks.append(int(item))
        self._allot_budget()
        yield self.task.pick(item)

    def _unpicked(self) -> Ints:
        items = self._items_in_order()
        return items[~np.isin(items, self.picks)]

    def _best_unpicked(self, estimates: Floats) -> int:
        unpicked = self._unpicked()
        return int(unpicked[estimates[unpicked].argmax()])

    def next_batch(self, so_far: float) -> int:
        """Return how many answers to get next, or 0 if this pick's share of the budget is spent."""
        share = int(so_far) // _BATCH_SHARE if self._batch else 0
        return int(min(1 << max(share.bit_length() - 1, 0), self._affordable()))

    def _affordable(self) -> float:
        left = self._limit - self.queries
        return left if left == math.inf else left // self._queries_an_answer

    def _allot_budget(self) -> None:
        picks_left = max(self.task.k - len(self.picks), 1)
        self._limit = self.queries + (self._budget - self.queries) / picks_left
