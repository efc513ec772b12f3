"""What an agent may know about an environment."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.immutable import Shared
from .._utils.pandas_alignment import aligned, labels_of
from .._utils.pickling import Restorable
from .._utils.types import Bools, Floats, Ints, Items, Observation


@dataclass(frozen=True, kw_only=True, eq=False)
class Task(Shared, Restorable, ABC):
    """What an agent may know of an environment. Each family adds what its agents need."""

    family: ClassVar[str]
    action_space: spaces.Space[Any] = field(repr=False)
    """As the environment's."""
    observation_space: spaces.Dict = field(repr=False)
    """As the environment's."""
    item_names: tuple[str, ...] = field(repr=False)
    """A name for each item. An item is its index here."""
    item_ids: tuple[Any, ...] = field(repr=False)
    """The items' ids in the user's data, or their indices where there are none."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        self.__post_init__()

    @property
    def n_items(self) -> int:
        return len(self.item_names)

    @abstractmethod
    def random_action(self, observation: Observation, rng: np.random.Generator) -> Any:
        """Return a sensible action drawn blindly: never a repeat, and never a masked one."""


@dataclass(frozen=True, kw_only=True, eq=False)
class ListTask(Task):
    """A task in which each of `rounds` actions is a list of `k` items."""

    k: int
    rounds: int

    def random_action(self, observation: Observation, rng: np.random.Generator) -> Ints:
        available = available_in(self, observation)
        if available is None:
            return rng.choice(self.n_items, self.k, replace=False)
        allowed = np.flatnonzero(available)
        if len(allowed) >= self.k:
            return rng.choice(allowed, self.k, replace=False)
        return np.append(rng.permutation(allowed), np.flatnonzero(~available))[: self.k]


@dataclass(frozen=True, kw_only=True, eq=False)
class MaskedTask(Task):
    """A task in which each action is one of the items that `action_mask` allows."""

    def random_action(self, observation: Observation, rng: np.random.Generator) -> int:
        allowed = np.flatnonzero(observation["action_mask"])
        return int(allowed[rng.integers(len(allowed))])


def checked_items(task: Task, items: Items) -> Ints:
    """Return a user's list of items, once it is safe to hand to a kernel."""
    values = np.asarray(items if is_flat(items) else [None])
    listed = values.tolist()
    if not all(type(item) is int and 0 <= item < task.n_items for item in listed):
        raise InputError(
            f"{check.short_repr(items)} is not a list of items from 0 to {task.n_items - 1}"
        )
    return values.astype(np.int64)


def topic_arrays(
    topics: ArrayLike, preferences: Any, topic_names: Sequence[Any] | None = None
) -> tuple[Floats, Floats]:
    """Check a user's (items, topics) and (users, topics). One user may come as a vector."""
    probabilities = check.array("topics", topics, {"items": None, "topics": None}, 0, 1)
    if preferences is None:
        raise InputError("topics needs preferences too: an array of (users, topics)")
    known = [topic_names, labels_of(topics, 1)]
    if is_flat(preferences):
        preferences = [aligned("preferences", preferences, known)]
    elif isinstance(preferences, list | tuple):
        preferences = [aligned("preferences", row, known) for row in preferences]
    axes = {"users": None, "topics": probabilities.shape[1]}
    return probabilities, check.array("preferences", preferences, axes, known=[(), known])


def is_flat(value: Any) -> bool:
    """Tell a list of single values from a table, and from what is neither."""
    listed = isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1
    return listed and all(map(np.isscalar, value))


def own_items(
    n_items: int, item_names: Sequence[str] | None, table: Any = None, axis: int = 0
) -> tuple[tuple[str, ...], tuple[Any, ...]]:
    """Return the names and ids of the items of a user's array. A DataFrame's labels are the ids."""
    labels = labels_of(table, axis)
    given = labels if item_names is None else item_names
    names = check.names("item_names", given, n_items, "item", [labels])
    return names, labels or tuple(range(n_items))


def available_in(task: Task, observation: Observation) -> Bools | None:
    """Return which items may be shown, or None if the observation does not say."""
    if (given := observation.get("available")) is None:
        return None
    if type(given) is np.ndarray and given.shape == (task.n_items,) and given.itemsize == 1:
        return given.astype(bool)
    known = [[task.item_ids, task.item_names]]
    return check.booleans('observation["available"]', given, {"items": task.n_items}, known)
