"""One list over numbered columns."""

import itertools

import pandas as pd
import pytest

from subenv.data import load
from subenv.data.catalogue import split_off

PAIRS = [("fever", "cough"), ("rash", "fever"), ("cough", None)] * 4


def table(headers, rows=PAIRS):
    return pd.DataFrame(rows, columns=headers).assign(name=[f"c{n}" for n in range(len(rows))])


@pytest.mark.parametrize(
    "headers",
    [("sign_1", "sign_2"), ("sign 1", "sign 2"), ("sign[0]", "sign[1]"), ("sign", "sign.1"),
     ("sign", "sign"), ("sign/0", "sign/1")],
)  # fmt: skip
def test_each_value_gives_one_question(headers):
    cases = load(table(headers))
    assert dict(zip(cases.questions, cases.answers[:3].T.tolist(), strict=True)) == {
        "sign: cough": [True, False, True],
        "sign: fever": [True, True, False],
        "sign: rash": [False, True, False],
    }


def test_numbered_genres_give_topics_even_as_codes():
    films = load(table(("genre1", "genre2"), [(7, 12), (12, 30), (30, None)] * 3))
    assert films.topics[:, films.topic_names.index("12")].tolist() == [1, 1, 0] * 3


@pytest.mark.parametrize(
    ("headers", "rows"),
    [
        (("q1", "q2"), PAIRS),
        (("Address Line 1", "Address Line 2"), PAIRS),
        (("test_1", "test_2"), [("yes", "no"), ("no", "yes")] * 4),
        (("size_1", "size_2"), [(3, 4), (4, 5), (5, 3)] * 4),
        (("mood_1", "mood_2"), list(itertools.product(["low", "fair", "high"], repeat=2))),
        (("category_1", "category_2"), [("food", "tea"), ("home", "pots")] * 4),
    ],
)
def test_different_questions_stay_apart(headers, rows):
    questions = load(table(headers, rows), rating_columns=[]).questions
    assert all(question.startswith(headers) for question in questions)
    assert any(question.startswith(headers[1]) for question in questions)


def test_an_option_keeps_them_apart():
    cases = load(table(("sign_1", "sign_2")), columns={"sign_1": "categories"})
    assert "sign_2: cough" in cases.questions


def test_a_part_that_is_the_label_is_not_given_away():
    rest, labels = split_off(load(table(("sign_1", "sign_2"))), "sign_1")
    assert labels[:3] == ["fever", "rash", "cough"]
    assert not rest.questions
