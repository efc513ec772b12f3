"""Small synthetic releases, in each layout."""

import gzip
import zipfile

import numpy as np
import pytest

from subenv import InputError
from subenv.data import load
from subenv.data.catalogue import checksum

from helpers import make

pytestmark = pytest.mark.filterwarnings("ignore::subenv.InputWarning")

TITLES = {
    1: "Café: Part 1, The (1995) ", 40: '"Quoted" film (2001)', 900: "Twin (1980)",
    7000: "Twin (1980)", 90000: "No year",
}  # fmt: skip
GENRES = {1: "Action|Comedy", 40: "Comedy", 900: "Action", 7000: "Drama", 90000: "unknown"}
RATINGS = [(5, 1, 4), (5, 40, 3), (5, 55, 1), (12, 1, 5), (12, 900, 2), (12, 7000, 4)]
NAMES_100K = ["unknown", "Action", "Comedy", "Drama"]
FLAGS = {film: [int(name in genres) for name in NAMES_100K] for film, genres in GENRES.items()}


def lines(rows, separator, encoding="utf-8", end="\n"):
    return ("".join(separator.join(map(str, row)) + end for row in rows) + end).encode(encoding)


def quoted(title):
    return '"' + title.replace('"', '""') + '"'


FILMS = [
    (i, quoted(t), GENRES[i].replace("unknown", "(no genres listed)")) for i, t in TITLES.items()
]
STAMPED = [(*rating, 881250949) for rating in RATINGS]
CSV = {
    "movies.csv": lines([("movieId", "title", "genres"), *FILMS], ",", "utf-8-sig", "\r\n"),
    "ratings.csv": lines([("userId", "movieId", "rating", "timestamp"), *STAMPED], ","),
}
LAYOUTS = {
    "csv": {**CSV, "tags.csv": b"userId,movieId,tag,timestamp\n", "links.csv": b"x\n1\n"},
    "gzip": {f"{name.upper()}.gz": gzip.compress(content) for name, content in CSV.items()},
    "1m": {
        "movies.dat": lines([(i, t, GENRES[i]) for i, t in TITLES.items()], "::", "latin-1"),
        "ratings.dat": lines(STAMPED, "::"),
    },
    "100k": {
        "u.item": lines(
            [(i, t, "01-Jan-1995", "", "", *FLAGS[i]) for i, t in TITLES.items()],
            "|", "latin-1",
        ),
        "u.data": lines(STAMPED, "\t"),
        "u.genre": lines([(name, index) for index, name in enumerate(NAMES_100K)], "|"),
    },
}  # fmt: skip


def saved(tmp_path, files, form="folder"):
    if form == "zip":
        with zipfile.ZipFile(
            path := tmp_path / "download.zip", "w", zipfile.ZIP_DEFLATED
        ) as archive:
            for name, content in files.items():
                archive.writestr(f"ml-x/{name}", content)
                archive.writestr(f"__MACOSX/ml-x/._{name}", b"\0")
        return path
    (tmp_path / "ml-x").mkdir()
    for name, content in files.items():
        (tmp_path / "ml-x" / name).write_bytes(content)
    return tmp_path if form == "parent" else tmp_path / "ml-x"


@pytest.mark.parametrize("form", ["folder", "parent", "zip"])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_films(tmp_path, layout, form):
    films = load(saved(tmp_path, LAYOUTS[layout], form))
    assert films.source == "ml-x"
    assert (films.ids, films.names) == (tuple(TITLES), tuple(t.strip() for t in TITLES.values()))
    assert films.topic_names == ("Action", "Comedy", "Drama")
    assert films.topics.tolist() == [[1, 1, 0], [0, 1, 0], [1, 0, 0], [0, 0, 1], [0, 0, 0]]
    user_ids, users, items, values = films.ratings
    found = [(user_ids[u], films.ids[i], v) for u, i, v in zip(users, items, values, strict=True)]
    assert found == [rating for rating in RATINGS if rating[1] != 55]
    assert any("does not list the movieId" in note for note in films.notes)
    assert films.answers[:, films.questions.index("year at least 1995")].tolist() == [1, 1, 0, 0, 0]


def test_grouplens_is_credited_only_for_its_own_data(tmp_path):
    folder = saved(tmp_path, CSV)
    assert "GroupLens" in load(folder.rename(tmp_path / "ml-20m")).source
    (folder := (tmp_path / "ml-20m").rename(folder)).joinpath("README.txt").write_text("Ours")
    assert load(folder).source == "ml-x"
    (folder / "README.txt").write_text("From the GroupLens Research Project")
    assert "GroupLens" in load(folder).source


def test_tags_and_a_genome_that_stops_partway(tmp_path):
    scores = [(1, 1, 0.9), (1, 2, 0.8), (1, 3, 0.1), (40, 1, 0.1), (40, 2, 0.2), (40, 3, 0.1)]
    scores += [(55, 1, 0.5), (900, 1, 0.5), (900, 2, 0.5), (900, 3, 0.7), (7000, 1, 0.6), (7000, 2)]
    files = {
        **CSV,
        "tags.csv": b"userId,movieId,tag,timestamp\n5,1,dark,0\n5,40,Dark,0\n6,900,dark,0\n",
        "genome-tags.csv": b"tagId,tag\n1,gritty\n2,grim\n3,space\n",
        "genome-scores.csv": lines([("movieId", "tagId", "relevance"), *scores], ","),
    }
    films = load(folder := saved(tmp_path, files))
    answers = dict(zip(films.questions, films.answers.T.tolist(), strict=True))
    assert (answers["tag: dark"], answers["about: gritty"]) == ([1, 1, 1, 0, 0], [1, 0, 1, 1, 0])
    assert films.topic_names == ("grim", "space")  # gritty goes with grim
    assert films.topics[:, 1].tolist() == [0.1, 0.1, 0.7, 0, 0]
    assert any("only some scores for 1 of the films, such as 7000" in note for note in films.notes)
    assert make("SlateClicks", data=films).task.topic_names == ("grim", "space")
    assert load(folder, topics="genres").topic_names == ("Action", "Comedy", "Drama")


def test_a_zips_paths_never_reach_the_disk(tmp_path):
    (inner := tmp_path / "a" / "b").mkdir(parents=True)
    with zipfile.ZipFile(inner / "odd.zip", "w") as archive:
        for name, content in CSV.items():
            archive.writestr(f"../{name}", content)
    assert len(load(inner / "odd.zip")) == 5
    assert [path.name for path in tmp_path.rglob("*.*")] == ["odd.zip"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"ratings.csv": CSV["ratings.csv"].replace(b"12,1,5", b"12,1,four")},
            'ratings.csv, line 5: rating "four" is not a number',
        ),
        ({"movies.csv": b"movieId,name\n1,x\n"}, 'movies.csv has no column "genres"'),
        ({"ratings.csv": gzip.compress(CSV["ratings.csv"])[:-9]}, "damaged or cut short"),
    ],
)
def test_a_fault_is_named(tmp_path, changes, message):
    with pytest.raises(InputError, match=message):
        load(saved(tmp_path, {**CSV, **changes}))


def test_limits_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr("subenv.data.files.limits.MOST_BYTES", 5000)
    monkeypatch.setattr("subenv.data.files.limits.MOST_CELLS", 99)
    (bomb := tmp_path / "t.csv.gz").write_bytes(gzip.compress(b"a\n" * 9000))
    for path in (bomb, saved(tmp_path, {"movies.csv": b"a\n" * 9000}, "zip")):
        with pytest.raises(InputError, match="limit on unpacked size"):
            load(path)
    with pytest.raises(InputError, match="10 rows × 10 questions is past the limit of 99"):
        load(np.eye(10))


@pytest.mark.parametrize("layout", ["csv", "1m", "100k"])
def test_the_quick_reader_agrees_with_the_careful_one(tmp_path, monkeypatch, layout):
    careful = load(folder := saved(tmp_path, LAYOUTS[layout]))
    monkeypatch.setattr("subenv.data.files.arrow_csv.LARGE", 0)
    monkeypatch.setattr("subenv.data.files.delimited._collect", None)
    quick = load(folder)
    assert (checksum(quick), quick.notes) == (checksum(careful), careful.notes)
