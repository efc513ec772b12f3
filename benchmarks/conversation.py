"""Success and turns of the conversational agents, on LastFM* and ml-latest-small.

python benchmarks/conversation.py [FOLDER]

The folder has LastFM*'s items.csv, train.csv, validation.csv and test.csv. By default it is
lastfm-star in SUBENV_TEST_DATA. The rows of PPO need the extra "rl".
"""

import importlib.util
import time
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pandas as pd
from _lastfm import lastfm, lastfm_folder
from scipy import stats
from threadpoolctl import threadpool_limits

from subenv.envs.conversation.task import NONE, UNKNOWN
from subenv.wrappers import CandidateActions
from subenv_agents import AlwaysRecommend, InformationGain, MaxEntropy, TrainedPolicy

from _timing import films

PPO_SEEDS = 3
PPO_STEPS = 100_000
PPO_ENVS = 16


class IgnoresEachNo(InformationGain):
    """Hears each "no" to a question as "don't know". Refused items are still ruled out."""

    def act(self, observation):
        responses = observation["responses"].copy()
        for number, turn in enumerate(self.task.transcript(observation)):
            if turn.attributes and turn.response == NONE:
                responses[number] = UNKNOWN
        return super().act(observation | {"responses": responses})


class IgnoresHowTheOpeningIsDrawn(InformationGain):
    """Takes the opening as a filter, and does not divide by an item's number of tags."""

    def __init__(self, task, seed=None):
        counts = np.minimum(task._attributes.value_counts, 1)
        attributes = replace(task._attributes, value_counts=counts)
        super().__init__(replace(task, _attributes=attributes), seed)


def played(env, agent_class, **options):
    """Return each pair's user, success and turns. A pair has the same noise for every agent."""
    env = env.unwrapped
    agent = agent_class(env.task, seed=0, **options)
    env.reset(seed=0)
    rows = []
    for pair in range(env.count_users()):
        observation, info = env.reset(options={"pair": pair})
        agent.reset(observation, info)
        turns = 0.0
        done = False
        while not done:
            observation, reward, done, _, info = env.step(agent.act(observation))
            turns -= reward
        rows.append((env.oracle.user_id, float(info["success"]), turns))
    return pd.DataFrame(rows, columns=["user", "success", "turns"]).set_index("user")


def mean_and_margin(scores):
    """Return the mean over pairs, and the half-width of its 95% interval, clustered by user."""
    residuals = (scores - scores.mean()).groupby("user").sum()
    users = len(residuals)
    standard_error = residuals.std() * np.sqrt(users) / len(scores)
    return scores.mean(), stats.t.ppf(0.975, users - 1) * standard_error


def show(what, games):
    success = "{:7.4f} ± {:.4f}".format(*mean_and_margin(games["success"]))
    turns = "{:6.3f} ± {:.3f}".format(*mean_and_margin(games["turns"]))
    print(f"  {what:<52} success {success}   turns {turns}", flush=True)


def show_heading(what, games):
    print(f"{what}: {len(games):,} pairs of {games.index.nunique():,} users")


def rules_on_lastfm(folder):
    """Show the table, and return the games of `InformationGain`."""
    env = lastfm(folder)
    games = played(env, InformationGain)
    show_heading("LastFM*", games)
    show("InformationGain", games)
    for agent_class in (MaxEntropy, AlwaysRecommend, IgnoresEachNo, IgnoresHowTheOpeningIsDrawn):
        show(agent_class.__name__, played(env, agent_class))
    erring = lastfm(folder, error=0.1, unknown=0.2)
    for agent_class in (InformationGain, MaxEntropy):
        show(f"{agent_class.__name__}, error=0.1, unknown=0.2", played(erring, agent_class))
    return games


def trained(folder, seed):
    import torch
    from sb3_contrib import MaskablePPO
    from stable_baselines3.common.vec_env import DummyVecEnv

    torch.set_num_threads(1)
    envs = DummyVecEnv([lambda: CandidateActions(lastfm(folder, "validation"))] * PPO_ENVS)
    seed *= PPO_ENVS  # member i gets seed + i, and two trainings must not share their users
    model = MaskablePPO("MultiInputPolicy", envs, n_steps=128, batch_size=256, gamma=1.0, seed=seed)
    return model.learn(PPO_STEPS)


def ppo_on_lastfm(folder, rule):
    env = lastfm(folder)
    for seed in range(PPO_SEEDS):
        started = time.process_time()
        model = trained(folder, seed)
        seconds = time.process_time() - started
        games = played(env, TrainedPolicy, policy=model)
        show(f"PPO, seed {seed}, trained in {seconds:.0f} s", games)
        show("  less InformationGain, on the same pairs", games - rule)


def menus_on_films():
    options = {"data": films(), "ask": ["genres", "year"], "error": 0.1, "max_turns": 10}
    for choices in (1, 6):
        env = gym.make("subenv/Conversation-v0", choices=choices, **options)
        games = played(env, InformationGain)
        show_heading(f"ml-latest-small, choices={choices}", games)
        show("InformationGain, each like once", games)
        show("  each user counting the same, as in the environment", games.groupby("user").mean())


def main():
    if films():
        menus_on_films()
    folder = lastfm_folder()
    if folder:
        rule = rules_on_lastfm(folder)
        if importlib.util.find_spec("sb3_contrib"):
            ppo_on_lastfm(folder, rule)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
