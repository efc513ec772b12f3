import numpy as np
import pandas as pd
import pytest

from subenv import InputError
from subenv.data import load, synthetic_films
from subenv.data.catalogue import checksum

TABLE = """\
id,title,seen,kind,tags,price,added
7,"Amélie, or not",yes,film,calm|odd,1.5,2020-01-13
9,Brazil,no,film,odd,2.25,2021-05-02
12,Cœur,,series,calm|long,10,2019-12-31
30,Dune,yes,series,long,,2021-05-02
"""


def read(tmp_path, text, **options):
    (path := tmp_path / "items.csv").write_text(text, "utf-8")
    return load(path, **options)


def test_each_kind_of_column_gives_its_questions(tmp_path):
    items = read(tmp_path, TABLE)
    assert items.ids == (7, 9, 12, 30)
    assert items.names == ("Amélie, or not", "Brazil", "Cœur", "Dune")
    assert dict(zip(items.questions, items.answers.T.astype(int).tolist(), strict=True)) == {
        "seen": [1, 0, 0, 1],
        "kind: film": [1, 1, 0, 0],
        "kind: series": [0, 0, 1, 1],
        "tags: calm": [1, 0, 1, 0],
        "tags: long": [0, 0, 1, 1],
        "tags: odd": [1, 1, 0, 0],
        "price at least 2.25": [0, 1, 1, 0],
        "price at least 10": [0, 0, 1, 0],
        "added at least 2020-01-13": [1, 1, 0, 1],
        "added at least 2021-05-02": [0, 1, 0, 1],
    }


def test_a_data_frame_reads_as_its_file_does(tmp_path):
    from_file = read(tmp_path, TABLE)
    from_frame = load(pd.read_csv(tmp_path / "items.csv", parse_dates=["added"]))
    assert (from_frame.ids, from_frame.questions) == (from_file.ids, from_file.questions)
    assert np.array_equal(from_frame.answers, from_file.answers)


def test_a_yes_no_table_gives_exactly_its_columns(tmp_path):
    items = read(tmp_path, "z,always,a\n1,1,0\n0,1,0\n1,1,1\n")
    assert items.questions == ("z", "always", "a")
    assert items.answers.tolist() == [[1, 1, 0], [0, 1, 0], [1, 1, 1]]


def test_options_override_the_guesses(tmp_path):
    items = read(tmp_path, TABLE, names="kind", columns={"tags": "ignore", "added": "ignore"})
    assert items.names == ("film", "film", "series", "series")
    assert items.questions == ("seen", "price at least 2.25", "price at least 10")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("", {}, "is empty"),
        ("a,b\n", {}, "no rows"),
        ("a,b\n1,0\n1,0,1\n0,0\n1,1\n", {}, "line 3: 3 cells"),
        ('a,b\n"x",0\n"y,1\n', {}, "line 3: a quotation mark"),
        ("name,day\nx,01/02/2020\ny,03/04/2020\n", {}, "day_first"),
        ("name;size\nx;1.234\ny;2.345\n", {}, "decimal"),
        (TABLE, {"names": "titel"}, 'Did you mean "title"'),
        (TABLE, {"ids": "kind"}, "line 2.*used again"),
        (TABLE, {"columns": {"kind": "yes/no"}}, "not yes/no"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text, **options)


def test_synthetic_films_are_seeded_and_labelled():
    first, again, other = (synthetic_films(100, 20, seed=seed) for seed in (1, 1, 2))
    assert checksum(first) == checksum(again) != checksum(other)
    assert "Synthetic" in first.source


def test_goodbooks(real_data):
    books = load(path := real_data / "goodbooks-10k" / "books.csv")
    frame = pd.read_csv(path)
    assert list(books.names) == frame["title"].str.strip().str.normalize("NFC").tolist()
    english = books.answers[:, books.questions.index("language_code: eng")]
    assert np.array_equal(english, frame["language_code"] == "eng")
    assert not [q for q in books.questions if "isbn" in q or "url" in q or "_id" in q]


def test_movielens_agrees_with_pandas(movielens, real_data):
    films = pd.read_csv(real_data / "ml-latest-small" / "movies.csv", index_col="movieId")
    ratings = pd.read_csv(real_data / "ml-latest-small" / "ratings.csv")
    assert list(movielens.ids) == films.index.tolist()
    assert (len(movielens.ratings.values), len(movielens.ratings.user_ids)) == (100_836, 610)
    answers = pd.DataFrame(movielens.answers, films.index, movielens.questions)
    liked = ratings.groupby("movieId")["rating"].mean().reindex(films.index) >= 3.5
    assert answers["mean rating at least 3.5"].equals(liked)
    assert answers["genre: Drama"].equals(films["genres"].str.contains("Drama"))
