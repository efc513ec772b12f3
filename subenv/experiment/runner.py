"""One run: one agent object, through its episodes."""

import copy
import time
import traceback
from dataclasses import dataclass
from typing import cast

import numpy as np
from threadpoolctl import ThreadpoolController

from .._agent import Agent
from .._types import Floats
from ..envs.base import Environment
from ..envs.metrics import Exhibit
from .recipes import AgentRecipe, Env, EnvRecipe, run_seeds

MOST_POINTS = 1000


@dataclass(frozen=True)
class Cell:
    """All that decides a run's numbers, besides its index."""

    env: EnvRecipe
    env_key: str
    agent: AgentRecipe
    seed: int
    episodes: int
    vary_instance: bool


@dataclass(frozen=True)
class Record:
    """What a run gave. `seconds` is the agent's own time, the one part that is not repeatable."""

    metrics: dict[str, float]
    curves: dict[str, tuple[Floats, Floats]]
    exhibits: list[Exhibit]
    remarks: list[str]
    seconds: float


class Runner:
    """Does runs in one process. It keeps its last instance, since building one can be slow."""

    def __init__(self, cells: dict[str, Cell]) -> None:
        self._cells = cells
        self._instance: tuple[tuple[str, int], Env] | None = None

    def attempt(self, key: str, run: int) -> Record | str:
        """Return a run's record, or the traceback of what stopped it."""
        try:
            # A thread count changes the last bits of a sum.
            with ThreadpoolController().limit(limits=1):
                return self._run(self._cells[key], run)
        except (Exception, SystemExit):
            return traceback.format_exc()

    def _run(self, cell: Cell, run: int) -> Record:
        wanted = cell.env_key, run * cell.vary_instance
        if (instance := self._instance) is None or instance[0] != wanted:
            instance = self._instance = wanted, cell.env.build(wanted[1])
        env = copy.deepcopy(instance[1])
        core = cast(Environment, env.unwrapped)
        users_seed, agent_seed = run_seeds(cell.seed, run)
        started = time.perf_counter()
        agent = cell.agent.build(env, agent_seed)
        seconds = time.perf_counter() - started
        episodes = []
        remarks: dict[str, None] = {}
        for episode in range(cell.episodes):
            # Each episode has its own seed, so that one agent's noise never shifts the next user.
            seconds += play_episode(env, agent, users_seed + (episode << 32))
            episodes.append(core.series())
            remarks |= dict.fromkeys(core.remarks())
        return Record(
            {m.name: float(m.combine([e[m.series] for e in episodes])) for m in core.metrics},
            {c.name: thinned(c.combine([e[c.series] for e in episodes])) for c in core.curves},
            core.exhibits() if run == 0 else [],
            list(remarks),
            seconds,
        )


def play_episode(env: Env, agent: Agent, seed: int | None) -> float:
    """Play to the end, and return the seconds that the agent took."""
    observation, info = env.reset(seed=seed)
    clock, done = time.perf_counter, False
    seconds = -clock()
    agent.reset(observation, info)
    while not done:
        action = agent.act(observation)
        seconds += clock()
        observation, reward, terminated, truncated, info = env.step(action)
        seconds -= clock()
        agent.observe(action, observation, cast(float, reward), info)
        done = terminated or truncated
    return seconds + clock()


def thinned(values: Floats, most: int = MOST_POINTS) -> tuple[Floats, Floats]:
    """Return the last step of each stretch, counting from 1, and the mean over it.

    >>> thinned(np.arange(4.0), most=2)
    (array([2., 4.]), array([0.5, 2.5]))
    """
    stretches = min(most, len(values))
    edges = np.arange(stretches + 1) * len(values) // stretches
    return edges[1:].astype(float), np.add.reduceat(values, edges[:-1]) / np.diff(edges)
