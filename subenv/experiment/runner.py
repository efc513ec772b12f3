"""One run: one agent object, through its episodes."""

import copy
import platform
import time
import traceback
import zlib
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from typing import Any, NamedTuple, cast

import gymnasium as gym
import numpy as np
from threadpoolctl import ThreadpoolController

from .._agent import Agent
from .._agent_building.spec import AgentSpec, Env
from .._utils.types import Floats, Info
from .._version import __version__
from ..envs.base import Environment, episode_options
from ..envs.metrics import Metric, mean_total, single
from ..results.records import Choices, Record, thinned
from ..results.statistics import ByUser
from .env_config import EnvConfig, run_seeds
from .input_warnings import held_back
from .leakage import remark, training_remarks, watched

_ADDED_BY_MAKE = gym.wrappers.TimeLimit, gym.wrappers.OrderEnforcing, gym.wrappers.PassiveEnvChecker
_USER_BUCKETS = 2**16
"""Users are stored by a hash into this many buckets. A collision biases no interval."""
_HASHED_WORDS = {
    ", with users fitted to ": ", with people fitted to ",
    ", with the held-out users of ": ", with the strangers of ",
}
"""Stored runs hash a source in these words, and later runs must find the same users in them."""
WRAPPED_RETURN = Metric(
    "wrapped_return",
    "an episode",
    "higher",
    "the sum of the rewards that the wrappers gave",
    combine=mean_total,
    label="Wrapped return",
    says="gets {} an episode from the wrappers",
)


def metrics_of(env: Env) -> tuple[Metric, ...]:
    """The wrappers that `gym.make` adds for its own options change no reward."""
    own = cast(Environment, env.unwrapped).metrics
    while type(env) in _ADDED_BY_MAKE:
        env = cast(gym.Wrapper[Any, Any, Any, Any], env).env
    return own if env is env.unwrapped else (*own, WRAPPED_RETURN)


@dataclass(frozen=True)
class Condition:
    """One agent in one setting: all that decides a run's numbers, besides its index."""

    env: EnvConfig
    env_key: str
    agent: AgentSpec
    seed: int
    episodes: int | str
    vary_instance: bool
    needs: frozenset[str] = frozenset()
    """The metrics that decide something. A stored run that lacks one is done again."""


class _Instance(NamedTuple):
    """A built environment, with the warnings that building it gave."""

    key: tuple[str, int]
    env: Env
    warnings: list[str]


class Runner:
    """Does runs in one process. It keeps its last instance, since building one can be slow."""

    def __init__(self, conditions: dict[str, Condition]) -> None:
        self._conditions = conditions
        self._instance: _Instance | None = None

    def attempt(self, key: str, run: int) -> Record | str:
        """Return a run's record, or the traceback of what stopped it."""
        try:
            # A thread count changes the last bits of a sum.
            with ThreadpoolController().limit(limits=1):
                condition = self._conditions[key]
                instance = self._instance_for(condition, run)
                with held_back() as own:
                    record = self._run(condition, copy.deepcopy(instance.env), run)
                return replace(record, warnings=(*instance.warnings, *own))
        except (Exception, SystemExit):
            return traceback.format_exc()

    def _instance_for(self, condition: Condition, run: int) -> _Instance:
        number = run if condition.vary_instance else 0
        key = condition.env_key, number
        if self._instance is None or self._instance.key != key:
            with held_back() as warnings:
                self._instance = _Instance(key, condition.env.build(number), warnings)
        return self._instance

    def _run(self, condition: Condition, env: Env, run: int) -> Record:
        core = cast(Environment, env.unwrapped)
        users_seed, agent_seed = run_seeds(condition.seed, run)
        started = time.perf_counter()
        agent = condition.agent.build(env, agent_seed)
        seconds = time.perf_counter() - started
        episodes = []
        users = []
        metrics = metrics_of(env)
        uncertainty_source = core.uncertainty_source()
        remarks: dict[str, None] = {}
        read: set[str] | None = (
            set() if core.scores_in_info and not condition.agent.needs_oracle else None
        )
        for episode, options in enumerate(episode_options(core, condition.episodes, users_seed)):
            # Each episode has its own seed, so that one agent's noise never shifts the next user.
            played = play_episode(env, agent, users_seed + (episode << 32), read, options)
            seconds += played.seconds
            episodes.append(core.series() | single(wrapped_return=played.reward))
            remarks |= dict.fromkeys(core.remarks())
            if uncertainty_source:
                users.append(_user_hash(core.source, core.oracle.user_id))
        remarks |= {remark(key): None for key in core.scores_in_info if key in (read or ())}
        remarks |= dict.fromkeys(training_remarks(agent, core))
        scores = {m.name: float(m.combine(_series(m, episodes))) for m in metrics}
        remarks |= {
            m.warning[1]: None for m in metrics if m.warning and scores[m.name] > m.warning[0]
        }
        return Record(
            scores,
            {c.name: thinned(c.combine([e[c.series] for e in episodes])) for c in core.curves},
            core.exhibits() if run == 0 else [],
            list(remarks),
            seconds,
            _named(core, core.choices()),
            versions(),
            uncertainty_source,
            {
                m.name: _by_user(m, episodes, users)
                for m in metrics
                if uncertainty_source and m.is_by_user
            },
            {name: _named(core, items) for name, items in core.choices_by_context().items()},
        )


def _series(metric: Metric, episodes: list[dict[str, Floats]]) -> list[Floats]:
    count = max(round(metric.last_share * len(episodes)), 1)
    return [episode[metric.series] for episode in episodes[-count:]]


def _user_hash(source: str, user_id: object) -> int:
    for shown, hashed in _HASHED_WORDS.items():
        source = source.replace(shown, hashed)
    return zlib.crc32(ascii([source, user_id]).encode())


def _by_user(metric: Metric, episodes: list[dict[str, Floats]], users: list[int]) -> ByUser:
    values = [metric.combine([own]) for own in _series(metric, episodes)]
    groups = np.array(users[-len(values) :]) % _USER_BUCKETS
    found, index, counts = np.unique(groups, return_inverse=True, return_counts=True)
    return ByUser(found.astype(float), np.bincount(index, values) / counts, counts / len(values))


@cache
def versions() -> dict[str, str]:
    libraries = ("gymnasium", "numba", "numpy", "pandas", "scikit-learn", "scipy")
    ours = {"subenv": __version__, "python": platform.python_version()}
    return ours | {name: version(name) for name in libraries}


def _named(env: Environment, items: list[int]) -> Choices:
    return [(_plain(env.task.item_ids[item]), env.task.item_names[item]) for item in items]


def _plain(id_: object) -> int | str:
    return id_ if isinstance(id_, int) else str(id_)


class Played(NamedTuple):
    """The agent's time and the total reward of one episode."""

    seconds: float
    """The agent's own."""
    reward: float


def play_episode(
    env: Env,
    agent: Agent,
    seed: int | None,
    read: set[str] | None = None,
    options: Info | None = None,
) -> Played:
    """Play to the end. `read` gets the keys of `info` that the agent read."""
    observation, info = env.reset(seed=seed, options=options)
    clock = time.perf_counter
    total = 0.0
    done = False
    seconds = -clock()
    agent.reset(observation, info)
    while not done:
        action = agent.act(observation)
        seconds += clock()
        observation, reward, terminated, truncated, info = env.step(action)
        total += float(reward)
        if read is not None:
            info = watched(info, read)
        seconds -= clock()
        agent.observe(action, observation, cast(float, reward), info)
        done = terminated or truncated
    return Played(seconds + clock(), total)
