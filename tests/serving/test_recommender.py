import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import subenv
from subenv import InputError, InputWarning, Recommender
from subenv.data import synthetic_films
from subenv.data.catalogue import Ratings
from subenv.data.preferences import likes
from subenv_agents import Ease, LookalikeCoverage, LSBThompson, MostPopular

from helpers import make

FILMS = synthetic_films(200, 120)


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("click_model", ["independent", "cascade"])
@pytest.mark.parametrize("kind", [MostPopular, Ease, LookalikeCoverage, LSBThompson])
def test_a_user_gets_the_slates_of_the_replay(kind, click_model, stored, tmp_path):
    options = {"n_items": 100, "click_model": click_model}
    env = make("SlateReplay", data=FILMS, rounds=16, **options)
    options["store"] = tmp_path / "store.db" if stored else None
    known = make("SlateReplay", data=FILMS, people="known").simulator.instance.user_ids
    user_ids, users, items, values = FILMS.ratings
    rows = np.isin(np.array(user_ids)[users], known)
    theirs = Ratings(
        known, np.unique(users[rows], return_inverse=True)[1], items[rows], values[rows]
    )
    settings = {"scale": 0} if kind is LSBThompson else {}
    arguments = replace(FILMS, ratings=theirs), {"type": kind, **settings}
    recommender, agent = Recommender(*arguments, **options, seed=0), kind(env.task, 0, **settings)
    observation, _ = env.reset(seed=3)
    agent.reset(observation, {})
    for visit in range(16):
        if visit == 11:
            recommender.log.to_csv(tmp_path / "log.csv", index=False)
            log = None if stored else tmp_path / "log.csv"
            recommender = Recommender(*arguments, **options, seed=0, log=log)
        observation, reward, *_, info = env.step(slate := agent.act(observation))
        agent.observe(slate, observation, reward, info)
        ids = recommender.recommend("17")
        assert ids == [env.task.item_ids[item] for item in slate]
        recommender.feedback("17", ids, np.array(ids)[observation["clicks"] > 0])
        recommender.recommend("somebody else")


def test_the_log_is_the_only_state_and_a_mistake_changes_nothing(tmp_path):
    recommender = Recommender(FILMS, n_items=8, explore=0.2, seed=0)
    recommender.log.to_parquet(tmp_path / "empty.parquet")
    assert Recommender(FILMS, log=tmp_path / "empty.parquet").log.empty
    first = recommender.recommend(1)
    outside = next(id_ for id_ in FILMS.ids if id_ not in recommender._task.item_ids)
    recommender.feedback("two", [outside, first[0]], clicked=[outside])
    before = recommender.log
    for slate, clicked in (first, [outside]), ([10**6], []), (first * 2, []):
        with pytest.raises(InputError):
            recommender.feedback(1, slate, clicked)
    assert recommender.log.equals(before)
    assert before["probability"].isna().tolist() == [False] * 5 + [True] * 2
    before.assign(region="x").to_parquet(tmp_path / "log.parquet")
    recommender = Recommender(FILMS, "Ease", n_items=8, log=tmp_path / "log.parquet")
    recommender.feedback(1, first, [first[1]])
    assert recommender.log["click"].tolist() == [0, 1, 0, 0, 0, 1, 0]
    assert (len(recommender.recommend(1, exclude=[outside])), recommender.recommend(1)) == (3, [])
    with pytest.warns(InputWarning, match="n_items"):
        assert set(recommender.recommend(1, first, repeat=True)).isdisjoint(first)
    assert recommender.log["region"].count() == 7


@pytest.mark.parametrize("form", [list, np.array, pd.Series])
def test_ids_may_come_as_any_sequence(form):
    recommender = Recommender(FILMS, "MostPopular")
    best = recommender.recommend("one")
    assert recommender.recommend("two", exclude=form(best[:2]))[:3] == best[2:]


def test_threads_lose_no_slate_and_unfit_agents_are_refused():
    table = pd.DataFrame({"sku": [*"abcdef"], "genres": ["x", "y", "x|y"] * 2})
    recommender = Recommender(table, "LSBGreedy", k=2)
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(recommender.recommend, [*range(40)] * 3))
    assert recommender.log.groupby("user")["item"].nunique().tolist() == [6] * 40
    for name, text in (
        ("GreedySlate", "oracle"),
        ("RankedBandits", "logged"),
        ("LookalikeCoverage", "ratings"),
    ):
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


def test_feedback_finds_its_impression_and_counts_once():
    recommender = Recommender(FILMS, "MostPopular", k=3, repeat=True)
    first, second, third = (recommender.recommend("ann") for _ in range(3))
    for _ in range(2):
        recommender.feedback("ann", first, first[:1])
        recommender.feedback("ann", str(second.id), second[1:2])
        recommender.feedback("ann", third[::-1][:2], third[2:])
    assert recommender.log["click"].tolist() == np.eye(3).ravel().tolist()
    assert recommender.log["slate"].unique().tolist() == [first.id, second.id, third.id]
    for user, id_ in ("ann", 5), ("bob", first.id):
        with pytest.raises(InputError, match="no impression with the id"):
            recommender.feedback(user, id_, [])
    recommender.feedback("bob", first, first[:1])
    assert recommender.log["told"].tolist() == [False] * 9 + [True] * 3


@pytest.mark.parametrize("kind", ["Ease", "LookalikeCoverage", "LSBGreedy"])
def test_a_cached_session_agrees_with_the_log_whatever_comes(kind, tmp_path):
    """Two recommenders share a store. After each event, one without a cache is asked too."""
    options = {"k": 2, "seed": 0, "known_visitors": True}
    recommenders = [
        Recommender(FILMS, kind, store=tmp_path / "store.db", **options) for _ in range(2)
    ]
    rng, shown, user = np.random.default_rng(0), [], FILMS.ratings.user_ids[0]
    for step in range(40):
        fresh = Recommender(FILMS, kind, log=recommenders[0].log, **options)
        shown.append(recommenders[rng.integers(2)].recommend(user))
        assert shown[-1] == fresh.recommend(user)
        slate = shown[-1 if step % 3 else rng.integers(len(shown))]
        recommenders[rng.integers(2)].feedback(user, slate.id, slate[:1])
        if step == 25:
            recommenders[0].forget(user)
            shown = []


def test_a_returning_users_old_impressions_are_not_replayed_again(monkeypatch):
    recommender, seen = Recommender(FILMS, "Ease", repeat=True), []
    monkeypatch.setattr(Ease, "_learn", lambda *_: seen.append(1))
    for _ in range(60):
        seen.clear()
        recommender.feedback("ann", slate := recommender.recommend("ann"), slate[:1])
    assert len(seen) < 10


def test_remembering_is_no_impression_and_equals_starting_from_the_data():
    user_ids, users, items, values = FILMS.ratings
    rated, stars = np.array(FILMS.ids)[items[users == 0]], values[users == 0]
    recommender = Recommender(FILMS, "Ease", seed=0)
    for _ in range(2):
        recommender.remember("ann", rated[stars >= stars.mean()], rated[stars < stars.mean()])
    assert recommender.log["told"].tolist() == [True] * len(rated)
    slate = recommender.recommend("ann")
    assert slate == Recommender(FILMS, "Ease", seed=0, known_visitors=True).recommend(user_ids[0])
    assert slate != recommender.recommend(user_ids[0])
    assert set(slate).isdisjoint(rated)


def test_among_is_filled_from_beyond_n_items_with_one_warning():
    recommender = Recommender(FILMS, "MostPopular", k=2, n_items=10)
    others = [id_ for id_ in FILMS.ids if id_ not in recommender._task.item_ids][:4]
    among = [*others, own := recommender._task.item_ids[3], "no such item"]
    with pytest.warns(InputWarning, match="n_items"):
        first = recommender.recommend("ann", among=among)
    shown = (
        first
        + recommender.recommend("ann", among=among)
        + recommender.recommend("ann", among=among)
    )
    n_likes = likes(FILMS).sum(axis=0)
    assert shown == [own, *sorted(others, key=lambda id_: -n_likes[FILMS.ids.index(id_)])]
    assert recommender.recommend("ann", among=[]) == []


def test_a_withdrawn_item_keeps_its_rows_and_takes_feedback():
    first = Recommender(FILMS, "MostPopular", k=3)
    gone, *seen = slate = first.recommend("ann")
    later = Recommender(FILMS.keep(set(FILMS.ids) - {gone}), "MostPopular", log=first.log)
    later.feedback("ann", slate.id, [gone])
    assert set(later.recommend("ann", exclude=[gone])).isdisjoint(seen)
    assert later.log.query("click == 1")["item"].tolist() == [gone]


def test_min_ratings_chooses_the_known_users():
    counts = np.bincount(FILMS.ratings.users)
    recommender = Recommender(FILMS, "Ease", min_ratings=int(np.median(counts)))
    assert recommender._task.known_likes.shape[0] == (counts >= int(np.median(counts))).sum()


def test_a_copy_goes_on_as_the_original_under_other_ids():
    recommender = Recommender(FILMS, explore=0.5, seed=0)
    recommender.feedback("it's", slate := recommender.recommend("it's"), slate[:2])
    ours, theirs = (
        pickle.loads(pickle.dumps(recommender)).recommend("it's"),
        recommender.recommend("it's"),
    )
    assert ours == theirs
    assert ours.id != theirs.id


def test_an_agent_that_draws_needs_exploring():
    with pytest.warns(InputWarning, match="draws at random"):
        Recommender(FILMS, "LSBThompson")


@pytest.mark.parametrize("agent", ["Ease", "MostClicked"])
def test_a_later_opinion_replaces_the_earlier(agent):
    recommenders, items = [Recommender(FILMS, agent, seed=0) for _ in range(2)], FILMS.ids[:9]
    recommenders[0].remember("ann", liked=items[:8], disliked=items[8:])
    recommenders[1].remember("ann", liked=items[8:], disliked=items[:8])
    for recommender in recommenders:
        recommender.recommend("ann", among=[])
        recommender.remember("ann", liked=items[8:], disliked=items[:8])
    assert recommenders[0].recommend("ann") == recommenders[1].recommend("ann")
    assert recommenders[0].log["click"].sum() == 1


def test_a_click_goes_to_the_impression_and_not_to_explicit_feedback():
    recommender = Recommender(FILMS, "MostPopular", k=2, repeat=True)
    recommender.remember("ann", liked=(best := recommender.recommend("bob")[:1]))
    recommender.recommend("ann")
    recommender.feedback("ann", best, best)
    assert recommender.log["click"].tolist() == [0, 0, 1, 1, 0]


def test_a_fallback_item_is_certain_also_when_exploring():
    recommender = Recommender(FILMS, "MostPopular", k=2, n_items=10, explore=0.5, seed=0)
    others = [id_ for id_ in FILMS.ids if id_ not in recommender._task.item_ids]
    with pytest.warns(InputWarning, match="n_items"):
        slates = {tuple(recommender.recommend(user, among=others)) for user in range(5)}
    assert len(slates) == 1
    assert recommender.log["probability"].tolist() == [1.0] * 10
