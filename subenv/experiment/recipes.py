"""How to build an environment, with every name and option checked beforehand."""

import copy
from dataclasses import dataclass
from typing import cast

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator

from .. import _checks as check
from .._building.agents import AgentRecipe, Env, parameters_of
from .._errors import InputError
from ..envs import ENVIRONMENTS
from ..envs.base import Environment
from ..results.descriptions import Table


@dataclass(frozen=True)
class EnvRecipe:
    """`kind` is an id, or an environment that is ready."""

    kind: str | Env
    options: Table

    def build(self, instance_offset: int = 0) -> Env:
        if not isinstance(self.kind, str):
            return self.kind
        options = dict(self.options)
        if instance_offset:
            options["instance_seed"] = options.get("instance_seed", 0) + instance_offset
        return gym.make(self.kind, **options)


def check_fit(env: Env, recipe: AgentRecipe) -> None:
    """Build an agent once. Under a wrapper that changes the spaces, also try its first action."""
    task = env.get_wrapper_attr("task")
    plain = (env.action_space, env.observation_space) == (task.action_space, task.observation_space)
    agent = recipe.build(env := env if plain else copy.deepcopy(env), seed=0)
    if plain:
        return
    try:
        agent.reset(*(first := env.reset(seed=0)))
        step = env.step(action := agent.act(first[0]))
        if env.action_space != task.action_space and np.shape(action) != env.action_space.shape:
            raise InputError(f"it acts in {task.action_space}")
        agent.observe(action, step[0], cast(float, step[1]), step[4])
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{type(env).__name__} changes the actions or the observations, and this agent does "
            f"not know of it ({error}). Give the plain environment: TrainedPolicy knows subenv's "
            "wrappers by a policy's spaces"
        ) from None


def env_recipe(table: Table) -> EnvRecipe:
    options = dict(table)
    kind = options.pop("id", None)
    if isinstance(kind, gym.Env):
        if not isinstance(kind.unwrapped, Environment):
            raise InputError(f"{kind} is not one of subenv's environments")
        if options:
            raise InputError(f"an environment that is built takes no {next(iter(options))}")
        return EnvRecipe(kind, {})
    if kind is None:
        raise InputError('"id" is missing. Write, for example, id = "subenv/AdPlacement-v0"')
    id_ = check.one_of("environment", str(kind).removeprefix("subenv:"), ENVIRONMENTS)
    if "data" in options and "data" not in env_options(id_):
        readers = ", ".join(other for other in ENVIRONMENTS if "data" in env_options(other))
        raise InputError(f"{id_} takes no data. These do: {readers}")
    for name in options:
        check.one_of("option", name, env_options(id_))
    if "max_episode_steps" in options:
        options["max_episode_steps"] = check.whole("max_episode_steps", table["max_episode_steps"])
    return EnvRecipe(id_, options)


def env_options(id_: str) -> list[str]:
    names = list(parameters_of(load_env_creator(str(gym.spec(id_).entry_point))))
    return [*names, "max_episode_steps", "disable_env_checker"]


def run_seeds(seed: int, run: int) -> tuple[int, int]:
    """Return the seeds of a run's users and of its agent. All agents get the same pair."""
    users, agent = np.random.SeedSequence([seed, run]).generate_state(2)
    return int(users), int(agent)
