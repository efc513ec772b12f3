from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import subenv
from subenv import InputError, Recommender
from subenv.data import synthetic_films
from subenv.data.catalogue import Ratings
from subenv_agents import Ease, LookalikeCoverage, LSBThompson, MostPopular

from helpers import make

FILMS = synthetic_films(200, 120)


@pytest.mark.parametrize("click_model", ["independent", "cascade"])
@pytest.mark.parametrize("kind", [MostPopular, Ease, LookalikeCoverage, LSBThompson])
def test_a_visitor_gets_the_slates_of_the_replay(kind, click_model, tmp_path):
    options = {"n_items": 100, "click_model": click_model}
    env = make("SlateReplay", data=FILMS, **options)
    known = make("SlateReplay", data=FILMS, people="known").visitors.audience.user_ids
    user_ids, users, items, values = FILMS.ratings
    rows = np.isin(np.array(user_ids)[users], known)
    theirs = Ratings(
        known, np.unique(users[rows], return_inverse=True)[1], items[rows], values[rows]
    )
    settings = {"scale": 0} if kind is LSBThompson else {}
    arguments = replace(FILMS, ratings=theirs), {"type": kind, **settings}
    shop, agent = Recommender(*arguments, **options, seed=0), kind(env.task, 0, **settings)
    observation, _ = env.reset(seed=3)
    agent.reset(observation, {})
    for visit in range(10):
        if visit == 5:
            shop.log.to_csv(tmp_path / "log.csv", index=False)
            shop = Recommender(*arguments, **options, seed=0, log=tmp_path / "log.csv")
        observation, reward, *_, info = env.step(slate := agent.act(observation))
        agent.observe(slate, observation, reward, info)
        ids = shop.recommend("17")
        assert ids == [env.task.item_ids[item] for item in slate]
        shop.feedback("17", ids, np.array(ids)[observation["clicks"] > 0])
        shop.recommend("somebody else")


def test_the_log_is_the_only_state_and_a_mistake_changes_nothing(tmp_path):
    shop = Recommender(FILMS, n_items=8, explore=0.2, seed=0)
    shop.log.to_parquet(tmp_path / "empty.parquet")
    assert Recommender(FILMS, log=tmp_path / "empty.parquet").log.empty
    first = shop.recommend(1)
    outside = next(id_ for id_ in FILMS.ids if id_ not in shop._task.item_ids)
    shop.feedback("two", [outside, first[0]], clicked=[outside])
    before = shop.log
    for slate, clicked in (first, [outside]), ([10**6], []), (first * 2, []):
        with pytest.raises(InputError):
            shop.feedback(1, slate, clicked)
    assert shop.log.equals(before)
    assert before["probability"].isna().tolist() == [False] * 5 + [True] * 2
    before.assign(shop="x").to_parquet(tmp_path / "log.parquet")
    shop = Recommender(FILMS, "Ease", n_items=8, log=tmp_path / "log.parquet")
    shop.feedback(1, first, [first[1]])
    assert shop.log["click"].tolist() == [0, 1, 0, 0, 0, 1, 0]
    assert (len(shop.recommend(1, exclude=[outside])), shop.recommend(1)) == (3, [])
    assert set(shop.recommend(1, first, repeat=True)).isdisjoint(first)
    assert shop.log["shop"].count() == 7


@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_ids_may_come_as_any_sequence(form):
    shop = Recommender(FILMS, "MostPopular")
    best = shop.recommend("one")
    assert shop.recommend("two", exclude=form(best[:2]))[:3] == best[2:]


def test_threads_lose_no_slate_and_unfit_agents_are_refused():
    table = pd.DataFrame({"sku": [*"abcdef"], "genres": ["x", "y", "x|y"] * 2})
    shop = Recommender(table, "LSBGreedy", k=2)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(shop.recommend, [*range(40)] * 3))
    assert shop.log.groupby("user")["item"].nunique().tolist() == [6] * 40
    for name, text in ("GreedySlate", "oracle"), ("RankedBandits", "logged"), ("Ease", "ratings"):
        with pytest.raises(InputError, match=text):
            Recommender(table, name)


def test_choices_are_by_id(tmp_path):
    films = FILMS.keep(range(199, 0, -2))
    env = {"id": "subenv/SlateReplay-v0", "rounds": 1}
    found = subenv.compare(env, ["MostPopular"], 2, data=films, out=tmp_path).choices
    task = make("SlateReplay", data=films).task
    best = [task.item_ids[item] for item in MostPopular(task).act({})]
    assert found["item_id"].tolist() == best * 2
    assert list(found) == ["agent", "oracle", "run", "rank", "item_id", "item_name"]
    assert pd.read_csv(tmp_path / "choices.csv").equals(subenv.load_results(tmp_path).choices)
    for name, count in ("Shortlist", 30), ("ValueQueries", 6), ("AdPlacement", 25):
        ranks = subenv.compare(f"subenv/{name}-v0", ["RandomAgent"], 1).choices["rank"]
        assert ranks.tolist() == list(range(1, count + 1))
