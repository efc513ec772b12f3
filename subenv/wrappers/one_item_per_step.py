"""A wrapper in which a list is chosen one item at a time."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from .._utils.errors import InputError
from .._utils.types import Bools, Info, Observation
from ..envs.base import checked_action
from ..envs.task import ListTask, available_in
from .vector_checks import refuse_vector


class OneItemPerStep(
    gym.Wrapper[Observation, Any, Observation, Any], gym.utils.RecordConstructorArgs
):
    """A wrapper that makes a ranking or slate environment `Discrete`, so masks can forbid repeats.

    The mask also forbids the items that are not `available`, while any others are left.

    The observation gains `action_mask`, and `position`: the share of the list that is filled.
    The k-th item plays the list. Until then the reward is 0, and the info's values are empty or 0.

    Args:
        env: a ranking or slate environment.

    >>> env = OneItemPerStep(gym.make("subenv/AdPlacement-v0", n_actions=3))
    >>> _ = env.reset(seed=0)
    >>> env.step(1)[0]["action_mask"]
    array([1, 0, 1], dtype=int8)
    """

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        refuse_vector(env, "OneItemPerStep")
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        task = getattr(env.unwrapped, "task", None)
        if not isinstance(task, ListTask) or not isinstance(env.observation_space, spaces.Dict):
            raise InputError(f"OneItemPerStep needs a ranking or slate environment, not {env}")
        if not isinstance(env.action_space, spaces.MultiDiscrete):
            raise InputError(
                f"OneItemPerStep plays lists, but the actions here are {env.action_space}. "
                "Leave out the wrapper that changes them"
            )
        self._task = task
        self.action_space = spaces.Discrete(task.n_items)
        added: dict[str, spaces.Space[Any]] = {
            "action_mask": spaces.MultiBinary(task.n_items),
            "position": spaces.Box(0.0, 1.0, (1,), np.float64),
        }
        self.observation_space = spaces.Dict({**env.observation_space, **added})
        self._items: list[int] = []
        self._last: Observation | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        self._last, info = self.env.reset(seed=seed, options=options)
        self._items = []
        return partway(self._task, self._last, []), info

    def step(self, action: Any) -> tuple[Observation, Any, bool, bool, Info]:
        if self._last is None:
            raise gym.error.ResetNeeded("no episode is running: call reset() first")
        self._items.append(checked_action(self.action_space, action))
        if len(self._items) < self._task.k:
            idle = self.env.get_wrapper_attr("idle_info")()
            return partway(self._task, self._last, self._items), 0.0, False, False, idle
        items = self._items
        self._items = []
        observation, reward, terminated, truncated, info = self.env.step(np.array(items))
        self._last = None if terminated or truncated else observation
        return partway(self._task, observation, []), reward, terminated, truncated, info

    def action_masks(self) -> Bools:
        return _mask(self._task, self._last or {}, self._items)


def partway(task: ListTask, observation: Observation, items: list[int]) -> Observation:
    """Return what `OneItemPerStep` shows once some items of a list are chosen."""
    mask = _mask(task, observation, items).view(np.int8)
    copies = {key: values.copy() for key, values in observation.items()}
    return {**copies, "action_mask": mask, "position": np.array([len(items) / task.k])}


def _mask(task: ListTask, observation: Observation, items: list[int]) -> Bools:
    unused = np.ones(task.n_items, bool)
    unused[items] = False
    available = available_in(task, observation)
    if available is None:
        return unused
    allowed = unused & available
    return allowed if allowed.any() else unused
