"""A vector step of twenty questions with wrong answers, beside release 0.3.0's and NumPy.

NumPy only multiplies weights that it is given by the table, which is one part of a step.
Times are the process's own, so that other work on the machine counts less.
"""

import json
import os
import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import subenv

from _released import both_versions
from _timing import real_data, show

N_ENVS = 64
N_STEPS = 40
CASES = [("balanced", False), ("random", False), ("balanced", True)]
"""How questions are chosen, and whether there is a prior."""


def step_seconds(catalogue, policy, has_prior):
    """Return the mean time of a step, with its resets, in the quickest of a few runs."""
    prior = 1 / np.arange(1, len(catalogue) + 1) if has_prior else None
    options = {"data": catalogue, "error": 0.1, "prior": prior, "autoreset_mode": "SameStep"}
    envs = gym.make_vec("subenv/TwentyQuestions-v0", N_ENVS, **options)
    runs = []
    for _ in range(3):
        rng = np.random.default_rng(0)
        observation, _ = envs.reset(seed=0)
        spent = 0.0
        for _ in range(N_STEPS):
            balance = observation["balance"]
            scores = balance if policy == "balanced" else rng.random(balance.shape)
            questions = np.where(observation["action_mask"], scores, -1).argmax(axis=1)
            started = time.process_time()
            observation, *_ = envs.step(questions)
            spent += time.process_time() - started
        runs.append(spent / N_STEPS)
    return min(runs)


def product_seconds(answers):
    """Return the least time of weights @ answers in float32, over all layouts of the three."""
    weights = np.random.default_rng(0).random((N_ENVS, len(answers)), np.float32)
    times = []
    for left in (weights, np.asfortranarray(weights)):
        for right in (answers.astype(np.float32, order) for order in "CF"):
            for order in "CF":
                out = np.empty((N_ENVS, answers.shape[1]), np.float32, order)
                for _ in range(10):
                    started = time.process_time()
                    np.matmul(left, right, out=out)
                    times.append(time.process_time() - started)
    return min(times)


def main():
    books = real_data("goodbooks-10k")
    catalogue = subenv.data.load(books) if books else subenv.data.synthetic_films()
    ours = [step_seconds(catalogue, *case) for case in CASES]
    if "--times" in sys.argv:
        print(json.dumps(ours))
        return
    product = product_seconds(catalogue.answers)
    if books:
        os.environ["SUBENV_TEST_DATA"] = str(Path(books).parent)  # the release runs elsewhere
    with both_versions() as (then, _):
        released = json.loads(then(Path(__file__).resolve(), "--times"))
    print(f"{catalogue.source}: {catalogue.answers.shape}, {N_ENVS} environments")
    for (policy, has_prior), step, old in zip(CASES, ours, released, strict=True):
        case = f"{policy} questions, with a prior" if has_prior else f"{policy} questions"
        targets = (4, 2) if books and not has_prior else (None, None)
        detail = f"{step * 1e3:.2f} ms"
        show(f"{case}: speed over 0.3.0", old / step, at_least=targets[0], detail=detail)
        show(f"{case}: speed over the product", product / step, at_least=targets[1])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
