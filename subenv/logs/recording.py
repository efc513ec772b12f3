"""Record a log of an agent's slates, with ε-greedy exploration and known propensities."""

import copy
from typing import Any

import gymnasium as gym
import numpy as np
import pandas as pd
from gymnasium import spaces

from .._agent import Agent
from .._agent_building.spec import agent_spec_of
from .._utils import checks as check
from .._utils.errors import InputError, warn
from .._utils.types import Bools, Ints, Observation
from ..envs.base import checked_action, episode_options
from ..envs.slates.task import SlateTask
from ..envs.task import available_in
from ..impressions.columns import COLUMNS


def record(
    env: gym.Env[Any, Any],
    agent: Any,
    episodes: int | str = 1,
    explore: float = 0.1,
    seed: int | None = 0,
) -> pd.DataFrame:
    """Play a slate agent, and return the log. The agent observes what was really shown.

    Args:
        env: a slate environment.
        agent: one that is built, or whatever `compare` takes.
        episodes: how many users to serve, or "everybody" for each of them once.
        explore: at each position, the probability of a uniform draw in place of the agent's item.
        seed: of the users, their clicks and the exploration.

    >>> log = record(gym.make("subenv/SlateReplay-v0"), "MostPopular", episodes=2)
    >>> log.shape
    (100, 6)
    """
    task = _checked_task(env)
    core: Any = env.unwrapped
    explore = check.number("explore", explore, 0, 1)
    episodes = check.episodes(episodes)
    rng = check.generator(seed).spawn(1)[0]  # not that of an agent with the same seed
    agent = agent if isinstance(agent, Agent) else agent_spec_of(agent).build(env, seed)
    rows: list[tuple[Any, ...]] = []
    number = 0
    for episode, options in enumerate(episode_options(core, episodes, seed)):
        observation, info = env.reset(seed=None if episode else seed, options=options)
        agent.reset(observation, info)
        if not episode and not explore:
            warn_if_it_draws(agent, observation)
        user = core.oracle.user_id
        done = False
        while not done:
            planned = checked_action(task.action_space, agent.act(observation))
            available = available_in(task, observation)
            free = np.ones(task.n_items, bool) if available is None else available
            items, propensities = explored(planned, free, explore, rng)
            slate = np.array(items)
            observation, reward, terminated, truncated, info = env.step(slate)
            agent.observe(slate, observation, float(reward), info)
            number += 1
            done = terminated or truncated
            shown = zip(items, observation["clicks"].tolist(), propensities, strict=True)
            for position, (item, click, propensity) in enumerate(shown, 1):
                rows.append((number, user, position, task.item_ids[item], int(click), propensity))
    return pd.DataFrame(rows, columns=COLUMNS)


def _checked_task(env: object) -> SlateTask:
    task = getattr(getattr(env, "unwrapped", None), "task", None)
    if not isinstance(env, gym.Env) or not isinstance(task, SlateTask):
        raise InputError(
            f"record needs a slate environment from gym.make, not {check.short_repr(env)}"
        )
    observed = env.observation_space
    has_clicks = isinstance(observed, spaces.Dict) and "clicks" in observed.spaces
    if not has_clicks or not isinstance(env.action_space, spaces.MultiDiscrete):
        raise InputError(
            'record plays slates, and reads the observation\'s "clicks". Leave out the wrapper '
            "that changes the actions, or flattens or filters the observation"
        )
    return task


def warn_if_it_draws(agent: Agent, observation: Observation) -> None:
    """Without exploring, each item is logged as certain. Ask a copy, so that no draw is used up."""
    try:
        trial = copy.deepcopy(agent)
    except TypeError:  # it holds something such as a lock
        return
    before = str(trial.rng.bit_generator.state)
    trial.act(copy.deepcopy(observation))
    if str(trial.rng.bit_generator.state) != before:
        warn(
            f"{type(agent).__name__} draws at random, and with explore=0 the log's probabilities "
            "leave out its own draws. For off-policy evaluation on this log, set explore above 0"
        )


def explored(
    planned: Ints, available: Bools, explore: float, rng: np.random.Generator
) -> tuple[list[int], list[float]]:
    """Return an ε-greedy slate, and the propensity of each of its items given those above."""
    free = available.copy()
    plan = planned.tolist()
    items: list[int] = []
    propensities: list[float] = []
    for _ in plan:
        greedy = next((item for item in plan if item not in items), None)
        n_free = int(np.count_nonzero(free))
        epsilon = explore
        if greedy is None:  # the plan repeats an item, and has run out
            greedy = plan[0]
            epsilon = 1.0
        if not n_free:
            epsilon = 0.0
        item = greedy
        if rng.random() < epsilon:
            item = int(np.flatnonzero(free)[rng.integers(n_free)])
        propensity = epsilon * free[item] / max(n_free, 1)
        if item == greedy:
            propensity += 1 - epsilon
        items.append(item)
        propensities.append(min(float(propensity), 1.0))
        free[item] = False
    return items, propensities
