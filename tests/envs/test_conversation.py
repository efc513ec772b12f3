from collections import Counter

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import subenv
from subenv import InputError, InputWarning
from subenv.data import load, synthetic_films
from subenv.envs.base import episode_options
from subenv.envs.conversation.task import NONE, UNKNOWN, Turn
from subenv_agents import AlwaysRecommend, InformationGain, RandomAgent

from helpers import make, metrics, same

TABLE = pd.DataFrame(
    {
        "id": list("abcdef"),
        "genres": ["x|y", "x", "y|z", "z", "", "x|y|z"],
        "year": [1980, 1990, 2000, None, 2010, 1990],
        "votes": [10, 0, 30, 20, 30, 10],
    }
)
X, Y, Z, FROM_1990, FROM_2000, FROM_2010 = range(6)
BLANK = 12
RATINGS = pd.DataFrame({"user": ["u", "u", "v"], "item": ["a", "b", "a"]})


def started(target="a", seed=0, **options):
    env = make("Conversation", **{"data": TABLE, "k": 2, "choices": 3} | options)
    env.reset(seed=seed, options={"target": target})
    return env


def last_turn(env, action):
    return env.task.transcript(env.step(action)[0])[-1]


def answers(target, attributes, count=3000, **options):
    env = started(**options)
    found = Counter()
    for _ in range(count):
        env.reset(options={"target": target})
        found[last_turn(env, env.task.ask(attributes)).response] += 1 / count
    return dict(found)


def test_the_task_names_its_attributes():
    task = started().task
    assert task.attribute_names[X] == "genres: x"
    assert task.attribute_names[FROM_2000] == "year at least 2000"
    assert task.attribute_columns == ("genres",) * 3 + ("year",) * 3
    assert task.attributes.toarray()[2].tolist() == [0, 1, 1, 1, 1, 0]
    assert "votes" in task.notes[0]


def test_answers_have_the_stated_distribution():
    """Of four answers two are true: 0.8 × (0.7 / 2 + 0.3 / 2 / 3) each, and else 0.8 × 0.3 / 3."""
    found = answers("a", [X, Y, Z], error=0.3, unknown=0.2)
    assert found == pytest.approx({0: 0.32, 1: 0.32, 2: 0.08, NONE: 0.08, UNKNOWN: 0.2}, abs=0.025)


def test_a_wrong_band_is_any_other_answer():
    found = answers("b", [FROM_1990], error=0.4)
    assert found == pytest.approx({1: 0.6, 0: 0.2, NONE: 0.2}, abs=0.025)


@pytest.mark.parametrize(("target", "band"), [("a", 0), ("b", 1), ("c", 1), ("e", 2), ("d", NONE)])
def test_thresholds_are_bands_and_may_be_asked_again(target, band):
    env = started(target)
    for _ in range(2):
        turn = last_turn(env, env.task.ask([FROM_2010, FROM_1990]))
        assert turn == Turn([], [FROM_1990, FROM_2010], band)


@pytest.mark.parametrize(
    ("action", "items", "attributes"),
    [
        ([1, 2, 0], [1, 2], []),  # cut to k
        ([1, 1, 2], [1], []),
        ([1, 6 + X, 2], [1], []),
        ([6 + Z, 0, 6 + FROM_1990], [], [Z]),
        ([6 + Z, BLANK, 6 + Z], [], [Z]),
        ([BLANK, 0, 6 + X], [], []),
    ],
)
def test_what_does_not_belong_becomes_a_blank(action, items, attributes):
    assert last_turn(started(), np.array(action)) == Turn(items, attributes, NONE)


def test_a_value_is_shown_once():
    env = started("d")
    env.step(env.task.ask([X]))
    assert last_turn(env, env.task.ask([X, Z])) == Turn([], [Z], 0)
    assert last_turn(env, env.task.ask([Z, X])) == Turn([], [], NONE)


@pytest.mark.parametrize(("last", "reward", "turns"), [(0, -1.0, 2), (3, -2.0, 3)])
def test_both_ends_terminate(last, reward, turns):
    env = started(max_turns=2)
    assert env.step(env.task.recommend([1]))[1:4] == (-1.0, False, False)
    assert env.step(env.task.recommend([2, last]))[1:4] == (reward, True, False)
    assert metrics(env) == {"turns": turns, "success": turns == 2}
    assert env.series()["found_by_turn"].tolist() == [0, turns == 2]


def test_the_opening_is_a_true_value_and_no_turn():
    env = started(opening=True, error=0.4)
    firsts = [env.reset(options={"target": "c"})[0] for _ in range(400)]
    counts = Counter(first["opening"][0] for first in firsts)
    assert counts == pytest.approx({Y: 200, Z: 200}, abs=30)
    assert firsts[0]["turn"] == 0
    assert env.reset(options={"target": "e"})[0]["opening"] == -1


def test_two_agents_meet_the_same_targets_and_openings():
    met = []
    for kind in (RandomAgent, InformationGain):
        env = make("Conversation", data=synthetic_films(60, 40), opening=True, error=0.2)
        agent = kind(env.task, 0)
        env.reset(seed=3)
        met.append([])
        for _ in range(10):
            observation, _ = env.reset()
            met[-1].append((env.oracle.target, observation["opening"][0]))
            while not (step := env.step(agent.act(observation)))[2]:
                observation = step[0]
    assert met[0] == met[1]
    assert len(set(met[0])) > 5


def test_the_observation_does_not_tell_the_target():
    first, second = (started(target).reset(options={"target": target})[0] for target in "ab")
    assert same(first, second)


def test_without_ratings_targets_follow_the_prior():
    env = started(prior="votes")
    drawn = [env.reset() and env.oracle.target for _ in range(3000)]
    shares = np.bincount(drawn) / 3000
    assert shares == pytest.approx([0.1, 0, 0.3, 0.2, 0.3, 0.1], abs=0.025)


def test_held_out_users_likes_are_the_targets_and_no_part_of_the_prior():
    films = synthetic_films(60, 40)
    env = make("Conversation", data=films)
    replay = make("SlateReplay", data=films)
    assert env.task.known_ids == replay.task.known_ids
    counts = replay.task.known_likes.sum(axis=0) + 5
    assert env.task.prior == pytest.approx(counts / counts.sum())
    ratings = pd.DataFrame(films.ratings[1:], index=["user", "item", "value"]).T
    liked = ratings[ratings["value"] >= ratings.groupby("user")["value"].transform("mean") - 1e-9]
    pairs = set(zip(liked["user"] + 1, liked["item"], strict=True))
    users = Counter()
    for seed in range(600):
        assert env.reset(seed=seed)[0]["user"] == -1
        assert (env.oracle.user_id, env.oracle.target) in pairs
        users[env.oracle.user_id] += 1
    assert (len(users), set(users) & set(env.task.known_ids)) == (12, set())
    assert min(users.values()) > 25


def everybody(env):
    found = []
    for options in episode_options(env, "everybody", 0):
        row = env.reset(options=options)[0]["user"][0]
        found.append((env.oracle.user_id, env.task.item_ids[env.oracle.target], row))
    return sorted(found)


@pytest.mark.parametrize(
    "targets",
    [
        pd.DataFrame({"user": ["v", "w", "v"], "item": ["c", "c", "d"]}),
        pd.DataFrame({"Product ID": ["c", "c", "d"], "customer_id": ["v", "w", "v"]}),
        [("v", "c"), ("w", "c"), ("v", "d")],
    ],
)
def test_everybody_is_each_pair_once(targets, tmp_path):
    forms = [targets]
    if isinstance(targets, pd.DataFrame):
        targets.to_csv(tmp_path / "t.csv", index=False, sep=";")
        forms += [tmp_path / "t.csv", load(targets, rating_columns=sorted(targets, reverse=True))]
    for form in forms:
        env = started(data=load(RATINGS, items=TABLE), targets=form)
        assert everybody(env) == [("v", "c", 1), ("v", "d", 1), ("w", "c", -1)]
        assert env.task.prior * 33 == pytest.approx([7, 6, 5, 5, 5, 5])


@pytest.mark.parametrize("targets", [["d", "b"], pd.DataFrame({"id": ["d", "b"]})])
def test_targets_need_no_users(targets):
    assert everybody(started(targets=targets)) == [(None, "b", -1), (None, "d", -1)]


@pytest.mark.parametrize(
    "text",
    [
        "user,item,timestamp\n1,40,1700000000\n2,41,1700000001\n3,42,1700000002\n",
        "1\t40\t5\t881250949\n2\t41\t5\t881250950\n3\t42\t5\t881250951\n",
        "id,item_id\n1,40\n2,41\n3,42\n",
        ",user,item,note\n0,1,40,\n1,2,41,\n2,3,42,\n",
        "40\n41\n42\n",
        "user,item,event\n1,40,click\n2,41,buy\n3,42,click\n3,7,impression\n",
    ],
)
@pytest.mark.filterwarnings("ignore:.*the targets are its 3 likes")
def test_no_other_column_is_taken_for_the_items(text, tmp_path):
    (tmp_path / "t.csv").write_text(text)
    items = pd.DataFrame({"id": range(50), "genres": ["x", "y"] * 25})
    for targets in (tmp_path / "t.csv", np.array([[1, 40], [2, 41], [3, 42]])):
        env = started(0, data=items, targets=targets)
        assert [item for _, item, _ in everybody(env)] == [40, 41, 42]


def test_a_file_of_text_ids_needs_no_header(tmp_path):
    (tmp_path / "t.txt").write_text("d\nb\nc\n")
    assert [item for _, item, _ in everybody(started(targets=tmp_path / "t.txt"))] == list("bcd")


def test_targets_by_name_are_no_ids_though_one_name_is_a_number():
    films = TABLE.assign(id=[1, 2, 300, 4, 5, 6], title=["300", "Up", "Big", "It", "Us", "Z"])
    env = started(1, data=films, targets=["300", "Up"])
    assert [item for _, item, _ in everybody(env)] == [1, 2]


def test_a_turn_without_attributes_has_no_options():
    env = started()
    assert env.task.options(last_turn(env, env.task.recommend([1])).attributes) == []


def test_everybody_is_each_item_where_there_are_no_pairs():
    assert [item for _, item, _ in everybody(started(prior="votes"))] == list("abcdef")


def test_unknown_targets_and_leaked_ones_get_a_warning():
    with pytest.warns(InputWarning, match="left out 2 of 3 targets"):
        assert started(targets=["a", "q", "r"]).count_users() == 1
    with pytest.warns(InputWarning, match="3 of the 3 targets are also likes"):
        started(data=load(RATINGS, items=TABLE), targets=RATINGS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"prior": "voters"}, 'prior: unknown column "voters". Did you mean "votes"'),
        ({"prior": "genres"}, "genres holds no numbers"),
        ({"prior": [1, 1, -1, 1, 1, 1]}, r"prior\[2\] is -1"),
        ({"prior": [0] * 6}, "prior is 0 for every item"),
        ({"targets": ["q"]}, "no item in common"),
        ({"targets": ["a"], "people": "validation"}, "people has no use with targets"),
        ({"target": "q"}, 'no item with the id "q"'),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        started(**options)


def test_a_transcript_is_rendered_in_words():
    env = started("b", render_mode="ansi")
    env.step(env.task.ask([FROM_1990, FROM_2010]))
    assert "year: before 1990 | 1990 to 2009 | 2010 or later\n     > 1990 to 2009" in env.render()


def test_a_vector_plays_the_single_environments_games():
    envs = gym.make_vec("subenv/Conversation-v0", 3, data=TABLE, opening=True, k=2, choices=3)
    observations, _ = envs.reset(seed=5)
    env = started(opening=True)
    assert observations["opening"].tolist() == [
        env.reset(seed=seed)[0]["opening"].tolist() for seed in (5, 6, 7)
    ]


def test_a_comparison_has_the_fields_metrics():
    """Two items a turn, of six in all, find the item in two turns on average."""
    env = {"id": "subenv/Conversation-v0", "data": TABLE, "k": 2, "max_turns": 3}
    results = subenv.compare(env, [AlwaysRecommend], runs=2, episodes="everybody", jobs=1)
    assert results.summary.set_index("metric")["mean"].to_dict() == {"turns": 2, "success": 1}
    assert results.curves["mean"].tolist() == pytest.approx([1 / 3, 2 / 3, 1])
