"""Agents that learn from every user, in an environment and in a Recommender."""

import numpy as np
import pandas as pd
import pytest

import subenv
from subenv import Recommender
from subenv.data import synthetic_films
from subenv.envs.slates.users.state import Examined
from subenv.experiment.runner import play_episode
from subenv_agents import SharedTastes

from helpers import make, means

FILMS = synthetic_films(200, 120)
TABLE = pd.DataFrame({"sku": [f"s{i}" for i in range(30)], "genres": ["x", "y"] * 15})
LEARNERS = ["MostClicked", "ItemUCB", "SharedTastes"]


class TwoGroupUser(subenv.Person):
    """Likes the odd items below 20, or the even ones."""

    def __init__(self, task, rng):
        super().__init__(task, rng)
        self.side = rng.integers(2)

    def visit(self, slate):
        return (slate < 20) & (slate % 2 == self.side) & (self.rng.random(len(slate)) < 0.8)


def test_shared_tastes_learns_what_goes_together():
    """Without telling the groups apart, no agent can get more than 0.4 clicks an item."""
    env = make("Slates", person=TwoGroupUser, data=TABLE, k=2, rounds=5)
    agent = SharedTastes(env.task, seed=0)
    rewards = [play_episode(env, agent, seed).reward for seed in range(400)]
    assert np.mean(rewards[-100:]) / 10 > 0.6


def test_a_long_stay_counts_each_row_once():
    env = make("Slates", person=TwoGroupUser, data=TABLE, rounds=130, repeat=True)
    play_episode(env, agent := SharedTastes(env.task, seed=0), 0)
    agent.reset(*env.reset())
    assert agent.crowd._statistics.squares[:, 0, 0].sum() == pytest.approx(130 * 5)


def test_the_most_clicked_lock_themselves_in():
    cold_start = {"id": "subenv/SlateReplay-v0", "new_items": 1, "people": "all", "rounds": 2}
    results = subenv.compare(cold_start, LEARNERS, 1, episodes="everybody", data=FILMS)
    shown, late = means(results, "items_shown"), means(results, "late_clicks")
    assert shown["MostClicked"] < 0.7 < shown["ItemUCB"]
    assert min(late["ItemUCB"], late["SharedTastes"]) > 1.1 * late["MostClicked"]
    curve = results.curves.query("curve == 'clicks_by_person' and agent == 'ItemUCB'")["mean"]
    assert (len(curve), curve[-40:].mean()) == (120, pytest.approx(late["ItemUCB"]))


@pytest.mark.parametrize("options", [{}, {"learned_topics": 3}, {"no topics": True}])
def test_nothing_in_the_task_tells_how_a_new_item_is_liked(options):
    _, users, items, values = FILMS.ratings
    data = pd.DataFrame({"user": users, "item": items, "rating": values})
    if not options.pop("no topics", False):
        data["genres"] = np.where(items % 2, "odd", "even")
    task = make("SlateReplay", data=data, n_items=100, new_items=0.3, **options).task
    new = np.array(task.item_ids)[task.known_likes.sum(axis=0) == 0]
    assert len(new) == 30
    data.loc[data["item"].isin(new), "rating"] = 5.0
    other = make("SlateReplay", data=data, n_items=100, new_items=0.3, **options)
    for name in ("topics", "known_preferences", "item_ids", "weight_bound"):
        assert np.array_equal(getattr(task, name), getattr(other.task, name))
    assert other.simulator.instance.likes[:, np.isin(task.item_ids, new)].nnz > 100


@pytest.mark.parametrize("name", ["SlateReplay", "SlateFitted"])
def test_every_agent_copes_when_all_items_are_new(name):
    agents = [*LEARNERS, "Ease", "LookalikeCoverage", "MostPopular", "PopulationSlate"]
    agents.append({"type": "LSBGreedy", "prior": "known"})
    env = make(name, data=FILMS, new_items=1, rounds=2)
    assert env.task.known_likes.nnz == 0
    assert len(means(subenv.compare(env, agents, 1, episodes=2, jobs=1), "clicks")) == 8


def serve(recommender, users, wanted):
    for user in users:
        slate = recommender.recommend(user)
        recommender.feedback(user, slate.id, [item for item in slate if item in wanted])


@pytest.mark.parametrize("agent", LEARNERS)
def test_a_recommender_learns_from_everybody_across_processes_and_restarts(agent, tmp_path):
    options = {"k": 3, "store": tmp_path / "store.db", "seed": 0}
    idle, busy = (
        Recommender(TABLE, agent, **options),
        Recommender(TABLE, agent, explore=0.5, **options),
    )
    serve(busy, range(150), ["s17"])
    while not idle.caught_up:
        pass
    for recommender in (idle, busy, Recommender(TABLE, agent, **options)):
        recommender._explore = 0
        assert "s17" in recommender.recommend(id(recommender))


@pytest.mark.parametrize("in_a_batch", [False, True])
def test_users_who_never_click_lower_the_rates_of_items_that_were_not_shown(in_a_batch):
    """After expecting E clicks and seeing none, it multiplies the odds by about 3 / (3 + E)."""
    task = make("SlateReplay", data=FILMS).task
    model = SharedTastes(task).crowd
    shares = task.known_likes.toarray().mean(axis=0)
    order = np.argsort(-shares)
    shown, others = order[:5], order[5:50]
    assert model.rates[others] == pytest.approx(shares[others])
    for _ in range(60):
        seen = Examined(shown, np.ones(5), np.zeros(5))
        if in_a_batch:
            model.take_users(seen, np.ones(5), np.array([5]))
        else:
            model.take(seen, np.ones(5), np.zeros(5))
    odds = shares[others] / (1 - shares[others]) * 3 / (3 + 60 * shares[shown].sum())
    assert model.rates[others] == pytest.approx(odds / (1 + odds), rel=0.3)


def test_a_restart_learns_what_goes_together():
    """Without telling the groups apart, no agent can get more than 0.4 clicks an item."""
    env = make("Slates", person=TwoGroupUser, data=TABLE, k=2, rounds=5)
    log = subenv.logs.record(env, "RandomAgent", 300).assign(user=np.arange(300).repeat(10))
    recommender = Recommender(TABLE, "SharedTastes", k=5, log=log, seed=0)
    for side in (0, 1):
        recommender.remember(
            f"new {side}", liked=[f"s{side}", f"s{side + 2}"], disliked=[f"s{5 - side}"]
        )
        assert set(recommender.recommend(f"new {side}")) <= {f"s{i}" for i in range(side, 20, 2)}


@pytest.mark.parametrize("agent", ["ItemUCB", "SharedTastes"])
def test_an_item_that_is_added_gets_tried(agent):
    _, users, items, values = FILMS.ratings
    ratings = pd.DataFrame({"user": users, "item": items, "rating": values})
    table = pd.DataFrame({"item": range(201), "genres": ["x", "y", "z"] * 67})
    recommender = Recommender(subenv.data.load(ratings, items=table), agent, n_items=50, seed=0)
    serve(recommender, range(150), range(0, 200, 3))
    assert 200 in set(recommender.log["item"])


def test_a_new_items_index_does_not_tell_how_it_is_liked():
    rows = [(u, i, 5 if i < 10 else 1) for u in range(20) for i in range(100)]
    data = pd.DataFrame(rows, columns=["user", "item", "rating"])
    ids = make("SlateReplay", data=data, new_items=1).task.item_ids
    assert sorted(ids) == list(range(100))
    assert abs(np.corrcoef(ids, range(100))[0, 1]) < 0.3


def test_a_cold_start_finds_topics_in_the_descriptions():
    themes = ["a warm wool coat for winter", "a sharp steel knife for the kitchen"]
    items = pd.DataFrame(
        {"item": range(60), "description": [f"{themes[i % 2]}, model {i}" for i in range(60)]}
    )
    rows = [(u, i, 1 + (u + i) % 5) for u in range(20) for i in range(60)]
    data = subenv.data.load(pd.DataFrame(rows, columns=["user", "item", "rating"]), items=items)
    with pytest.warns(subenv.InputWarning, match="words of description"):
        names = make("SlateReplay", data=data, new_items=1).task.topic_names
    assert any("wool" in name or "coat" in name for name in names)
