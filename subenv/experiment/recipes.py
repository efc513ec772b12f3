"""How to build an environment or an agent, with every name and option checked beforehand."""

import copy
import importlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import load_env_creator

from .. import _checks as check
from .._agent import Agent
from .._errors import InputError
from ..envs import ENVIRONMENTS
from ..envs.base import Environment
from ..results.descriptions import Table
from .copies import own_copy
from .user_code import named_object

Env = gym.Env[Any, Any]
_GIVEN_BY_RUNNER = ("self", "task", "seed", "oracle")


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


@dataclass(frozen=True)
class AgentRecipe:
    kind: Callable[..., Agent]
    options: Table

    @property
    def needs_oracle(self) -> bool:
        return bool(getattr(self.kind, "needs_oracle", False))

    def build(self, env: Env, seed: int) -> Agent:
        oracle = {"oracle": env.get_wrapper_attr("oracle")} if self.needs_oracle else {}
        return self.kind(
            env.get_wrapper_attr("task"), seed=seed, **oracle, **own_copy(self.options)
        )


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
    names = list(_parameters(load_env_creator(str(gym.spec(id_).entry_point))))
    return [*names, "max_episode_steps", "disable_env_checker"]


def built_in_agents() -> dict[str, type[Agent]]:
    package = importlib.import_module("subenv_agents")
    found = {name: getattr(package, name) for name in package.__all__}
    return {
        n: kind for n, kind in found.items() if isinstance(kind, type) and issubclass(kind, Agent)
    }


def agent_kind(kind: Any, folder: Path) -> Callable[..., Agent]:
    if kind is None:
        raise InputError('"type" is missing. Write, for example, type = "RandomAgent"')
    if isinstance(kind, str) and (":" in kind or "." in kind):
        kind = named_object(kind, folder)
    elif isinstance(kind, str):
        kind = built_in_agents()[check.one_of("agent type", kind, built_in_agents())]
    if isinstance(kind, Agent):
        raise InputError(f"give the class {type(kind).__name__}, since each run builds its own")
    if not callable(kind) or (isinstance(kind, type) and not issubclass(kind, Agent)):
        raise InputError(f"{check.shown(getattr(kind, '__name__', kind))} is not a subenv.Agent")
    if inspect.isabstract(kind):
        missing = ", ".join(sorted(vars(kind)["__abstractmethods__"]))
        raise InputError(f"{kind.__name__} must define {missing}")
    build: Callable[..., Agent] = kind
    return build


def agent_recipe(kind: Callable[..., Agent], options: Table) -> AgentRecipe:
    recipe = AgentRecipe(kind, options)
    for name in options:
        if name in _GIVEN_BY_RUNNER:
            raise InputError(f"each run gives its agent the {name}, so it cannot be set here")
        if not takes_option(kind, name):
            raise check.unknown("option", name, _own_options(kind))
    given = dict.fromkeys(["seed", *options, *["oracle"] * recipe.needs_oracle])
    try:
        inspect.signature(kind).bind(None, **given)
    except TypeError as error:
        form = "task, seed=..., oracle=..." if recipe.needs_oracle else "task, seed=..."
        name = getattr(kind, "__name__", "it")
        raise InputError(f"cannot build {name}({form}, **options): {error}") from None
    return recipe


def takes_option(kind: Callable[..., Agent], name: str) -> bool:
    return not {name, "**"}.isdisjoint(_own_options(kind))


def run_seeds(seed: int, run: int) -> tuple[int, int]:
    """Return the seeds of a run's users and of its agent. All agents get the same pair."""
    users, agent = np.random.SeedSequence([seed, run]).generate_state(2)
    return int(users), int(agent)


def _own_options(kind: Callable[..., Agent]) -> list[str]:
    return [name for name in _parameters(kind) if name not in _GIVEN_BY_RUNNER]


def _parameters(build: Any) -> dict[str, None]:
    """Return the keywords that it takes, with "**" if it takes any.

    Our own classes hand `**options` on to their base class, so those are followed.
    """
    names: dict[str, None] = {}
    chain = [c for c in build.__mro__ if "__init__" in vars(c)] if isinstance(build, type) else []
    for link in chain or [build]:
        parameters = inspect.signature(link).parameters.values()
        named = (p for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD))
        names |= dict.fromkeys(parameter.name for parameter in named)
        if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters):
            break
        if not str(getattr(link, "__module__", "")).startswith(("subenv.", "subenv_agents.")):
            return {**names, "**": None}
    return names
