"""Slate agents' regret on instances not used to choose their defaults, and on a shortlist.

Give a MovieLens release as the argument, or synthetic films are used.
"""

import sys

import gymnasium as gym
import numpy as np

import subenv
from subenv_agents import replacement_greedy

import _plain
from _timing import show

SLATES = "subenv/SlateClicks-v0"


def means(env, agents, metric, runs):
    summary = subenv.compare({"id": SLATES, **env}, agents, runs).summary
    return summary[summary["metric"] == metric]["mean"].to_numpy()


def main(data=None):
    for agent, model, limit in ("LSBGreedy", "independent", 3), ("CascadeLSB", "cascade", 6):
        envs = [{"click_model": model, **_plain.slate_instance(seed)} for seed in range(100, 130)]
        ours, blind = np.array([means(env, [agent, "RandomAgent"], "regret", 1) for env in envs]).T
        each = 100 * ours / blind
        detail = (
            f"{each.min():.1f} to {each.max():.1f}; over the limit on {sum(each > limit)} of 30"
        )
        show(
            f"{agent}: regret in % of random's",
            100 * ours.sum() / blind.sum(),
            at_most=limit,
            detail=detail,
        )

    films = subenv.data.synthetic_films() if data is None else subenv.data.load(data)
    task = gym.make("subenv/Shortlist-v0", data=films).unwrapped.task
    short = films.keep(task.item_ids[item] for item in replacement_greedy(task.objectives, 60, 3))
    agents = ["CascadeKLUCB", "CascadeLSB", "GreedySlate"]
    for catalogue in (films, short):
        for rounds in (100, 1000):
            env = {"data": catalogue, "rounds": rounds, "click_model": "cascade"}
            clicks = dict(
                zip(agents, means(env, agents, "clicks", 20).round(2).tolist(), strict=True)
            )
            print(f"{catalogue.source}, clicks a round in {rounds:,} rounds: {clicks}")


if __name__ == "__main__":
    main(*sys.argv[1:])
