"""Movie questions at the size of Guillory & Bilmes (2011), on a synthetic table."""

import gymnasium as gym
import numpy as np

from subenv.experiment.runner import play_episode
from subenv_agents import OnlineAdaptiveResidual

from _timing import seconds, show

ROUNDS, PLAIN_ROUNDS = 10_000, 300


def plain(table, remaining, k, rounds):
    """What a user would write: Hedge for each position, on the boolean table of the rows left."""
    rng, scores = np.random.default_rng(0), np.zeros((k, table.shape[1]))
    for _ in range(rounds):
        truth, alive = table[rng.integers(len(table))], table
        for position in range(k):
            if len(alive) <= remaining:
                break
            weights = np.exp(0.1 * (scores[position] - scores[position].max()))
            question = rng.choice(len(weights), p=weights / weights.sum())
            need = len(alive) - remaining
            scores[position] += np.minimum((alive != truth).sum(0), need) / need
            alive = alive[alive[:, question] == truth[question]]


def main():
    table = np.random.default_rng(0).random((11_634, 803)) < 0.35 / np.sqrt(np.arange(1, 804))
    env = gym.make("subenv/MovieQuestions-v0", data=table, remaining=500, k=25, rounds=ROUNDS)
    seeds = iter(range(100))  # new users and draws each time, so that no run repeats another

    def ours():
        seed = next(seeds)
        play_episode(env, OnlineAdaptiveResidual(env.unwrapped.task, seed=seed), seed)

    fast = seconds(ours) / ROUNDS
    slow = seconds(lambda: plain(table, 500, 25, PLAIN_ROUNDS), 0) / PLAIN_ROUNDS
    detail = f"{1 / fast:,.0f} against {1 / slow:,.0f} rounds a second"
    show("Film questions, 11,634 × 803: speed over NumPy", slow / fast, at_least=150, detail=detail)


if __name__ == "__main__":
    main()
