"""Wrappers in which a slate is chosen by a weight for each topic."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from gymnasium.vector import VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.types import Bools, Info, Ints, Observation
from ..envs.slates.greedy import greedy_slates
from ..envs.slates.task import SlateTask
from .vector_checks import refuse_vector, vector_task


class TopicActions(
    gym.Wrapper[Observation, Any, Observation, Any], gym.utils.RecordConstructorArgs
):
    """A wrapper of a slate environment whose action is a weight from -1 to 1 for each topic.

    It plays the greedy slate for those weights among the available items. Weights outside the box
    are clipped.

    Args:
        env: a slate environment.
        keep_available: False drops `available` from the observation, and adds `spent`, the share of
            the items already shown. A policy's input then does not grow with the catalogue.

    >>> env = gym.make("subenv/SlateClicks-v0", topics=np.eye(3), preferences=[0, 0, 1], k=2)
    >>> env = TopicActions(env)
    >>> _ = env.reset(seed=0)
    >>> env.step([-1.0, 0.9, 0.2])[0]["clicks"]
    array([0., 1.])
    """

    _drops_available = False

    def __init__(self, env: gym.Env[Observation, Any], keep_available: bool = True) -> None:
        refuse_vector(env, "TopicActions", has_vector_form=True)
        recorded = {} if keep_available is True else {"keep_available": keep_available}
        gym.utils.RecordConstructorArgs.__init__(self, **recorded)
        super().__init__(env)
        self._task = _task_of(self, getattr(env.unwrapped, "task", None), env.action_space)
        self.action_space = topic_space(self._task)
        if _drops(keep_available, env.observation_space):
            self._drops_available = True
            self.observation_space = spent_space(env.observation_space)
        self._available: Bools | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        observation, info = self.env.reset(seed=seed, options=options)
        return self._passed_on(observation), info

    def step(self, action: Any) -> tuple[Observation, Any, bool, bool, Info]:
        step = self.env.step(slates_for(self._task, action, self._available)[0])
        return self._passed_on(step[0]), *step[1:]

    def _passed_on(self, observation: Observation) -> Observation:
        self._available = _available(observation)
        return with_spent(observation) if self._drops_available else observation


class VectorTopicActions(VectorWrapper):
    """`TopicActions` for a vector environment. All its slates are filled in one kernel.

    Args:
        env: a vector of slate environments.
        keep_available: as for `TopicActions`.
    """

    _drops_available = False

    def __init__(self, env: VectorEnv[Any, Any, Any], keep_available: bool = True) -> None:
        if not isinstance(env, VectorEnv):
            raise InputError(f"{env} is no vector environment: use TopicActions")
        super().__init__(env)
        self._task = _task_of(self, vector_task(env), env.single_action_space)
        self.single_action_space = topic_space(self._task)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        if _drops(keep_available, env.single_observation_space):
            self._drops_available = True
            self.single_observation_space = spent_space(env.single_observation_space)
            self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self._available: Bools | None = None

    def reset(self, *, seed: Any = None, options: Info | None = None) -> tuple[Any, Info]:
        observations, info = self.env.reset(seed=seed, options=options)
        return self._passed_on(observations), info

    def step(self, actions: Any) -> tuple[Any, Any, Any, Any, Info]:
        step = self.env.step(slates_for(self._task, actions, self._available, self.num_envs))
        info = step[4]
        if self._drops_available and "final_obs" in info:
            for member in np.flatnonzero(info["_final_obs"]):
                info["final_obs"][member] = with_spent(info["final_obs"][member])
        return self._passed_on(step[0]), *step[1:]

    def _passed_on(self, observations: Observation) -> Observation:
        self._available = _available(observations)
        return with_spent(observations) if self._drops_available else observations


def topic_space(task: SlateTask) -> spaces.Box:
    return spaces.Box(-1.0, 1.0, (len(task.topic_names),), np.float32)


def spent_space(space: Any) -> spaces.Dict:
    kept = {key: part for key, part in space.spaces.items() if key != "available"}
    return spaces.Dict({**kept, "spent": spaces.Box(0.0, 1.0, (1,), np.float64)})


def with_spent(observation: Observation) -> Observation:
    """Return an observation, or a batch of them, with `spent` in place of `available`."""
    kept = dict(observation)
    available = kept.pop("available")
    left = np.asarray(available).sum(axis=-1, keepdims=True, dtype=np.int32)
    return kept | {"spent": 1 - left / np.shape(available)[-1]}


def _drops(keep_available: bool, space: Any) -> bool:
    has_it = isinstance(space, spaces.Dict) and "available" in space.spaces
    return not check.flag("keep_available", keep_available) and has_it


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
