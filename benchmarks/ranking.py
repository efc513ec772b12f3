"""Movie questions at the size of Guillory & Bilmes (2011), on a synthetic table."""

import gymnasium as gym
import numpy as np

import subenv
from subenv.experiment.runner import play_episode
from subenv_agents import OnlineAdaptiveResidual

import _plain
from _timing import seconds, show

ROUNDS, PLAIN_ROUNDS = 10_000, 300


def synthetic_table():
    """Most questions are rare and a few are balanced, as with tags and genres."""
    rng = np.random.default_rng(0)
    return rng.random((11_634, 803)) < np.clip(rng.beta(0.4, 4, 803), 0.001, 0.5)


def main():
    table = synthetic_table()
    env = gym.make("subenv/MovieQuestions-v0", data=table, remaining=500, rounds=ROUNDS)
    seeds = iter(range(100))  # new users and draws each time, so that no run repeats another

    def ours():
        seed = next(seeds)
        play_episode(env, OnlineAdaptiveResidual(env.unwrapped.task, seed=seed), seed)

    fast = seconds(ours) / ROUNDS
    plain = seconds(lambda: _plain.movie_questions(table, 500, 20, PLAIN_ROUNDS, 0), 0)
    plain /= PLAIN_ROUNDS
    detail = f"{1 / fast:,.0f} against {1 / plain:,.0f} rounds a second"
    show(
        "Movie questions, 11,634 × 803: speed over NumPy", plain / fast, at_least=150, detail=detail
    )
    whole = seconds(lambda: subenv.compare(env, [OnlineAdaptiveResidual], runs=100), 0)
    show("  seconds for the paper's experiment: 100 runs of 10,000 rounds", whole)


if __name__ == "__main__":
    main()
