"""A trained policy as an agent."""

import inspect
from typing import Any

import numpy as np
from gymnasium import spaces

from subenv import InputError
from subenv import _checks as check
from subenv._types import Info, Observation, Seed
from subenv.envs.task import ListTask, Task
from subenv.wrappers import partway

from .base import BuiltIn


class TrainedPolicy(BuiltIn):
    """Plays any object with a `predict` method, such as a model of Stable-Baselines3.

    `predict(observation)` returns an action, or a pair of an action and a recurrent state. It is
    also given those of `deterministic`, `action_masks`, `state` and `episode_start` that it names.
    A policy with a `Discrete` action space builds a list as it would under `OneItemPerStep`.

    Args:
        policy: the object. In a scenario, "file.py:name".
        deterministic: if false, the policy's own randomness is not covered by the run's seed.
    """

    def __init__(
        self, task: Task, seed: Seed = None, *, policy: Any, deterministic: bool = True
    ) -> None:
        super().__init__(task, seed)
        if isinstance(policy, type) or not callable(getattr(policy, "predict", None)):
            raise InputError(
                f"policy must be an object with a predict method, not {check.shown(policy)}. "
                'Load a saved model in a Python file, and write policy = "file.py:model"'
            )
        self._policy, self._deterministic = policy, check.flag("deterministic", deterministic)
        self._keywords = set(inspect.signature(policy.predict).parameters)
        space = getattr(policy, "action_space", task.action_space)
        self._by_item = isinstance(task, ListTask) and space == spaces.Discrete(task.n_items)
        if space != task.action_space and not self._by_item:
            raise InputError(f"the policy acts in {space}, but this task in {task.action_space}")
        self._state: Any = None

    def reset(self, observation: Observation, info: Info) -> None:
        self._state = None

    def act(self, observation: Observation) -> Any:
        if not self._by_item:
            return self._predict(observation)
        items: list[int] = []
        for _ in range(self.task.k):
            items.append(int(self._predict(partway(self.task, observation, items))))
        return np.array(items)

    def _predict(self, observation: Observation) -> Any:
        offered = {
            "deterministic": self._deterministic,
            "state": self._state,
            "episode_start": np.array([self._state is None]),
        }
        if "action_mask" in observation:
            offered["action_masks"] = observation["action_mask"].astype(bool)
        named = {key: value for key, value in offered.items() if key in self._keywords}
        action = self._policy.predict(observation, **named)
        # A list of two items may come as a tuple too, but a state is never one whole number.
        if isinstance(action, tuple) and len(action) == 2 and not np.isscalar(action[1]):
            action, self._state = action
        return action
