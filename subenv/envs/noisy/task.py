"""What agents for noisy selection may know, and how their actions are written."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Floats, Ints, Items, Observation
from ...objectives import Objective
from .. import NOISY
from ..task import Task, checked_items

MOST_DOUBLINGS = 40
_ASK = 0
_PICK = 1


class Move(NamedTuple):
    """An action, read back. `times` is 0 for a pick, and `other` is None for a random one."""

    item: int
    times: int
    after: int
    other: int | None


@dataclass(frozen=True, kw_only=True, eq=False)
class NoisyTask(Task):
    """What an agent knows of a noisy problem, and how it writes its actions.

    An action is [0 to ask or 1 to pick, item, prefix length, j], to ask 2^j times.

    With preferences a fifth number names the other item, and n stands for a random one.
    A prefix longer than the picks so far means all of them.
    """

    family = NOISY
    k: int
    feedback: str
    """ "values" or "preferences"."""
    noise_bound: float
    """R, the sub-Gaussian constant of one answer."""
    beta: float | None
    """With preferences, their sharpness, if it is known."""
    topics: Floats | None = field(repr=False)
    """(items, topics), where $f = w·F(S)$ for the topic coverage F."""
    weight_bound: float | None
    """W, which bounds the norm of that w."""

    def pick(self, item: int) -> Ints:
        return self._action(_PICK, item, 1, None, None)

    def ask(self, item: int, times: int = 1, after: int | None = None) -> Ints:
        """Ask for an item's gain after the first `after` picks, by default all of them.

        `times` is a power of 2. With preferences, each time compares it with a random other item.
        """
        return self._action(_ASK, item, times, after, None)

    def compare(self, item: int, other: int, times: int = 1, after: int | None = None) -> Ints:
        """Ask whether an item adds more than another."""
        if self.feedback != "preferences":
            raise InputError("this task answers with values: use ask, or PreferenceQueries-v0")
        other = check.integer("other", other, 0, self.n_items - 1)
        return self._action(_ASK, item, times, after, other)

    def features(self, chosen: Items = ()) -> Floats:
        """Return x(a|S) for every item a, so that f(a|S) = w·x(a|S)."""
        if self.topics is None:
            raise InputError("this task has no features: its function is not a topic coverage")
        members = np.unique(checked_items(self, chosen))
        features: Floats = self.topics * (1 - self.topics[members]).prod(axis=0)
        features[members] = 0.0
        return features

    def random_action(self, observation: Observation, rng: np.random.Generator) -> Ints:
        return self.pick(rng.choice(np.setdiff1d(np.arange(self.n_items), observation["picks"])))

    def _action(
        self, kind: int, item: int, times: int, after: int | None, other: int | None
    ) -> Ints:
        if type(times) is not int:
            times = check.integer("times", times)
        if not 0 < times <= 2**MOST_DOUBLINGS or times & (times - 1):
            raise InputError(f"times must be a power of 2, up to 2^{MOST_DOUBLINGS}, not {times}")
        action = [kind, item, self.k if after is None else after, int(times).bit_length() - 1]
        if self.feedback == "preferences":
            action.append(self.n_items if other is None else other)
        return np.array(action, np.int64)


def move_of(task: NoisyTask, action: Ints) -> Move:
    kind, item, after, doublings, *other = action.tolist()
    named = other[0] if other and other[0] < task.n_items else None
    times = 1 << doublings if kind == _ASK else 0
    return Move(item, times, after, named)


def observation_of(task: NoisyTask, answer: float, picks: list[int]) -> Observation:
    padded = picks + [-1] * (task.k - len(picks))
    return {"answer": np.array([answer]), "picks": np.array(padded, np.int64)}


def noisy_task(
    names: Sequence[str], ids: Sequence[Any], k: int, feedback: str, **known: Any
) -> NoisyTask:
    n = len(names)
    action_sizes = [2, n, k + 1, MOST_DOUBLINGS + 1]
    if feedback == "preferences":
        low, high = 0.0, 1.0
        action_sizes.append(n + 1)
    else:
        high = float(np.finfo(np.float32).max)
        low = -high
    observed: dict[str, spaces.Space[Any]] = {
        "answer": spaces.Box(low, high, (1,), np.float64),
        "picks": spaces.Box(-1, n - 1, (k,), np.int64),
    }
    return NoisyTask(
        action_space=spaces.MultiDiscrete(action_sizes),
        observation_space=spaces.Dict(observed),
        item_names=tuple(names),
        item_ids=tuple(ids),
        k=k,
        feedback=feedback,
        **known,
    )


def rivals(n_items: int, item: int, chosen: Sequence[int]) -> Ints:
    """Return the items that "a random other" is drawn from: those not chosen, or else itself."""
    free = np.ones(n_items, bool)
    free[[item, *chosen]] = False
    return np.flatnonzero(free) if free.any() else np.array([item])


@dataclass(frozen=True)
class NoisyOracle:
    """The hidden objective, which agents may not see."""

    objective: Objective
