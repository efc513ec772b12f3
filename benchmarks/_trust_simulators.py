"""The truths that trust.py checks against, the simulators that it checks, and how it plays them."""

import warnings
from dataclasses import dataclass, replace

import gymnasium as gym
import numpy as np
import pandas as pd
from scipy import optimize, stats

import subenv

SIMULATED_USERS = 1000
FEWEST_ELIGIBLE = 50
"""A fifth of them are logged, and a fit takes ten users."""


@dataclass
class Truth:
    """One split: the ratings that agents know, and other users whose likes are taken as true."""

    known: subenv.data.Catalogue
    held_out: subenv.data.Catalogue
    min_ratings: int
    seed: int
    is_fully_observed: bool

    def make(self, name, **options):
        env = gym.make(
            f"subenv/{name}-v0", data=self.known, min_ratings=self.min_ratings, **options
        )
        return env.unwrapped

    def replay(self, people):
        """Return the true users: "validation" are logged, and "test" give the true clicks."""
        options = {"strangers": self.held_out, "people": people, "instance_seed": self.seed}
        return self.make("SlateReplay", **options)

    def log(self, agent, explore):
        return subenv.logs.record(self.replay("validation"), agent, "everybody", explore, self.seed)

    def fitted(self, log, **options):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "nothing was explored")
            return self.make("SlateFitted", log=log, **options)

    def fitted_vector(self, log, num_envs, **options):
        known = {"data": self.known, "min_ratings": self.min_ratings}
        return gym.make_vec("subenv/SlateFitted-v0", num_envs, log=log, **known, **options)

    def item_rates(self, log):
        """Return users who are all alike: each likes an item at its smoothed rate in the log."""
        items = pd.Index(self.replay("test").task.item_ids)
        rates = smoothed_rates(log, items)
        draws = np.random.default_rng(self.seed).random((SIMULATED_USERS, len(items)))
        users, liked = np.nonzero(draws < rates)
        names = np.array([f"simulated {user}" for user in range(SIMULATED_USERS)])
        likes = pd.DataFrame({"user": names[users], "item": items[liked]})
        return self.make("SlateReplay", strangers=likes, people="strangers")


def smoothed_rates(log, items):
    """Return each item's posterior mean click rate, under the likeliest Beta prior.

    The log's overall rate would be a poor prior, as it is mostly that of the popular items.
    """
    counts = log.groupby("item")["click"].agg(["sum", "size"]).reindex(items, fill_value=0)
    clicked, shown = counts.to_numpy().T

    def loss(log_prior):
        return -stats.betabinom.logpmf(clicked, shown, *np.exp(log_prior)).sum()

    a, b = np.exp(optimize.minimize(loss, [0.0, 0.0], bounds=[(-10, 10)] * 2).x)
    return (clicked + a) / (shown + a + b)


def fully_observed(folder, seeds):
    """Return a truth for each seed, from a folder in the layout that trust.py describes."""
    known = subenv.data.load(folder / "likes.csv", items=folder / "items.csv")
    held_out = subenv.data.load(folder / "truth.csv")
    return [Truth(known, held_out, 5, seed, True) for seed in seeds]


def semi_synthetic(path, seeds, min_ratings=20):
    """Return a truth for each seed, from any ratings. An unrated item counts as disliked.

    The held-out half is taken out of the data, or a fit would count its test users as known.
    """
    data = subenv.data.load(path)
    if data.ratings is None:
        raise subenv.InputError(f"{path} has no ratings to take as the truth. Give users' ratings")
    eligible = np.flatnonzero(np.bincount(data.ratings.users) >= min_ratings)
    if len(eligible) < FEWEST_ELIGIBLE:
        raise subenv.InputError(
            f"{path} has {len(eligible)} users with at least {min_ratings} ratings, and a truth "
            f"takes {FEWEST_ELIGIBLE}. Give more users"
        )
    truths = []
    for seed in seeds:
        halves = np.array_split(np.random.default_rng(seed).permutation(eligible), 2)
        known, held_out = (with_users(data, np.sort(half)) for half in halves)
        truths.append(Truth(known, held_out, min_ratings, seed, False))
    return truths


def with_users(data, kept):
    """Return the data with the ratings of only some users, given by ascending index."""
    user_ids, users, items, values = data.ratings
    stays = np.isin(users, kept)
    ids = tuple(user_ids[user] for user in kept)
    renumbered = np.searchsorted(kept, users[stays]).astype(users.dtype)
    return replace(data, ratings=type(data.ratings)(ids, renumbered, items[stays], values[stays]))


def clicks(env, build, run_length, seed, n_users=SIMULATED_USERS):
    """Return an agent's clicks a visit. With one seed, every agent gets the same users.

    A replay plays each of its users once, up to `n_users`. The agent is built afresh after
    `run_length` users, or one that learns across users would gain from a simulator's having more.
    """
    if env.reset_options:
        order = np.random.default_rng(seed).permutation(env.count_users())
        episodes = [{"user": int(user)} for user in order[:n_users]]
    else:
        episodes = [None] * n_users
    env.reset(seed=seed)
    total = 0.0
    for number, options in enumerate(episodes):
        if number % run_length == 0:
            agent = build(env.task, seed + number)
        observation, info = env.reset(options=options)
        agent.reset(observation, info)
        for _ in range(env.task.rounds):
            slate = agent.act(observation)
            observation, reward, _, _, info = env.step(slate)
            agent.observe(slate, observation, reward, info)
            total += reward
    return total / (len(episodes) * env.task.rounds)
