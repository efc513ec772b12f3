import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from subenv import Finder, InputError
from subenv.data import synthetic_films
from subenv_agents import InformationGain

from helpers import make

FILMS = synthetic_films(200, 40)
TABLE = pd.DataFrame(
    {
        "id": [1, 2, 3, 4],
        "title": ["Heat", "Up", "Alien", "Big"],
        "genres": ["crime", "family|comedy", "horror", "comedy"],
        "year": [1995, 2009, 1979, 1988],
    }
)
COMEDY = {"column": "genres", "values": ["comedy", "crime"], "answer": 0}
EARLY = {"column": "year", "edges": [1990], "answer": 0}


def probabilities(finder, answers, **options):
    best = finder.best(answers, **options)
    return dict(zip(best["name"], best["probability"], strict=True))


@pytest.mark.parametrize("options", [{"k": 3}, {"choices": 1, "max_turns": 8, "error": 0.0}])
def test_it_shows_what_the_agent_does_in_the_environment(options):
    options = {"error": 0.1} | options
    env = make("Conversation", data=FILMS, targets=FILMS.ids, unknown=0.15, **options)
    task, finder = env.task, Finder(FILMS, **options)
    agent = InformationGain(task, unknown=0)
    for seed in range(15):
        observation, answers, done = env.reset(seed=seed)[0], [], False
        while not done:
            assert probabilities(finder, answers, n=1) == pytest.approx(
                {finder.best(answers)["name"][0]: agent.posterior(observation).max()}
            )
            step = finder.next(json.loads(json.dumps(answers)))
            observation, _, done, *_ = env.step(agent.act(observation))
            items, attributes, response = task.transcript(observation)[-1]
            assert step.ids == [task.item_ids[item] for item in items]
            if attributes:
                assert step.column == task.attribute_columns[attributes[0]]
                assert step.options == task.options(attributes)
            answers.append(step.answer({-1: "none", -2: "unknown"}.get(response, response)))
        assert finder.next(answers) is None


def test_stored_answers_give_the_posterior_on_paper():
    """Each answer has three possibilities, so a true one has 0.9, and a false one 0.05."""
    joint = {"Big": 0.9 * 0.9, "Up": 0.9 * 0.05, "Alien": 0.05 * 0.9, "Heat": 0.05 * 0.05}
    expected = {name: value / sum(joint.values()) for name, value in joint.items()}
    assert probabilities(Finder(TABLE), [COMEDY, EARLY]) == pytest.approx(expected)


def test_answers_count_after_a_restart_with_other_data():
    other = TABLE[::-1].query("id != 1").assign(genres=["COMEDY", "horror", "Comedy|family"])
    finder = Finder(other.reset_index(drop=True))
    assert probabilities(finder, [COMEDY, EARLY])["Big"] == pytest.approx(0.81 / 0.9)
    gone = [COMEDY | {"answer": 1}, EARLY | {"column": "length"}, {"items": [1, 2], "answer": 0}]
    assert probabilities(finder, gone) == probabilities(finder, [])
    assert finder.next(gone) == finder.next([])
    assert finder.history(gone)[0] == ("Which of these is one of its genres?", "crime")


def test_an_accepted_item_ends_it_and_a_refused_one_is_gone():
    finder = Finder(TABLE, k=2)
    step = finder.next([])
    assert (step.column, step.options, step.ids) == (None, ["Heat", "Up"], [1, 2])
    assert finder.next([step.answer(1)]) is None
    assert probabilities(finder, [step.answer(1)]) == {"Up": 1}
    second = finder.next([step.answer("none")])
    assert second.ids == [3, 4]
    assert finder.next([step.answer("none"), second.answer("unknown")]) is None


def test_among_limits_what_is_found():
    finder = Finder(TABLE)
    assert finder.next([], among=np.array([4, 2, 99])).ids == [2, 4]
    assert probabilities(finder, [], among={"3"}) == {"Alien": 1}
    for among in ([], [99]):
        with pytest.raises(InputError, match="among leaves nothing"):
            finder.next([], among=among)
    with pytest.raises(InputError, match="among must be a list of item ids, not a mask"):
        finder.next([], among=TABLE["year"] > 1990)


def test_threads_and_copies_serve_alike():
    finder = Finder(FILMS, k=2)
    lists = [[finder.next([]).answer(n % 6)] for n in range(60)]
    expected = list(map(pickle.loads(pickle.dumps(finder)).next, lists))
    with ThreadPoolExecutor(8) as threads:
        assert list(threads.map(finder.next, lists)) == expected


@pytest.mark.parametrize(
    "answers",
    [
        "[]",
        None,
        [None],
        [{}],
        [COMEDY] * 201,
        [COMEDY | {"more": 1}],
        [COMEDY | {"answer": 2}],
        [COMEDY | {"answer": -1}],
        [COMEDY | {"answer": True}],
        [COMEDY | {"answer": []}],
        [COMEDY | {"column": ["genres"]}],
        [COMEDY | {"values": []}],
        [COMEDY | {"values": [["comedy"]]}],
        [COMEDY | {"values": ["comedy", "comedy"]}],
        [COMEDY | {"values": list(map(str, range(101)))}],
        [EARLY | {"edges": [2000, 1990]}],
        [EARLY | {"edges": [float("nan")]}],
        [EARLY | {"edges": [10**400]}],
        [{"items": [{}], "answer": 0}],
    ],
)
def test_a_malformed_list_is_refused(answers):
    finder = Finder(TABLE)
    for call in (finder.next, finder.best, finder.history):
        with pytest.raises(InputError, match="answers"):
            call(answers)


def test_the_longest_list_of_contradictions_is_no_crash():
    answers = [EARLY | {"answer": n % 2} for n in range(200)]
    assert Finder(TABLE, error=0.001).best(answers)["probability"].sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("header", "cells", "text", "option"),
    [
        ("listed_in", ["a|b", "b", "c"], "Which of these is it listed in?", "a"),
        ("colour", ["red", "blue", "green"], "What is its colour?", "red"),
        ("language_code", ["eng", "fre", "ger"], "What is its language?", "eng"),
        ("vegan", ["yes", "no", "no"], "Which of these is true of it?", "vegan"),
        ("price", [9.99, 19.990000001, 29.99], "What is its price?", "10 to under 20"),
        ("duration", ["90 min", "95 min", "99 min"], "What is its duration (min)?", "95 to 98"),
        ("num_pages", [90, 200, 1500], "How many pages does it have?", "1500 or more"),
        ("released", [1980, 1990, 2000], "When was it released?", "1990 to 1999"),
        (
            "original_publication_year",
            [1980.0, 1990.0, 2000.0],
            "What is its original publication year?",
            "before 1990",
        ),
    ],
)
def test_a_question_reads_as_english(header, cells, text, option):
    step = Finder(pd.DataFrame({"id": range(30), header: cells * 10}), k=1).next([])
    assert step.text == text
    assert option in step.options


def test_wording_replaces_a_question():
    finder = Finder(FILMS, ask="genres", wording={"genres": "What kind of film?"})
    assert finder.next([]).text == "What kind of film?"
    with pytest.raises(InputError, match='wording: unknown column "gener". Did you mean "genre"'):
        Finder(FILMS, wording={"gener": "?"})


def test_namesakes_are_told_apart():
    table = pd.DataFrame(
        {
            "id": range(1, 7),
            "title": ["Emma", "Emma", "Emma", "Up", "Up", "Big"],
            "year": [1996, 2020, 2020, 2009, 2009, 1988],
            "kind": ["film", "film", "series", "film", "film", "film"],
        }
    )
    assert Finder(table).best()["name"].tolist() == [
        *("Emma (1996)", "Emma (2020, film)", "Emma (2020, series)"),
        *("Up (id 4)", "Up (id 5)", "Big"),
    ]


def test_the_stored_form_of_each_kind_of_answer():
    dates = pd.DataFrame({"id": range(30), "released": ["1969-06-01", "1971-06-01"] * 15})
    genres = pd.DataFrame({"id": range(30), "genre": ["comedy", "crime"] * 15})
    long_ids = TABLE.assign(id=[1, 2, 2**53 + 1, 2**53 + 3])
    stored = [
        Finder(dates, k=1).next([]).answer("unknown"),
        Finder(genres, k=1).next([]).answer(np.int64(1)),
        Finder(long_ids).next([]).answer("none"),
    ]
    assert json.loads(json.dumps(stored)) == [
        {"column": "released", "edges": [0], "answer": "unknown"},
        {"column": "genre", "values": ["comedy", "crime"], "answer": 1},
        {"items": [1, 2, str(2**53 + 1), str(2**53 + 3)], "answer": "none"},
    ]


@pytest.mark.parametrize("titles", [["Heat", "Up", "Alien", "Big"], ["3", "Up", "Up", "Big"]])
def test_without_ids_an_answer_follows_its_item_to_another_row(titles):
    table = TABLE.drop(columns="id").assign(title=titles)
    step = Finder(table, k=2).next([])
    finder = Finder(table[::-1].reset_index(drop=True))
    assert step.ids == [0, 1]
    assert finder.best([step.answer(1)])["id"].tolist() == [2]
    assert finder.best([step.answer("none")])["id"].tolist() == [0, 1]
    assert finder.history([step.answer(0)])[0][1] == titles[0]
    assert probabilities(finder, [{"items": [0], "answer": 0}]) == {"Big": 1}


def test_a_name_with_its_details_is_no_other_items_name():
    table = TABLE.drop(columns="genres").assign(title=["Up (2009)", "Up", "Up", "Big"])
    assert Finder(table).best()["name"].tolist() == [
        *("Up (2009) (id 1)", "Up (2009, id 2)", "Up (1979)", "Big")
    ]


def test_yes_no_columns_that_differ_only_in_case_are_two():
    table = pd.DataFrame({"id": range(4), "A": [True, False] * 2, "a": [False, True] * 2})
    finder = Finder(table, error=0)
    for choice, ids in enumerate([[0, 2], [1, 3]]):
        answer = {"column": "features", "values": ["A", "a"], "answer": choice}
        assert finder.best([answer])["id"].tolist() == ids


def test_best_ranks_a_whole_large_catalogue():
    weights = np.random.default_rng(0).integers(1, 500, 3000)
    ids = np.arange(3000)[::-1]
    finder = Finder(pd.DataFrame({"id": ids, "kind": ["a", "b"] * 1500}), prior=weights)
    refusal = {"items": [7], "answer": "none"}
    expected = [id_ for _, id_ in sorted(zip(-weights, ids, strict=True)) if id_ != 7]
    for n in (10, 2500, 3000):
        assert finder.best([refusal], n=n)["id"].tolist() == expected[:n]
