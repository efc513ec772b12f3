"""How to build an environment, with every name and option checked beforehand."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec, load_env_creator

from .._agent import Agent
from .._agent_building.spec import AgentSpec, Env, parameters_of
from .._utils import checks as check
from .._utils.errors import InputError
from ..envs import ENVIRONMENTS
from ..envs.base import Environment
from ..results.stored_settings import Table
from .definition import FILES

MISFITS = (ValueError, LookupError, TypeError, AttributeError)
"""What an agent raises at once, in an environment that it was not written for."""


@dataclass(frozen=True)
class EnvConfig:
    """An environment and its options. `kind` is its id, or the environment if it is built.

    An id that the user registered has its `spec`, since other processes do not know it.
    """

    kind: str | Env
    options: Table
    spec: EnvSpec | None = None

    def table(self) -> Table:
        """Return all that decides what is built."""
        table = {"id": self.kind, **self.options}
        if spec := self.spec:
            wrappers = [
                [load_env_creator(wrapper.entry_point), wrapper.kwargs]
                for wrapper in spec.additional_wrappers
            ]
            table["entry_point"] = spec.entry_point
            table["registered with"] = [spec.max_episode_steps, wrappers]
        return table

    def files(self) -> Sequence[str]:
        """Return the options that name data. A user's environment may have its own `log`."""
        is_ours = self.spec is None or str(
            getattr(self.spec.entry_point, "__module__", "")
        ).startswith("subenv.")
        return FILES if is_ours else ("data",)

    def build(self, instance_offset: int = 0) -> Env:
        if not isinstance(self.kind, str):
            return self.kind
        options = dict(self.options)
        if instance_offset:
            options["instance_seed"] = options.get("instance_seed", 0) + instance_offset
        return _checked(gym.make(self.spec or self.kind, **options))


def first_step(env: Env, agent: Agent) -> Any:
    """Let an agent act and observe once, and return its action."""
    observation, info = env.reset(seed=0)
    agent.reset(observation, info)
    action = agent.act(observation)
    observation, reward, _, _, info = env.step(action)
    agent.observe(action, observation, cast(float, reward), info)
    return action


def check_fit(env: Env, spec: AgentSpec) -> None:
    """Build an agent once. Under a wrapper that changes the spaces, also try its first action."""
    task = env.get_wrapper_attr("task")
    plain = (env.action_space, env.observation_space) == (task.action_space, task.observation_space)
    if not plain:
        env = copy.deepcopy(env)
    agent = spec.build(env, seed=0)
    if plain:
        return
    try:
        action = first_step(env, agent)
        if env.action_space != task.action_space and np.shape(action) != env.action_space.shape:
            raise InputError(f"it acts in {task.action_space}")
    except MISFITS as error:
        raise InputError(
            f"{type(env).__name__} changes the actions or the observations, and this agent does "
            f"not know of it ({error}). Give the plain environment: TrainedPolicy knows subenv's "
            "wrappers by a policy's spaces"
        ) from None


def checked_env_config(table: Table) -> EnvConfig:
    options = dict(table)
    kind = options.pop("id", None)
    if isinstance(kind, gym.Env):
        if options:
            raise InputError(f"an environment that is built takes no {next(iter(options))}")
        return EnvConfig(_checked(kind), {})
    if kind is None:
        raise InputError('"id" is missing. Write, for example, id = "subenv/AdPlacement-v0"')
    id_ = str(kind).removeprefix("subenv:")
    if id_ not in gym.registry or str(gym.spec(id_).entry_point).startswith("gymnasium."):
        check.one_of("environment", id_, ENVIRONMENTS)
    known = env_options(id_)
    if "data" in options and "data" not in known and "**" not in known:
        readers = ", ".join(other for other in ENVIRONMENTS if "data" in env_options(other))
        raise InputError(f"{id_} takes no data. These do: {readers}")
    for name in options:
        if "**" not in known:
            check.one_of("option", name, known)
    if "max_episode_steps" in options:
        options["max_episode_steps"] = check.integer(
            "max_episode_steps", table["max_episode_steps"]
        )
    if id_ in ENVIRONMENTS:
        return EnvConfig(id_, options)
    spec = gym.spec(id_)
    return EnvConfig(
        id_, spec.kwargs | options, replace(spec, entry_point=_creator(id_), kwargs={})
    )


def _checked(env: Env) -> Env:
    if not isinstance(env.unwrapped, Environment):
        raise InputError(f"{env} is not one of subenv's environments")
    return env


def _creator(id_: str) -> Any:
    entry_point = gym.spec(id_).entry_point
    return entry_point if callable(entry_point) else load_env_creator(str(entry_point))


def env_options(id_: str) -> list[str]:
    return [*parameters_of(_creator(id_)), "max_episode_steps", "disable_env_checker"]


def run_seeds(seed: int, run: int) -> tuple[int, int]:
    """Return the seeds of a run's users and of its agent. All agents get the same pair."""
    users, agent = np.random.SeedSequence([seed, run]).generate_state(2)
    return int(users), int(agent)
