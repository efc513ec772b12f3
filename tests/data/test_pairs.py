"""Tables of (user, item) pairs, such as a conversation's targets."""

from unittest import mock

import pytest

from subenv import InputWarning
from subenv.data import loading
from subenv.data.pairs import read_pairs


def pairs_in(given):
    _, items, users, user_ids = read_pairs(given, lambda text: text in ("a", "b", "c"))
    return [f"{user_ids[user]}{item}" for user, item in zip(users, items, strict=True)]


@pytest.fixture
def saved(tmp_path):
    def saved(text):
        (tmp_path / "pairs.csv").write_text(text.replace(" ", "\n"))
        return tmp_path / "pairs.csv"

    return saved


@pytest.mark.parametrize(
    "text",
    [
        "user,item,rating u,a,5 u,b,1 v,b,2 v,c,4",
        "user,item,label u,a,1 u,b,0 v,b,0 v,c,1",
        "session_id,item,event u,a,click u,b,impression v,b,impression v,c,click",
        "u,a,5,881250949 u,b,1,881250950 v,b,2,881250951 v,c,4,881250952",
        "u,a,click v,b,view v,c,purchase w,c,view",
    ],
)
def test_only_the_likes_are_taken(saved, text):
    with pytest.warns(InputWarning, match="its 2 likes, of 4 pairs"):
        assert pairs_in(saved(text)) == ["ua", "vc"]


def test_a_list_may_have_ratings():
    with pytest.warns(InputWarning, match="its 1 like, of 2 pairs"):
        assert pairs_in([("u", "a", 5), ("u", "b", 1)]) == ["ua"]


@pytest.mark.parametrize("text", ["u,a,881250949 u,b,881250950", "u,a,1 u,b,1"])
def test_a_time_or_a_constant_is_no_rating(saved, text):
    assert pairs_in(saved(text)) == ["ua", "ub"]


def test_a_file_of_ratings_is_parsed_once(saved):
    with mock.patch.object(loading, "read_sheet", wraps=loading.read_sheet) as read_sheet:
        assert pairs_in(saved("user,item,rating u,a,5 v,b,1")) == ["ua", "vb"]
    assert read_sheet.call_count == 1


def test_a_release_is_found_under_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "movies.csv").write_text("movieId,title,genres\n4,A,x\n9,B,y\n")
    (tmp_path / "ratings.csv").write_text("userId,movieId,rating\n1,4,5\n2,9,1\n")
    assert pairs_in("~") == ["14", "29"]
