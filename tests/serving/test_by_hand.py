"""A Recommender's logs, propensities and counts, against cases that are worked out by hand."""

import pickle
from uuid import UUID

import numpy as np
import pandas as pd
import pytest

from subenv import Agent, InputError, InputWarning, Recommender
from subenv.data import load
from subenv.impressions.store import Arrival, Impression
from subenv.serving import sessions, trainer
from subenv.serving.user_counts import Contribution, UserCounts, contributions
from subenv_agents import LinUCB

IDS = list("abcdefgh")
ITEMS = pd.DataFrame({"item": IDS, "genres": ["x", "y"] * 4})
TABLE = load(ITEMS, ids="item")
STARS = {
    "a": [5, 5, 5, 5, 1, 1],
    "b": [1, 5, 5, 5, 1, 1],
    "c": [5, 5, 1, 1, 1, 1],
    "d": [5, 1, 1, 1, 1, 1],
    "e": [1],
    "f": [1, 5, 5],
    "g": [1, 5],
    "h": [1, 5, 5, 5],
}
ROWS = [(f"u{user}", item, n) for item, stars in STARS.items() for user, n in enumerate(stars)]
RATED = load(pd.DataFrame(ROWS, columns=["user", "item", "rating"]), items=ITEMS)
FALLS_BACK = pytest.mark.filterwarnings("ignore:too few of the allowed items")


class FirstThree(Agent):
    """It ignores the mask. `heard` is what the last one to act has observed, clicks in capitals."""

    heard = None

    def reset(self, observation, info):
        self.slates = []

    def act(self, observation):
        FirstThree.heard = self.slates
        return np.argsort(self.task.item_ids)[:3]

    def observe(self, action, observation, reward, info):
        clicks = observation["clicks"]
        assert reward == clicks.sum()
        self.slates.append(word([self.task.item_ids[item] for item in action], clicks))


def word(items, clicks):
    return "".join(i.upper() if click else i for i, click in zip(items, clicks, strict=True))


def serving(data=TABLE, agent=FirstThree, **options):
    return Recommender(data, agent, k=3, seed=0, **options)


def log_of(*words):
    rows = [
        (slate, "ann", position, item.lower(), int(item.isupper()))
        for slate, items in enumerate(words, 1)
        for position, item in enumerate(items, 1)
    ]
    return pd.DataFrame(rows, columns=["slate", "user", "position", "item", "click"])


def stored(recommender):
    """Return Ann's rows. Explicit feedback has a question mark."""
    return [word(row.items, row.clicks) + "?" * row.told for row in recommender._store.of("ann")]


def heard(recommender, user="ann"):
    recommender.recommend(user, among=[])
    return FirstThree.heard


def test_the_whole_log():
    recommender = serving()
    first = recommender.recommend("ann", exclude=["b"])
    recommender.recommend(7, among=["h", "c", "e"], exclude=["e"])
    recommender.feedback("ann", str(first.id), ["d", "a"])
    recommender.remember("ann", liked=["g"], disliked=["b"])
    recommender.feedback(7, ["f", "e"], ["e"])
    log = recommender.log
    assert 10**14 < first.id < 10**15
    assert log.assign(slate=log["slate"] - first.id).fillna(-1).to_numpy().tolist() == [
        [0, "ann", 1, "a", 1, 1.0, False],
        [0, "ann", 2, "c", 0, 1.0, False],
        [0, "ann", 3, "d", 1, 1.0, False],
        [1, "7", 1, "c", 0, 1.0, False],
        [1, "7", 2, "h", 0, 1.0, False],
        [2, "ann", 1, "g", 1, -1, True],
        [3, "ann", 1, "b", 0, -1, True],
        [4, "7", 1, "f", 0, -1, True],
        [4, "7", 2, "e", 1, -1, True],
    ]
    assert heard(recommender) == ["AcD", "G", "b"]
    assert recommender.recommend("ann") == ["e", "f", "h"]
    assert recommender.recommend("ann").id is None
    assert recommender.recommend("ann", repeat=True) == ["a", "b", "c"]


def test_each_propensity_is_that_of_epsilon_greedy():
    recommender = serving(explore=0.4)
    expected = []
    for user in range(40):
        slate = recommender.recommend(user, exclude=["b", "h"])
        assert not {"b", "h"} & set(slate)
        for position, item in enumerate(slate):
            greedy = min(set("acd") - set(slate[:position]))
            expected.append(0.4 / (6 - position) + 0.6 * (item == greedy))
    assert recommender.log["probability"].tolist() == pytest.approx(expected)
    assert np.mean(np.array(expected) < 0.6) == pytest.approx(0.32, abs=0.12)


def test_a_restart_explores_anew_and_a_seed_repeats():
    def draws(log):
        recommender = serving(explore=1, log=log)
        return [recommender.recommend(user) for user in range(3)]

    assert draws(None) == draws(None) != draws(log_of("a"))


@pytest.mark.parametrize(
    ("slate", "clicked", "rows"),
    [
        ("abc", "b", ["abc", "aBc", "def", "e?", "gh?"]),
        ("fd", "f", ["abc", "abc", "deF", "e?", "gh?"]),
        ("fed", "d", ["abc", "abc", "Def", "e?", "gh?"]),
        ("e", "e", ["abc", "abc", "dEf", "e?", "gh?"]),
        ("gh", "h", ["abc", "abc", "def", "e?", "gH?"]),
        ("ab", "a", ["abc", "abc", "def", "e?", "gh?", "Ab?"]),
        ("cba", "", ["abc", "abc", "def", "e?", "gh?", "cba?"]),
        ("", "", ["abc", "abc", "def", "e?", "gh?"]),
    ],
)
def test_which_row_feedback_goes_to(slate, clicked, rows):
    recommender = serving(repeat=True)
    for among in "abc", "abc", "def":
        recommender.recommend("ann", among=list(among))
    recommender.remember("ann", disliked=["e"])
    recommender.feedback("ann", ["g", "h"])
    recommender.feedback("ann", list(slate), list(clicked))
    assert stored(recommender) == rows


def test_a_slates_id_counts_only_for_its_own_user_and_items():
    recommender = serving(repeat=True)
    first = recommender.recommend("ann")
    recommender.recommend("ann")
    recommender.feedback("ann", first, ["c"])
    with pytest.raises(InputError, match="no impression"):
        recommender.feedback("bob", first.id)
    with pytest.raises(InputError, match="not in the slate"):
        recommender.feedback("ann", ["a", "b"], ["c"])
    first[0] = "h"
    recommender.feedback("ann", first, ["h"])
    assert stored(recommender) == ["abC", "abc", "Hbc?"]


def test_an_opinion_keeps_its_row_unless_a_click_came_after_it():
    recommender = serving(repeat=True)
    recommender.remember("ann", liked=["a", "c"], disliked=["b"])
    recommender.feedback("ann", recommender.recommend("ann"), ["a", "b"])
    recommender.remember("ann", liked=["b"], disliked=["a", "c"])
    recommender.remember("ann", liked=["b"], disliked=["a", "c"])
    assert stored(recommender) == ["A?", "c?", "B?", "ABc", "a?"]
    assert heard(recommender) == ["a", "c", "B", "aBc", "a"]
    assert len(recommender._store.arrivals("ann", 0)) == 4
    with pytest.raises(InputError, match="both liked and disliked"):
        recommender.remember("ann", liked=["a"], disliked=["a"])


@pytest.mark.parametrize(
    ("model", "words", "disliked", "expected"),
    [
        ("independent", ["aBcdEfG"], "", ["aBc", "dEf", "G"]),
        ("independent", ["aZb", "z"], "", ["ab"]),
        ("independent", ["aBc"], "b", ["abc", "b"]),
        ("cascade", ["aZb", "zCd", "ezf"], "", ["a", "Cd", "ef"]),
        ("cascade", ["aBcdef", "abcdEfgh"], "", ["aBc", "abc", "dEf"]),
        ("cascade", ["AbcdefG"], "", ["Abc", "G"]),
        ("cascade", ["aBc"], "b", ["ab", "b"]),
        ("cascade", ["ABc"], "a", ["aB", "a"]),
    ],
)
def test_what_the_agent_hears_of_a_log(model, words, disliked, expected):
    recommender = serving(click_model=model, log=log_of(*words))
    recommender.remember("ann", disliked=list(disliked))
    assert heard(recommender) == expected


BIAS = [0.8, 0.4, 0.2]


def session_after(shown, agent):
    """Each item has a topic of its own."""
    table = load(ITEMS.assign(genres=IDS), ids="item", topics=["genres"], min_rows=1)
    recommender = serving(table, agent, attention=BIAS, log=log_of(shown))
    return recommender._sessions.session_of(recommender._store, "ann", repeat=False)[0]


@pytest.mark.parametrize(
    ("shown", "expected"),
    [("aBc", BIAS), ("zAb", [0.4, 0.2]), ("azB", [0.8, 0.2]), ("abcDe", [*BIAS, 0.2, 0.2])],
)
def test_a_logged_item_keeps_the_examination_probability_of_its_position(shown, expected):
    session = session_after(shown, "LSBGreedy")
    examination = np.pad(expected, (0, len(IDS) - len(expected)))
    clicks = np.array([item.upper() in shown for item in IDS])
    coverage = session.agent.task.topics.diagonal()
    x = examination * coverage
    assert session.agent.estimate == pytest.approx(clicks * x / (1 + x**2))
    assert session.observation()["shown"] == pytest.approx(x / (x + 10))
    assert session_after(shown, "SharedTastes").agent._own.attention.tolist() == expected


def test_a_lookalike_weighs_a_miss_by_its_logged_position():
    def posterior(shown, attention):
        options = {"attention": attention, "log": log_of(shown)}
        recommender = serving(RATED, "LookalikeCoverage", **options)
        session, _ = recommender._sessions.session_of(recommender._store, "ann", repeat=False)
        return session.agent._posterior().tolist()

    assert posterior("zb", BIAS) == posterior("b", [0.4] * 3) != posterior("b", BIAS)


def test_a_known_visitor_starts_from_their_ratings():
    recommender = serving(RATED, known_visitors=True)
    assert sorted(heard(recommender, "u0")) == list("ACDbefgh")
    assert sorted(heard(recommender, "u3")) == list("ABHcd")
    assert heard(recommender, "ann") == []


@FALLS_BACK
def test_the_best_liked_of_the_other_items_fill_a_limited_slate():
    recommender = serving(RATED, n_items=4)
    assert [recommender.recommend("ann") for _ in range(2)] == [list("abc"), ["d"]]
    assert recommender.recommend("ann", exclude=["e"]) == []
    assert recommender.recommend("ann", exclude=["a", "f"]) == list("hge")
    slates = [recommender.recommend("bob", among=list("aefgh")) for _ in range(3)]
    assert slates == [list("ahf"), list("ge"), []]
    assert recommender.recommend("bob", among=list("abefgh"), repeat=True) == list("abh")


@FALLS_BACK
@pytest.mark.parametrize(("shown", "left"), [("hFg", "ge"), ("Ahf", "hfg"), ("AFh", "hge")])
def test_a_cascade_user_has_not_seen_the_other_items_below_their_click(shown, left):
    recommender = serving(RATED, n_items=4, click_model="cascade", log=log_of(shown))
    assert recommender.recommend("ann", among=list("efgh")) == list(left)


def test_a_mask_has_a_bit_for_each_of_more_than_two_items():
    def numbered(n):
        items = pd.DataFrame({"item_id": range(n), "genres": list("xyx")[:n]})
        return Recommender(load(items, topics=["genres"], min_rows=1), "LinUCB", k=1)

    assert numbered(2).recommend("ann", exclude=[0, 1]) == []
    assert numbered(3).recommend("ann", exclude=[0, 1]) == [2]
    assert numbered(3).recommend("ann", exclude=[0, 2, 2]) == [1]
    with pytest.raises(InputError, match="not a mask"):
        numbered(3).recommend("ann", exclude=[0, 1, 1])


def test_an_id_that_the_data_has_lost_is_excluded_without_a_warning_only_if_it_was_shown():
    recommender = serving(log=log_of("z"))
    assert recommender.recommend("ann", exclude=["z"]) == list("abc")
    with pytest.warns(InputWarning, match="nothing is excluded"):
        recommender.recommend("bob", exclude=["z"])


@pytest.mark.parametrize(
    ("user", "kept"), [(0, 0), (np.int8(3), 3), (UUID(int=1), str(UUID(int=1)))]
)
def test_how_a_user_is_logged(user, kept):
    recommender = serving()
    recommender.recommend(user)
    assert recommender.log["user"].tolist() == [kept] * 3


def test_an_earlier_logs_items_are_spelt_as_in_the_data():
    items = pd.DataFrame({"item_id": [5, 6, 7], "genres": list("xyx")})
    log = pd.DataFrame({"user": "ann", "item": ["5", "z", "7"], "click": 0})
    rows = Recommender(load(items, topics=["genres"], min_rows=1), "LinUCB", log=log)._store.of(
        "ann"
    )
    assert [row.items for row in rows] == [[5], ["z"], [7]]


def test_the_cache_has_all_but_the_last_six_rows_of_the_latest_users(monkeypatch):
    monkeypatch.setattr(sessions, "_MAX_CHECKPOINTS", 2)
    recommender = serving(agent=LinUCB, repeat=True)
    cached = recommender._sessions._checkpoints
    for user in ["ann"] * 9 + ["bob"] * 7:
        recommender.recommend(user)
    assert [(key, c.impression, c.latest) for key, c in cached.items()] == [(("ann", True), 2, 8)]
    for user in ["bob"] + ["cy"] * 7 + ["ann", "cy"]:
        recommender.recommend(user)
    assert [user for user, _ in cached] == ["ann", "cy"]


def test_a_checkpoint_outlasts_only_what_leaves_its_rows_as_they_were():
    recommender = serving(agent=LinUCB, repeat=True, log=log_of("Ab", *["cd"] * 8))

    def checkpoint():
        recommender.recommend("ann", among=[])
        return recommender._sessions._checkpoints["ann", True]

    first = checkpoint()
    recommender.feedback("ann", 4, ["c"])
    recommender.remember("ann", disliked=["b"])
    assert checkpoint() is checkpoint() is first
    assert (first.impression, first.arrival, first.clicked) == (4, 1, {0, 2})
    recommender.feedback("ann", 4, ["d"])
    second = checkpoint()
    assert second is not first
    assert checkpoint() is second
    recommender.remember("ann", disliked=["a"])
    assert checkpoint().clicked == {2, 3}


def history(*words):
    """Return rows as `stored` writes them."""
    rows = []
    for number, text in enumerate(words, 1):
        items = text.rstrip("?")
        clicks = [int(item.isupper()) for item in items]
        rows.append(Impression(number, number, items != text, list(items.lower()), clicks))
    return rows


@pytest.mark.parametrize(
    ("options", "words", "expected"),
    [
        (
            {"attention": [0.8, 0.4, 0.2]},
            ["AbzcD", "bA", "a?", "A", "Cb?"],
            [(0, 3, 0.75, 0.25), (1, 3, 2.2 / 3, 0), (2, 2, 0.6, 0.5), (3, 1, 0.2, 1)],
        ),
        (
            {"click_model": "cascade"},
            ["aBeC", "b?", "B", "Dab?", "b?", "C"],
            [(0, 2, 1, 0), (1, 3, 1, 0), (2, 2, 1, 1), (3, 1, 1, 1)],
        ),
    ],
)
def test_a_users_counts_row_by_row_and_in_a_batch(options, words, expected):
    recommender = serving(**options)
    setting = recommender._task, recommender._item_index, 3
    rows = history(*words, "Fa", "d?")
    counts = UserCounts(*setting)
    for row in reversed(rows):
        counts.add(row)
    for row in rows[-2:]:
        counts.add(row, -1)
    assert counts.n_rows == len(words)
    nothing = [(4, 0, 0, 0), (5, 0, 0, 0)]
    np.testing.assert_allclose(list(map(counts.contribution, range(6))), expected + nothing)
    seen, weights, lengths = contributions([rows[:-2], history("A?")], *setting)
    found = np.column_stack([seen.items, weights, seen.attention, seen.clicks])
    np.testing.assert_allclose(found, [*expected, (0, 1, 1, 1)])
    assert lengths.tolist() == [4, 1]


def test_an_example_is_the_difference_of_two_counts():
    before = [(0, 2, 0.5, 0.5), (1, 1, 0.25, 1), (2, 0, 0, 0), (3, 0, 0, 0)]
    after = [(0, 3, 0.8, 1), (1, 0, 0, 0), (2, 0, 0, 0), (3, 1, 0.4, 0)]
    before, after = ([Contribution(*row) for row in rows] for rows in (before, after))
    seen, impressions, clicks = trainer._difference(before, after)
    expected = [[0, 1, 3], [0.8, 0.25, 0.4], [1, 0, 0], [1.75, -1, 1], [2, -1, 0]]
    np.testing.assert_allclose([*seen, impressions, clicks], expected)
    assert trainer._difference(after, after) is None


def test_two_arrivals_on_one_click_cancel():
    changes = trainer._changes([Arrival(1, 1, 0), Arrival(2, 1, 2), Arrival(3, 1, 0)])
    assert changes == {(1, 2)}
    assert [trainer._undone(row, changes).clicks for row in history("AbC", "abC")] == [
        [1, 0, 0],
        [0, 0, 1],
    ]


def test_new_rows_are_learned_beside_the_users_latest_items(monkeypatch):
    monkeypatch.setattr(trainer, "_CONTEXT_ITEMS", 2)
    monkeypatch.setattr(trainer, "_MAX_CACHED_USERS", 1)
    recommender = serving(agent="MostClicked", log=log_of("ab", "cD"))
    examples = []
    monkeypatch.setattr(recommender._sessions.agent.crowd, "take", lambda *e: examples.append(e))
    recommender.remember("ann", liked=["h"])
    assert recommender.caught_up
    ((seen, impressions, clicks),) = examples
    found = [seen.items, seen.clicks, impressions, clicks]
    np.testing.assert_allclose(found, [[2, 3, 7], [0, 1, 1], [0, 0, 1], [0, 0, 1]])
    for liked, cached in ("ab", ["ann"]), ("c", ["bob"]):
        recommender.remember("bob", liked=list(liked))
        assert recommender.caught_up
        assert list(recommender._trainer._cached) == cached


@pytest.mark.parametrize(("new_rows", "steps"), [(19, 1), (20, 2), (41, 3)])
def test_a_step_learns_twenty_new_rows(new_rows, steps):
    recommender = serving(agent="MostClicked")
    for user in range(new_rows):
        recommender.remember(user, liked=["a"])
    for step in range(1, steps + 1):
        assert recommender._trainer._step(refits=True) == (step == steps)
        assert recommender._sessions.agent.crowd.clicks[0] == min(20 * step, new_rows)


def test_a_copy_of_a_model_that_has_caught_up_is_not_fitted_again():
    recommender = serving(agent="MostClicked", log=log_of("aB"))
    copy = pickle.loads(pickle.dumps(recommender))
    model = copy._sessions.agent.crowd
    assert copy.caught_up
    assert copy._sessions.agent.crowd is model
    assert model.clicks[:2].tolist() == [0, 1]


def test_a_step_learns_two_hundred_new_clicks():
    recommender = serving(agent="MostClicked", log=log_of(*["abc"] * 67))
    for slate in range(1, 68):
        recommender.feedback("ann", slate, list("abc"))
    assert not recommender._trainer._step(refits=True)
    assert recommender._trainer._cursor == (67, 200)
    assert recommender._trainer._step(refits=True)


def test_a_like_that_goes_and_comes_back_during_a_refit_counts_once():
    recommender = serving(agent="MostClicked")
    recommender.remember("ann", liked=["a"])
    assert recommender.caught_up
    recommender.remember("bob", liked=["a"])
    recommender._store.forget("bob")
    for opinion in None, "disliked", "liked":
        if opinion:
            recommender.remember("ann", **{opinion: ["a"]})
        assert not recommender._trainer._step(refits=False)
    assert recommender.caught_up
    assert recommender._sessions.agent.crowd.clicks[0] == 1


def test_only_users_with_min_ratings_choose_a_shared_models_items():
    rows = [(f"u{user}", item, 1 + 4 * (user % 2)) for user in range(4) for item in "bdf"]
    rows += [(f"once{user}", "a", 5) for user in range(9)]
    data = load(pd.DataFrame(rows, columns=["user", "item", "rating"]), items=ITEMS)
    recommender = serving(data, "ItemUCB", n_items=3, min_ratings=3)
    assert sorted(recommender._task.item_ids) == list("bdfh")  # and the last that nobody rated
