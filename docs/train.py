"""Train two policies on synthetic films, and compare each with random and with the greedy agent.

python docs/train.py            a few minutes on a CPU; needs the extra "rl"
python docs/train.py --steps N  train each for N steps
"""

import argparse

import gymnasium as gym
import torch
from sb3_contrib import MaskablePPO
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

import subenv
from subenv_agents import TrainedPolicy, replacement_greedy


def twenty_questions(steps):
    env = gym.make("subenv/TwentyQuestions-v0")
    return compared(env, trained(MaskablePPO, env, steps, gamma=1.0), "WorstCaseGreedy")


def slates(steps):
    # A policy has an output for every item at every position, so it gets a shortlist of 30.
    task = gym.make("subenv/Shortlist-v0").unwrapped.task
    ids = [task.item_ids[item] for item in replacement_greedy(task.objectives, 30, 3)]
    films = subenv.data.synthetic_films().keep(ids)
    env = gym.make("subenv/SlateClicks-v0", data=films, k=3, rounds=50)
    # A slate changes later rounds only through what is learned, so a short horizon will do.
    return compared(env, trained(PPO, env, steps, gamma=0.5), "LSBGreedy", metric="clicks")


def trained(algorithm, env, steps, **settings):
    envs = make_vec_env(lambda: gym.make(env.spec), n_envs=16, seed=0)
    model = algorithm(
        "MultiInputPolicy", envs, n_steps=128, batch_size=256, n_epochs=5, learning_rate=1e-3,
        ent_coef=0.01, seed=0, device="cpu", **settings,
    )  # fmt: skip
    return model.learn(steps)


def compared(env, model, greedy, metric="cost"):
    agents = {
        type(model).__name__: {"type": TrainedPolicy, "policy": model},
        greedy: greedy,
        "random": "RandomAgent",
    }
    summary = subenv.compare(env, agents, runs=5, episodes=40, seed=1).summary
    return summary[summary["metric"] == metric].drop(columns="oracle")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--steps", type=int, default=150_000)
    torch.set_num_threads(1)
    for experiment in (twenty_questions, slates):
        table = experiment(parser.parse_args().steps)
        print(
            f"\n{experiment.__name__}, on synthetic films\n{table.round(2).to_string(index=False)}"
        )
