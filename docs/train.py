"""Train PPO on users who are set aside for that, and evaluate it on held-out users.

python docs/train.py likes --data ml-latest-small       # in a replay of real likes
python docs/train.py sessions --data ml-latest-small    # with users who tire
python docs/train.py fitted --data kuairec              # in one half of a log, for the other

It needs the extra "rl". Without --data the films are synthetic.
"""

import argparse
import itertools
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
import torch
from matplotlib import pyplot
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import subenv
from subenv.wrappers import VectorTopicActions, to_sb3

BOTH = {
    "batch_size": 512,
    "n_epochs": 5,
    "gae_lambda": 0.8,
    "learning_rate": lambda left: 1e-3 * left,
    "policy_kwargs": {"log_std_init": -1},
}
FOR_LIKES, FOR_SESSIONS = {"n_steps": 40, "gamma": 0.3}, {"n_steps": 64, "gamma": 0.95}
STEPS = {"likes": 500_000, "fitted": 500_000, "sessions": 1_500_000}
NUM_ENVS = 64
TOPICS = 12
TRAIN_SHARE = 0.5
FITTED_EPISODES = 500
RIVALS = {
    "LookalikeCoverage": "LookalikeCoverage",
    "SharedTastes": "SharedTastes",
    "Ease": "Ease",
    "LSBGreedy": {"type": "LSBGreedy", "prior": "known", "alpha": 0},
    "MostPopular": "MostPopular",
}


def trained(env, steps, seed):
    """Return PPO as an agent, and the mean clicks of its latest episodes as it learned."""
    started = time.process_time()
    tires = "Sessions" in env["id"]
    settings = BOTH | (FOR_SESSIONS if tires else FOR_LIKES)
    envs = to_sb3(VectorTopicActions(gym.make_vec(num_envs=NUM_ENVS, **env), keep_available=False))
    envs = VecNormalize(envs, norm_obs=not tires, gamma=settings["gamma"])
    seed *= NUM_ENVS  # member i gets seed + i, and two trainings must not share their users
    model = PPO(
        "MultiInputPolicy", envs, seed=seed, device="cpu", stats_window_size=1000, **settings
    )
    curve = {}

    def note_progress(*_):
        if model.num_timesteps % 8192 == 0 and model.ep_info_buffer:
            curve[model.num_timesteps] = np.mean([episode["r"] for episode in model.ep_info_buffer])
        return True

    model.learn(steps, note_progress)
    print(f"{model.num_timesteps:,} steps in {time.process_time() - started:.0f} s", flush=True)
    return {"type": "TrainedPolicy", "policy": model}, curve


def policies(env, steps, seeds):
    """Train on the training users of `env`. Return an agent and a curve for each seed."""
    agents = {}
    curves = {}
    for seed in range(seeds):
        name = f"PPO, seed {seed}"
        agents[name], curves[name] = trained(env | {"people": "train"}, steps, seed)
    return agents, curves


def scores(env, agents, runs=3, episodes="everybody"):
    summary = subenv.compare(env, agents, runs, episodes=episodes, seed=1).summary
    first = summary[summary["metric"] == summary["metric"][0]]
    return first.set_index("agent")[["mean", "ci_low", "ci_high"]]


def likes(data, steps, seeds, people):
    whole = {"id": "subenv/SlateReplay-v0", "data": data, "learned_topics": TOPICS}
    whole["people"] = people
    env = whole | {"train_share": TRAIN_SHARE}
    agents, curves = policies(env, steps, seeds)
    tables = {
        f"{people} users": scores(env, agents | RIVALS),
        f"{people} users, with nobody set aside": scores(whole, RIVALS),
    }
    return tables, curves


def fitted(folder, steps, seeds, people):
    """The folder is as for benchmarks/trust.py. The log is of its validation users."""
    data = subenv.data.load(Path(folder, "likes.csv"), items=Path(folder, "items.csv"))
    known = {"data": data, "min_ratings": 5, "learned_topics": TOPICS}
    truth = {"id": "subenv/SlateReplay-v0", "strangers": Path(folder, "truth.csv"), **known}
    logged = gym.make(**truth, people="validation")
    log = subenv.logs.record(logged, "MostPopular", "everybody", 0.3)
    env = {"id": "subenv/SlateFitted-v0", "log": log, "people": people, **known}
    agents, curves = policies(env, steps, seeds)
    tables = {
        "users fitted to the other half": scores(env, agents | RIVALS, episodes=FITTED_EPISODES),
        "fully observed test users": scores(truth | {"people": people}, agents | RIVALS),
    }
    return tables, curves


def sessions(data, steps, seeds, people, episodes=50):
    env = {
        "id": "subenv/SlateSessions-v0",
        "data": data,
        "n_items": 500,
        "train_share": TRAIN_SHARE,
    }
    paced = {
        f"PacedSlate({price=}, {power=}, {floor=})": {
            "type": "PacedSlate", "price": price, "power": power, "floor": floor,
        }
        for price, power, floor in itertools.product([0.5, 1, 2, 4], [2, 4, 6, 10], [0, 0.1, 0.3])
    }  # fmt: skip
    best = scores(env | {"people": "validation"}, paced, 2, episodes)["mean"].idxmax()
    rivals = {best: paced[best]}
    rivals |= {
        name: name for name in ("PacedSlate", "PopulationSlate", "RandomAgent", "GreedySlate")
    }
    agents, curves = policies(env, steps, seeds)
    table = scores(env | {"people": people}, agents | rivals, runs=10, episodes=episodes)
    return {f"{people} users": table}, curves


def draw(table, users, curves, source, path):
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3.4), layout="constrained")
    for (name, curve), dashes in zip(curves.items(), itertools.cycle(["-", "--", ":"])):
        left.plot(np.array(list(curve)) / 1000, list(curve.values()), dashes, label=name)
    left.set(title="On training users", xlabel="thousands of steps", ylabel="clicks a user", ylim=0)
    left.legend(frameon=False)
    right.barh(table.index, table["mean"], xerr=table["ci_high"] - table["mean"], color="#56b4e9")
    right.set(title=f"On {users}", xlabel="clicks, with 95% intervals")
    right.invert_yaxis()
    figure.suptitle(source, size=9)
    figure.savefig(path, dpi=110)


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("contest", choices=STEPS, nargs="?", default="likes")
    parser.add_argument("--data", help="a MovieLens release, your own ratings, or KuaiRec's folder")
    parser.add_argument(
        "--people", choices=["validation", "test"], default="test", help="the users to evaluate on"
    )
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--plot", default="learning.png")
    given = parser.parse_args()
    torch.set_num_threads(1)
    if given.contest == "fitted":
        if given.people == "validation":
            parser.error("a fit has no validation users: choose settings with the contest likes")
        data, source = given.data or parser.error("fitted needs --data"), "KuaiRec"
    else:
        data = subenv.data.load(given.data) if given.data else subenv.data.synthetic_films()
        source = data.source
    play = {"likes": likes, "fitted": fitted, "sessions": sessions}[given.contest]
    tables, curves = play(data, given.steps or STEPS[given.contest], given.seeds, given.people)
    for users, table in tables.items():
        print(f"\nClicks in {source} of the {users}\n{table.round(3)}")
    users = next(iter(tables))
    draw(tables[users], users, curves, source, given.plot)


if __name__ == "__main__":
    main()
