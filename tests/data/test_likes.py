"""Which rows become likes. All files are synthetic."""

import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from subenv import InputError
from subenv.data import load, synthetic_films
from subenv.data.catalogue import checksum
from subenv.data.preferences import likes, topic_preferences


@pytest.fixture
def read(tmp_path):
    """Load lines that are parted by " / ", and keep the warnings in `read.warnings`."""

    def read(text, **options):
        (tmp_path / "data").write_text(text.replace(" / ", "\n"))
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = load(tmp_path / "data", **options)
        read.warnings = " ".join(str(warning.message) for warning in caught)
        return found

    return read


def liked(catalogue):
    pairs = zip(*likes(catalogue).nonzero(), strict=True)
    return {f"{catalogue.ratings.user_ids[u]}{catalogue.ids[i]}" for u, i in pairs}


def values(catalogue):
    user_ids, *rest = catalogue.ratings
    return {f"{user_ids[u]}{catalogue.ids[i]}": v for u, i, v in zip(*rest, strict=True)}


@pytest.mark.parametrize("header", ["clicks", "Play Count", "n_views", "times_played", "weight"])
def test_nothing_is_no_like(read, header):
    found = read(f"user,item,{header} / a,x,0 / a,y,0 / b,x,3 / b,y,0")
    assert liked(found) == liked(pickle.loads(pickle.dumps(found))) == {"bx"}
    assert liked(found.keep(["x"])) == {"bx"}


@pytest.mark.parametrize("header", ["quantity", "Qty", "plays", "listen_count", "hours", "click"])
@pytest.mark.parametrize("more", ["", ",shop,town"])
def test_counts_add_up_however_wide_the_file(read, header, more):
    rows = [f"user,item,{header}", "a,x,6", "a,y,3", "a,x,2", "b,x,1", "b,y,99"]
    found = read(" / ".join(row + more.upper() if "user" in row else row + more for row in rows))
    assert values(found) == {"ax": 8, "ay": 3, "bx": 1, "by": 99}
    assert (liked(found), read.warnings) == ({"ax", "by"}, "")


def test_a_return_is_subtracted_and_a_second_click_undoes_no_other(read):
    assert liked(read("user,item,quantity / a,x,1 / a,x,-1 / b,x,4 / b,y,4")) == {"bx", "by"}
    text = "user,item,clicks / a,x,1 / a,x,1 / a,y,1 / b,x,0"
    assert (liked(read(text)), liked(read(text, like_from=2))) == ({"ax", "ay"}, {"ax"})
    assert liked(read(text, like_from=0)) == {"ax", "ay"}


@pytest.mark.parametrize(
    ("header", "new", "old"),
    [
        ("timestamp", "1700000001", "999999999"),
        ("time", "10", "9"),
        ("rated", "2021-03-04T10:00:01", "2021-03-04T10:00:00"),
        ("date", "01/02/2021", "31/01/2021"),
        ("created_at", "2021-03-04 09:00+00:00", "2021-03-04 10:00+05:00"),
        ("time,date", "9:00,2021-03-05", "10:00,2021-03-04"),
        ("date,time", "2021-03-04,1:00 PM", "2021-03-04,9:00 AM"),
        ("watch_time,ts", "5,20", "50,10"),
        ("date", "2021-03-04", ""),
    ],
)
@pytest.mark.parametrize(("first", "second"), [(5, 2), (1, 0)])
def test_the_latest_rating_counts_in_any_order(read, header, new, old, first, second):
    rows = [f"a,x,{second},{new}", f"b,x,1,{new}", f"b,y,1,{old}", f"a,x,{first},{old}"]
    for ordered in rows, rows[::-1]:
        assert values(read(" / ".join([f"user,item,rating,{header}", *ordered])))["ax"] == second


def test_ambiguous_dates_get_a_warning(read):
    text = "user,item,rating,date / a,x,1,01/02/2021 / a,x,5,02/01/2021 / b,x,3,01/01/2021"
    assert (values(read(text))["ax"], "day_first" in read.warnings) == (5, True)
    assert values(read(text, day_first=True))["ax"] == 1


@pytest.mark.filterwarnings("ignore::subenv.InputWarning")
def test_a_movielens_folder_takes_the_latest_and_like_from(tmp_path):
    (tmp_path / "movies.dat").write_text("1::A (1990)::Drama\n2::B (1991)::War\n")
    (tmp_path / "ratings.dat").write_text("1::9::3::5\n1::1::2::30\n1::2::3::20\n1::1::5::10\n")
    assert values(load(tmp_path)) == {"11": 2, "12": 3}
    assert (liked(load(tmp_path)), liked(load(tmp_path, like_from=2))) == ({"12"}, {"11", "12"})


def test_another_column_does_not_hide_the_rating(read):
    rows = "a,x,1,5,tv / a,y,0,6,pc / b,x,0,7,pc / b,y,1,8,pc"
    assert liked(read(f"user,item,label,time,device / {rows}")) == {"ax", "by"}
    assert liked(read(f"user,item,thumb,time,device / {rows}")) == {"ax", "by"}
    assert "thumb was taken as the response" in read.warnings
    assert len(liked(read(f"user,item,on_sale,time,device / {rows}"))) == 4
    assert '["user", "item", "on_sale"]' in read.warnings
    facts = "user,item,views,os,device / a,x,9,o,t / a,y,5,o,t / a,z,1,o,t / b,x,9,o,t"
    assert (len(liked(read(facts))), read.warnings) == (4, "")


def test_like_from_holds_for_a_catalogue_its_parts_and_its_pickles():
    films = synthetic_films(100, 20)
    strict, ids = load(films, like_from=4.5), films.ids[:30]
    assert likes(strict).sum() == (films.ratings.values >= 4.5).sum() != likes(films).sum()
    before, after = strict.keep(ids), load(films.keep(ids), like_from=4.5)
    for part in after, pickle.loads(pickle.dumps(before)):
        assert (likes(part) != likes(strict)[:, :30]).nnz == 0
        assert np.array_equal(
            topic_preferences(part).preferences, topic_preferences(strict).preferences
        )
        assert checksum(part) == checksum(before) != checksum(films.keep(ids))


def test_the_checksum_changes_just_when_the_likes_do(read):
    def sums(rows):
        return {checksum(read(f"user,item,{name} / {rows}")) for name in ("rating", "plays")}

    assert (len(sums("a,x,0 / a,y,2 / b,x,4")), len(sums("a,x,0 / a,y,0 / b,x,4"))) == (1, 2)
    text = "user,item,rating / a,x,1 / a,y,5 / b,x,4"
    usual, same, other = (checksum(read(text, like_from=least)) for least in (None, 4, 5))
    assert usual == same != other


@pytest.mark.parametrize(
    ("text", "like_from", "message"),
    [
        ("user,item,rating / a,x,1 / a,y,5 / b,x,4", 6, "highest rating in data is 5"),
        ("user,item,rating / a,x,1 / a,y,5 / b,x,4", "high", "like_from must be a number"),
        ("title,old / Up,0 / Ran,1", 1, "needs ratings"),
    ],
)
def test_a_like_from_that_cannot_work_is_refused(read, text, like_from, message):
    with pytest.raises(InputError, match=message):
        read(text, like_from=like_from)


def test_describe_gives_the_rule_and_the_number(command):
    Path("r.csv").write_text("user,item,rating\na,x,1\na,y,5\nb,x,2\n")
    assert "2 likes: a like is a rating at or above" in command("data", "describe", "r.csv").out
    said = command("data", "describe", "r.csv", "--set", "like_from=4").out
    assert "1 like: a like is a rating of 4 or more" in said


GRID = np.array([[2, 0, 0, 0, 0], [0, 3, 5, 1, 0], [2, 1, 0, 0, 4]])


@pytest.mark.parametrize(
    "text",
    [
        "2 0 0 0 0 / 0 3 5 1 0 / 2 1 0 0 4",
        "2,,,, / ,3,5,1, / 2,1,,,4",
        " / ".join(" ".join(f"{value:e}" for value in row) for row in GRID),
        "al,2,0,0,0,0 / bo,0,3,5,1,0 / cy,2,1,0,0,4",
        "11,2,0,0,0,0 / 12,0,3,5,1,0 / 13,2,1,0,0,4",
        "p,q,r,s,t / 2,0,0,0,0 / 0,3,5,1,0 / 2,1,0,0,4",
        "user,1,2,3,4,5 / 1,2,,,, / 2,,3,5,1, / 3,2,1,,,4",
        ",0,1,2,3,4 / 0,2,,,, / 1,,3,5,1, / 2,2,1,,,4",
        "0,1,2,3,4 / 2,0,0,0,0 / 0,3,5,1,0 / 2,1,0,0,4",
        GRID,
        pd.DataFrame(GRID),
        pd.DataFrame(GRID, index=[7, 8, 9]).rename_axis("user_id").reset_index(),
    ],
)
def test_a_matrix_needs_no_header_and_no_names(read, text):
    found = (read if isinstance(text, str) else load)(text, matrix="users-by-items", like_from=3)
    assert np.array_equal(likes(found).toarray(), GRID >= 3)
    assert len(found.ratings.values) == np.count_nonzero(GRID)


def test_a_comma_joins_codes_or_marks_decimals(read):
    def table(header, cells, length="1.5"):
        rows = (f'film {chr(97 + i)},{length},"{cell}"' for i, cell in enumerate(cells))
        return read(" / ".join([f"title,length,{header}", *rows]))

    codes = ["4", "9", "4,9", "9,21", "21,4", "21"]
    assert set(table("tags", codes, length="1").topic_names) == {"4", "9", "21"}
    assert ("shelf: 21" in table("shelf", codes).questions, "a list" in read.warnings) == (
        True,
        True,
    )
    assert "shelf at least 4.9" in table("shelf", codes, length="1").questions
    assert "price at least 2.5" in table("price", ["1,5", "2,5", "3"]).questions
    assert "a decimal" in read.warnings
    assert "sold at least 1200" in table("sold", ["1,200", "200", "1", "200,001"]).questions


def test_real_files(real_data):
    coat = load(real_data / "coat/train.ascii", matrix="users-by-items")
    assert (len(coat.ratings.user_ids), len(coat), len(coat.ratings.values)) == (290, 300, 6960)
    videos = load(real_data / "kuairand/videos.csv")
    cells = pd.read_csv(real_data / "kuairand/videos.csv", dtype=str)["tag"].fillna("")
    tagged = [("39" in cell.split(",")) for cell in cells]
    assert videos.topics[:, videos.topic_names.index("39")].tolist() == tagged


def test_one_bad_cell_does_not_change_what_a_column_is(read):
    with pytest.raises(InputError, match='line 3: plays "many" is not a number'):
        read("user,item,plays,os,town / a,x,1,o,t / a,y,many,o,t / b,x,0,o,t / b,y,5,o,t")
    with pytest.raises(InputError, match=r'line 1: .* "#REF!" is not a number'):
        read("1,0,0,#REF! / 0,2,0,1 / 0,0,3,1", matrix="users-by-items")
    read("0,0,0,0,4 / 0,2,0,0,0 / 0,0,3,,0", matrix="users-by-items")
    assert "missing = [0]" in read.warnings
    found = read('id,tags / 1,4 / 2,"4,9" / 3,9 / 4,"9,4" / 5,4 / 6,other')
    assert found.topic_names == ("4", "9")


def test_a_target_may_be_the_item(read):
    assert values(read("user,target,weight / a,7,2 / a,8,3 / b,7,4 / b,9,1"))["a8"] == 3
