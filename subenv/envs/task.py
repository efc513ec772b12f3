"""What an agent may know about an environment."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from .._types import Ints, Observation


@dataclass(frozen=True, kw_only=True, eq=False)
class Task(ABC):
    """The part that all families share. Each family adds what its agents need."""

    family: ClassVar[str]
    action_space: spaces.Space[Any] = field(repr=False)
    observation_space: spaces.Dict = field(repr=False)
    item_names: tuple[str, ...] = field(repr=False)
    item_ids: tuple[Any, ...] = field(repr=False)
    """The items' ids in the user's data, or their indices where there are none."""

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
        return rng.choice(self.n_items, self.k, replace=False)
