"""How often intervals hold the truth in synthetic worlds, where it is known. It takes minutes."""

import sys

import joblib
import numpy as np
import pandas as pd

import subenv

CLAIM = {"metric": "clicks", "better": "first", "than": "second"}


class Fixed(subenv.Agent):
    def __init__(self, task, seed=None, *, ids):
        super().__init__(task, seed)
        self.slate = [task.item_ids.index(id_) for id_ in ids]

    def act(self, observation):
        return self.slate


def expit(log_odds):
    return 1 / (1 + np.exp(-log_odds))


def lead(env, first, second, episodes, vary_instance):
    agents, options = {"first": first, "second": second}, {"vary_instance": vary_instance}
    return subenv.compare(
        env, agents, 10, episodes=episodes, claims=[CLAIM], **options
    ).claims.iloc[0]


def noise_gets_a_verdict(seed, people, episodes, vary_instance):
    rng = np.random.default_rng(seed)
    items = rng.random((people, 100)).argsort(axis=1)[:, :40].ravel()
    ratings = {"user": np.arange(people).repeat(40), "item": items}
    data = pd.DataFrame(ratings | {"rating": rng.integers(1, 6, len(items))})
    env = {"id": "subenv/SlateReplay-v0", "rounds": 2, "data": data}
    return (
        lead(env, "MostPopular", "RandomAgent", episodes, vary_instance)["verdict"]
        != "too close to call"
    )


def fit_holds_the_lead(seed, people=400, n=30):
    """Each person is shown 15 of 30 items at random. Two fixed slates are compared."""
    rng = np.random.default_rng(seed)
    rates, factors = rng.normal(-1, 0.7, n), rng.normal([0.7, 0, 0], 0.4, (n, 3))
    truth = expit(rates + rng.normal(size=(100_000, 3)) @ factors.T).mean(axis=0)
    chances = expit(rates + rng.normal(size=(people, 3)) @ factors.T)
    items = rng.random((people, n)).argsort(axis=1)[:, :15]
    clicks = rng.random(items.shape) < np.take_along_axis(chances, items, 1)
    log = {"user": np.arange(people).repeat(15), "item": items.ravel(), "click": clicks.ravel()}
    env = {"id": "subenv/SlateFitted-v0", "rounds": 1, "log": pd.DataFrame(log)}
    slates = [{"type": Fixed, "ids": list(range(start, start + 5))} for start in (0, 5)]
    found = lead(env, *slates, 200, True)
    return found["ci_low"] < truth[:5].sum() - truth[5:10].sum() < found["ci_high"]


def main(worlds=200):
    def share(trial, *options):
        trials = (joblib.delayed(trial)(seed, *options) for seed in range(int(worlds)))
        return f"{np.mean(joblib.Parallel(-1)(trials)):.1%} of {worlds}"

    for people, episodes in (24, 20), (100, "everybody"):
        for vary in (False, True):
            found = share(noise_gets_a_verdict, people, episodes, vary)
            print(
                f"pure noise, {people} people, {episodes=}, {vary=}: a verdict in {found}",
                flush=True,
            )
    print(f"a fit's interval holds the true lead in {share(fit_holds_the_lead)}")


if __name__ == "__main__":
    main(*sys.argv[1:])
