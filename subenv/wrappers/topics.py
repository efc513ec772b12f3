"""Slates, chosen by a weight for each topic."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from .. import _checks as check
from .._errors import InputError
from .._types import Bools, Info, Ints, Observation
from ..envs.slates.greedy import greedy_slates
from ..envs.slates.task import SlateTask


class TopicActions(
    gym.Wrapper[Observation, Any, Observation, Any], gym.utils.RecordConstructorArgs
):
    """Offers a slate environment with a weight from -1 to 1 for each topic as its action.

    It plays the greedy slate for those weights among the available items. Weights outside the box
    are clipped.

    Args:
        env: a slate environment.

    >>> env = gym.make("subenv/SlateClicks-v0", topics=np.eye(3), preferences=[0, 0, 1], k=2)
    >>> _ = (env := TopicActions(env)).reset(seed=0)
    >>> env.step([-1.0, 0.9, 0.2])[0]["clicks"]
    array([0., 1.])
    """

    def __init__(self, env: gym.Env[Observation, Any]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._task = _task_of(self, getattr(env.unwrapped, "task", None), env.action_space)
        self.action_space = topic_space(self._task)
        self._available: Bools | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        self._available = _available(observation)
        return observation, info

    def step(self, action: Any) -> tuple[Observation, Any, bool, bool, Info]:
        step = self.env.step(slates_for(self._task, action, self._available)[0])
        self._available = _available(step[0])
        return step


class VectorTopicActions(VectorWrapper):
    """`TopicActions` for a vector environment. All its slates are filled in one kernel.

    Args:
        env: a vector of slate environments.
    """

    def __init__(self, env: VectorEnv[Any, Any, Any]) -> None:
        if not isinstance(env, VectorEnv):
            raise InputError(f"{env} is no vector environment: use TopicActions")
        super().__init__(env)
        core: Any = env.unwrapped
        task = (
            core.get_attr("task")[0] if hasattr(core, "get_attr") else getattr(core, "task", None)
        )
        self._task = _task_of(self, task, env.single_action_space)
        self.single_action_space = topic_space(self._task)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self._available: Bools | None = None

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Info]:
        observations, info = self.env.reset(seed=seed, options=options)
        self._available = _available(observations)
        return observations, info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        step = self.env.step(slates_for(self._task, actions, self._available, self.num_envs))
        self._available = _available(step[0])
        return step


def topic_space(task: SlateTask) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (len(task.topic_names),), np.float32)


def slates_for(
    task: SlateTask, action: Any, available: Bools | None, count: int | None = None
) -> Ints:
    """Return a slate for each of `count` rows of weights or, without a count, for the one row."""
    axes: dict[str, int | None] = {} if count is None else {"environments": count}
    axes["topics"] = len(task.topic_names)
    if type(action) is np.ndarray and action.dtype.kind == "f":
        action = action.astype(float).clip(-1, 1)
    known = [()] * (len(axes) - 1) + [[task.topic_names]]
    weights = check.array("the action", action, axes, -np.inf, known=known).clip(-1, 1)
    rows = None if available is None else np.atleast_2d(available)
    return greedy_slates(task, np.atleast_2d(weights), rows)


def _available(observation: Any) -> Bools | None:
    given = observation.get("available") if isinstance(observation, dict) else None
    return None if given is None else np.array(given, bool)


def _task_of(wrapper: object, task: object, space: spaces.Space[Any]) -> SlateTask:
    if not isinstance(task, SlateTask) or space != task.action_space:
        raise InputError(f"{type(wrapper).__name__} needs a slate environment that takes slates")
    return task
