"""The same rows in another order give the same estimates."""

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from subenv import logs

pytestmark = pytest.mark.filterwarnings("ignore::subenv.InputWarning")


@pytest.fixture(scope="module")
def recorded():
    env = gym.make("subenv/SlateReplay-v0", n_items=12, k=2, rounds=3)
    return logs.record(env, "MostPopular", 120, 0.5), env.unwrapped.task


def as_categories(log):
    return log.assign(user=pd.Categorical(log["user"], log["user"].unique()))


FORMS = {
    "slates": lambda log: log,
    "rows": lambda log: log.drop(columns="slate"),
    "no users": lambda log: log.drop(columns="user"),
    "rows of nobody": lambda log: log.drop(columns=["slate", "user"]),
    "no propensities": lambda log: log.drop(columns="probability"),
    "mixed ids": lambda log: log.assign(user=[[u, f"u{u}", None][u % 3] for u in log["user"]]),
    "categories": as_categories,
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
@pytest.mark.parametrize("with_topics", [False, True])
def test_evaluate(recorded, form, with_topics):
    log, task = recorded
    ids = sorted(set(log["item"]))

    def uniform(user, above):
        left = [id_ for id_ in ids if id_ not in above]
        return dict.fromkeys(left, 1 / len(left))

    topics = task if with_topics else None
    orders = log, log.sample(frac=1, random_state=0)
    first, second = (logs.evaluate(form(rows), uniform, topics) for rows in orders)
    assert (first["ci_high"] > first["ci_low"]).all()
    pd.testing.assert_frame_equal(first, second, check_exact=True)


def test_attention(recorded):
    log, _ = recorded
    found = logs.attention(log)
    assert found is not None
    for rows in log[::-1], log.sample(frac=1, random_state=0):
        np.testing.assert_array_equal(logs.attention(rows), found)


def test_attention_does_not_take_slate_ids_for_an_order_in_time():
    env = gym.make("subenv/SlateReplay-v0", n_items=12, k=3, rounds=3, attention=0.7)
    log = logs.record(env, "MostPopular", 150, 0.2)
    at_random = log.assign(slate=np.random.default_rng(0).permutation(1000)[log["slate"]])
    np.testing.assert_allclose(logs.attention(at_random), logs.attention(log), atol=1e-6)


def test_by_takes_a_column_whose_label_is_a_number(recorded):
    log = recorded[0].copy()
    log[7] = "one query"
    np.testing.assert_array_equal(logs.attention(log, by="7"), logs.attention(log))
