"""Detect leakage: an agent that is tested on its training users, or reads true scores in `info`."""

from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path, PurePath
from types import FunctionType
from typing import Any, cast

from .._agent import Agent
from .._agent_building.option_files import named_files
from .._agent_building.spec import AgentSpec, Env, agent_factory
from .._utils.errors import warn
from .._utils.types import Info
from ..envs.base import Environment
from ..envs.slates.base import KNOWN_USERS
from .env_config import EnvConfig

_MIN_ARRAY_LENGTH = 20
"""A list of so many values is an array, and no setting."""


def warn_of_known_users(env: Env) -> None:
    core = env.unwrapped
    if isinstance(core, Environment) and core.meets_known_users():
        warn(KNOWN_USERS)


def training_remarks(agent: Agent, env: Environment) -> list[str]:
    """Return where the agent must not have been trained, if it is a `TrainedPolicy`."""
    trained_policy = cast(type, agent_factory("TrainedPolicy", Path()))
    return env.training_remarks() if isinstance(agent, trained_policy) else []


def warn_of_a_leak(name: str, agent: AgentSpec, config: EnvConfig, first: Env) -> None:
    """Warn of a pretrained agent, in an experiment whose runs each split the users anew."""
    task = first.get_wrapper_attr("task")
    if getattr(task, "known_ids", None) is None:
        return
    if not (_is_trained(agent.options) or named_files(agent.options)):
        return
    other = config.build(1).get_wrapper_attr("task")
    if (other.known_ids, other.item_ids) != (task.known_ids, task.item_ids):
        warn(
            f'the agent "{name}" holds a model or an array, and vary_instance splits the users '
            "anew for each run. If it was trained on the known users, some of them become "
            "held-out users, and an item's index or a topic may mean another. Pin the split that "
            "it was trained on, with vary_instance = false and that instance_seed. Or have it fit "
            "itself to task.known_likes"
        )


def _is_trained(value: Any) -> bool:
    if isinstance(value, partial):
        return _is_trained([*value.args, value.keywords])
    if isinstance(value, Mapping | list | tuple):
        members = value.values() if isinstance(value, Mapping) else value
        return len(value) >= _MIN_ARRAY_LENGTH or any(map(_is_trained, members))
    is_number = getattr(value, "ndim", None) == 0
    is_plain = isinstance(value, int | float | str | PurePath | type | FunctionType | None)
    return not (is_number or is_plain)


class WatchedInfo(dict[str, Any]):
    """An `info` dict that adds to `read` each key whose value is asked for."""

    __slots__ = ("read",)
    read: set[str]

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return super().__getitem__(key)

    def __iter__(self) -> Iterator[str]:  # with this, dict(info) and **info ask for each value
        return super().__iter__()

    def __reduce__(self) -> Any:
        return dict, (self.copy(),)

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return super().get(key, default)

    def pop(self, key: str, *default: Any) -> Any:
        self.read.add(key)
        return super().pop(key, *default)

    def values(self) -> Any:
        return self.copy().values()

    def items(self) -> Any:
        return self.copy().items()

    def copy(self) -> Info:
        return {key: self[key] for key in self}


def watched(info: Info, read: set[str]) -> Info:
    wrapped = WatchedInfo(info)
    wrapped.read = read
    return wrapped


def remark(key: str) -> str:
    return (
        f'An agent read info["{key}"], which is computed from the truth, so its score may be one '
        "that no real agent could get."
    )
