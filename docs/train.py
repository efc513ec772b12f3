"""Train PPO to keep people who tire, and judge it on people whom it has not met.

python docs/train.py --data ml-latest-small

It needs the extra "rl". Without --data the films are synthetic.
"""

import argparse
import time

import gymnasium as gym
import numpy as np
import torch
from matplotlib import pyplot
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import subenv
from subenv.wrappers import VectorTopicActions, to_sb3
from subenv_agents import TrainedPolicy

ID = "subenv/SlateSessions-v0"
PRICES = [0.0, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0]
SETTINGS = {
    "n_steps": 64,
    "batch_size": 512,
    "n_epochs": 5,
    "gamma": 0.95,
    "gae_lambda": 0.8,
    "learning_rate": lambda left: 1e-3 * left,
    "policy_kwargs": {"log_std_init": -1},
}


def trained(options, steps, seed):
    """Return a model, and the mean clicks of its latest episodes as it learned."""
    envs = VectorTopicActions(gym.make_vec(ID, 64, people="known", **options))
    envs = VecNormalize(to_sb3(envs), norm_obs=False, gamma=SETTINGS["gamma"])
    model = PPO(
        "MultiInputPolicy", envs, seed=seed, device="cpu", stats_window_size=500, **SETTINGS
    )
    curve = {}

    def note_progress(*_):
        if model.num_timesteps % 16_384 == 0 and model.ep_info_buffer:
            curve[model.num_timesteps] = np.mean([episode["r"] for episode in model.ep_info_buffer])
        return True

    return model.learn(steps, note_progress), curve


def clicks(options, people, agents, episodes):
    env = {"id": ID, "people": people, **options}
    summary = subenv.compare(env, agents, runs=10, episodes=episodes, seed=1).summary
    return summary.query("metric == 'total_clicks'").set_index("agent")[
        ["mean", "ci_low", "ci_high"]
    ]


def contest(options, steps, seeds, episodes=50):
    """Return each agent's clicks an episode on the test people, and each learning curve."""
    paced = {f"PacedSlate, price {p:g}": {"type": "PacedSlate", "price": p} for p in PRICES}
    best = clicks(options, "validation", paced, episodes)["mean"].idxmax()
    agents, curves = {}, {}
    for seed in range(seeds):
        started, name = time.perf_counter(), f"PPO, seed {seed}"
        model, curves[name] = trained(options, steps, seed)
        agents[name] = {"type": TrainedPolicy, "policy": model}
        print(f"{name}: {model.num_timesteps:,} steps in {time.perf_counter() - started:.0f} s")
    agents[best] = paced[best]
    agents |= {name: name for name in ("PopulationSlate", "GreedySlate", "RandomAgent")}
    return clicks(options, "test", agents, episodes), curves


def draw(table, curves, source, path):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for (name, curve), dashes in zip(curves.items(), ["-", "--", ":"] * len(curves), strict=False):
        left.plot(np.array(list(curve)) / 1000, list(curve.values()), dashes, label=name)
    left.set(title="While training, on known people", xlabel="thousands of steps", ylim=0)
    left.set_ylabel("clicks an episode")
    left.legend(frameon=False)
    right.barh(table.index, table["mean"], xerr=table["ci_high"] - table["mean"], color="#56b4e9")
    right.set(title="Afterwards, on test people", xlabel="clicks an episode, with 95% intervals")
    right.invert_yaxis()
    figure.suptitle(source, size=9)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--data", help="a MovieLens release, or your own ratings")
    parser.add_argument("--items", type=int, default=500, help="the most rated; 0 keeps all")
    parser.add_argument("--steps", type=int, default=1_500_000)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--plot", default="learning.png")
    given = parser.parse_args()
    torch.set_num_threads(1)
    films = subenv.data.load(given.data) if given.data else subenv.data.synthetic_films()
    options = {"data": films, "n_items": given.items or None}
    table, curves = contest(options, given.steps, given.seeds)
    print(f"\nClicks an episode, on test people of {films.source}\n{table.round(1)}")
    draw(table, curves, films.source, given.plot)


if __name__ == "__main__":
    main()
