"""The slate agents that use known users, and what all do with `available`."""

import numpy as np
import pandas as pd
import pytest

import subenv
from subenv import InputError
from subenv._agent_building.spec import built_in_agents
from subenv.data import synthetic_films
from subenv.envs import SLATES
from subenv.envs.slates.greedy import greedy_slates
from subenv_agents import (
    Ease,
    LookalikeCoverage,
    LSBGreedy,
    MostPopular,
    PacedSlate,
    PopulationSlate,
)

from helpers import build, make, means

FILMS = synthetic_films(300, 200)
AGENTS = [kind for kind in built_in_agents().values() if kind.family == SLATES]


def visits(env, agent):
    """Yield each slate, what was available for it, and the items clicked before it."""
    observation, clicked = env.reset(seed=1)[0], []
    agent.reset(observation, {})
    for _ in range(env.task.rounds):
        yield (slate := agent.act(observation)), observation["available"] > 0, clicked
        observation, reward, *_, info = env.step(slate)
        agent.observe(slate, observation, reward, info)
        clicked += slate[observation["clicks"] > 0].tolist()


def test_most_popular_is_its_definition():
    env = make("SlateReplay", data=FILMS)
    fans = env.task.known_likes.toarray().sum(axis=0)
    for slate, available, _ in visits(env, MostPopular(env.task)):
        assert (
            slate.tolist() == np.argsort(-np.where(available, fans, -1), kind="stable")[:5].tolist()
        )


@pytest.mark.parametrize("n_items", [60, 300])  # fewer than the known users, and more
def test_ease_is_its_definition(n_items):
    env = make("SlateReplay", data=FILMS, n_items=n_items)
    x = env.task.known_likes.toarray()
    g = np.linalg.inv(x.T @ x + 500 * np.eye(n_items))
    b = np.eye(n_items) - g / np.diag(g)
    for slate, available, clicked in visits(env, Ease(env.task, seed=0)):
        scores = np.where(available, b[clicked].sum(axis=0) + 1e-12 * x.sum(axis=0), -9)
        assert scores[slate] == pytest.approx(np.sort(scores)[::-1][:5], rel=1e-9, abs=1e-13)
    assert clicked


def two_camps(**options):
    """Two users in three like just the items below 6, and the others like just the rest."""
    rows = [
        (user, item, 5 if (item < 6) == (user % 3 > 0) else 1, "ab"[item % 2])
        for user in range(120)
        for item in range(12)
    ]
    data = pd.DataFrame(rows, columns=["user", "item", "rating", "genres"])
    env = make("SlateReplay", data=data, min_ratings=1, k=2, rounds=2, **options)
    assert list(env.task.item_ids) == list(range(12))
    return env.task, env.reset(seed=0)[0]


@pytest.mark.parametrize("model", [{"gaussian": 0}, {"gaussian": 1, "trust": 0}])
@pytest.mark.parametrize(("shown", "clicks"), [([6, 7], [1, 1]), ([0, 1], [0, 0])])
def test_lookalikes_turn_to_the_camp_that_the_clicks_point_to(model, shown, clicks):
    task, start = two_camps()
    agent = LookalikeCoverage(task, seed=0, **model)
    assert agent.act(start).max() < 6
    agent.observe(shown, start | {"clicks": clicks}, sum(clicks), {})
    assert agent.act(start).min() >= 6
    agent.reset(start, {})
    assert agent.act(start).max() < 6


def test_a_cascade_slate_of_lookalikes_has_something_for_each_camp():
    task, start = two_camps(click_model="cascade")
    first, second = LookalikeCoverage(task, seed=0).act(start)
    assert first < 6 <= second


def test_the_greedy_kernel_is_its_definition_for_weights_of_any_sign():
    rng, task = np.random.default_rng(0), make("SlateClicks", data=FILMS).task
    weights, available = rng.uniform(-1, 1, (20, 18)), rng.random((20, 300)) < 0.5
    weights[0], weights[1] = -1, 0
    for slate, w, allowed in zip(
        greedy_slates(task, weights, available), weights, available, strict=True
    ):
        for position, item in enumerate(slate):
            gains = task.topics * (1 - task.topics[slate[:position]]).prod(axis=0) @ w
            assert allowed[item]
            assert gains[item] == pytest.approx(gains[allowed].max())
            allowed[item] = False


def test_a_prior_starts_at_the_known_mean_and_lowers_regret():
    env = make("SlateClicks", data=FILMS, people="test", rounds=20)
    agent = LSBGreedy(env.task, prior="known")
    assert agent.estimate == pytest.approx(env.task.known_preferences.mean(axis=0))
    agents = {"prior": {"type": LSBGreedy, "prior": "known"}, "none": LSBGreedy}
    regret = means(subenv.compare(env, agents, runs=1, episodes=40), "regret")
    assert regret["prior"] < 0.7 * regret["none"]


def test_a_linear_agent_weighs_features_by_examination_probability():
    env = make("SlateClicks", topics=np.eye(2), preferences=[1, 1], k=2, attention=0.5)
    (agent := LSBGreedy(env.task)).observe([0, 1], {"clicks": [1, 1]}, 2, {})
    assert agent.estimate == pytest.approx([1 / 2, 0.5 / 1.25])


@pytest.mark.parametrize("kind", [*AGENTS, built_in_agents()["RandomAgent"]])
def test_available_items_come_first(kind):
    homes = ("SlateReplay", {}), ("SlateReplay", {"click_model": "cascade"}), ("SlateSessions", {})
    tried = 0
    for name, options in homes:
        env = make(name, data=FILMS, **options)
        try:
            agent = build(kind, env)
        except InputError:
            continue
        observation, tried = env.reset(seed=0)[0], tried + 1
        for item_index in ([], [7, 250], [3, 9, 27, 81, 243], range(100, 140)):
            slate = agent.act(
                observation | {"available": np.isin(np.arange(300), item_index)}
            ).tolist()
            assert len(set(slate)) == 5
            assert set(slate[: len(item_index)]) <= set(item_index)
    assert tried


@pytest.mark.parametrize(("model", "lead"), [("independent", 1.2), ("cascade", 1.07)])
def test_on_movielens_lookalikes_beat_what_is_popular_and_that_beats_the_model(
    movielens, model, lead
):
    env = {"id": "subenv/SlateReplay-v0", "data": movielens, "click_model": model}
    agents = {"ours": LookalikeCoverage, "popular": MostPopular, "linear": "LSBThompson"}
    results = subenv.compare(env, agents, runs=2, episodes=150, vary_instance=True)
    clicks = means(results, "clicks")
    assert clicks["ours"] > lead * clicks["popular"] > lead * clicks["linear"]


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        (PopulationSlate, {}, 'people="test"'),
        (MostPopular, {"topics": np.eye(2), "preferences": np.eye(2), "people": "test"}, "ratings"),
        (Ease, {"people": "test"}, "Use SlateReplay-v0"),
        (LookalikeCoverage, {"people": "test"}, "Use SlateReplay-v0"),
    ],
)
def test_a_misfit_names_what_to_change(kind, options, message):
    with pytest.raises(InputError, match=message):
        kind(make("SlateClicks", **options).task)


def test_a_paced_slate_has_a_power_and_a_floor():
    env = make("SlateSessions", topics=np.eye(3), preferences=[[0.5, 0.3, 0.0]] * 4, k=3)
    observation = env.reset(seed=0)[0] | {"fatigue": np.array([0.8, 0.0, 0.0])}
    for options, slate in ({}, [1, 2, 0]), ({"power": 8}, [0, 1, 2]):  # 0.5 - 0.64, 0.5 - 0.17
        assert PacedSlate(env.task, price=1, **options).act(observation).tolist() == slate
    assert PacedSlate(env.task, price=1, floor=0.1)._weights(observation) == pytest.approx(
        [-0.04, 0.4, 0.1]
    )


def test_gains_that_single_precision_cannot_part_are_parted():
    topics = np.full((200, 2), 0.3) + 1e-10 * np.random.default_rng(0).permutation(200)[:, None]
    task = make("SlateClicks", topics=topics, preferences=[0.5, 0.5], k=4).task
    assert (
        greedy_slates(task, np.ones((1, 2)))[0].tolist() == np.argsort(-topics[:, 0])[:4].tolist()
    )


@pytest.mark.parametrize(("examination", "turns"), [(1.0, True), (0.01, False)])
def test_a_miss_turns_lookalikes_only_where_the_user_looks(examination, turns):
    task, start = two_camps(attention=[examination] * 2)
    agent = LookalikeCoverage(task, seed=0, gaussian=0)
    agent.observe([0, 1], start | {"clicks": [0, 0]}, 0, {})
    assert (agent.act(start) >= 6).tolist() == [turns] * 2
