"""Small logs, and exactly what is read from them."""

import io

import numpy as np
import pandas as pd
import pytest

from subenv import InputError, InputWarning
from subenv.impressions.columns import shown_rows, slate_numbers
from subenv.impressions.ids_and_times import _has_times, column_of, narrowed, times_in
from subenv.impressions.reading import Format, named_log, read


def table(text):
    """Spaces part the rows."""
    return pd.read_csv(io.StringIO(text.replace(" ", "\n")))


def cells(values):
    return [None if pd.isna(value) else value for value in values]


def test_slates_are_numbered_by_their_first_rows():
    rng = np.random.default_rng(0)
    for trial in range(60):
        pairs = rng.integers(3, size=(5, 2))
        if trial % 2:
            pairs[:, 0].sort()
        keys = list(map(tuple, pairs))
        expected = [list(dict.fromkeys(keys)).index(key) for key in keys]
        assert slate_numbers(pd.DataFrame(pairs, columns=["slate", "user"])).tolist() == expected
    assert slate_numbers(table("slate 4 4 7 4")).tolist() == [0, 0, 1, 0]
    assert slate_numbers(table("user 4 4")).tolist() == [0, 1]


def test_shown_rows_counts_the_slates_that_may_be_explicit_feedback():
    log = table("slate,told,probability 1,True, 2,,0.5 3,, 3,, 4,False, 5,,")
    with pytest.warns(InputWarning, match="has 2 slates"):
        assert shown_rows(log)["slate"].to_dict() == dict(enumerate([2, 3, 3, 4, 5]))
    assert len(shown_rows(log[2:])) == 4
    with pytest.raises(InputError, match="no impressions"):
        shown_rows(log[:1])


@pytest.mark.parametrize(
    ("text", "column", "expected"),
    [
        ("item,click,position a,1,0 b,0,1000", "position", [1, 1001]),
        ("item,click,position a,1,2 b,0,3", "position", [2, 3]),
        ("item,click a,1", "position", [1]),
        ("item,click a,YES b,no c,true d,0", "click", [1, 0, 1, 0]),
        ("item,click a,2024-01-02T10:00:00 b,", "click", [1, 0]),
        ("item,click,probability a,1,25% b,0,1 c,0,", "probability", [0.25, 1, None]),
        ("item,click,pscore_item_position a,1,0.2 b,0,1.0000001", "probability", [0.2, 1]),
        ("item,click,probability,pscore_item_position a,1,0.5,0.2", "probability", [0.5]),
        ("item,click,pscore,pscore_item_position a,1,0.5,0.2", "pscore", [0.5]),
        ("item,click,told a,1,yes b,0, c,0,no", "told", [True, None, False]),
        ("slate,position,item,click,told 2,0,a,1,0 ,,b,0,1 2,,c,1,1", "slate", [2, 1, 3]),
        ("slate,position,item,click,told s,2,a,1,0 ,,b,0,1", "slate", ["s", "1"]),
        ("slate,position,item,click,told 2,0,a,1,0 ,0,b,0,1 2,1,c,0,0", "position", [1, 1, 2]),
        ("item,click,session_id a,1,s b,0,t", "user", ["s", "t"]),
        ("item,click,user,session_id a,1,u,s b,0,,t", "user", ["u", None]),
        ("title,action,click t,a,1", "item", ["a"]),
        ("action,item_id,click a,i,1", "item", ["i"]),
    ],
)
def test_a_column(text, column, expected):
    assert cells(read(table(text))[column]) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("item,click,position a,1,1 b,0,-1", r"row 2 \(index 1\): the position is -1"),
        ("item,click,position a,1,1.5", "row 1.*position is 1.5"),
        ("item,click,position a,1,1001", "up to 1,000"),
        ("item,click a,1 b,2 c,3", "row 2.*click is 2"),
        ("item,click a,1 ,0", "row 2.*item is empty"),
        ("item,click,told a,1,2", "true or false"),
        ("item,click,probability a,1,0", "above 0"),
        ("item,click,probability a,1,1.001", "at most 1"),
        ("item,click,pscore_item_position a,1,0", "above 0"),
        ("slate,position,item,click 1,1,a,0 1,2,b,0 1,2,c,0", "row 3.*position 2 twice"),
        ("slate,position,item,click,probability 1,1,a,0, 1,2,b,0,1", "row 1.*is empty"),
        ("slate,position,item,click,pscore_cascade 1,1,a,0,0.2 1,2,b,0,0.3", "row 2.*above"),
        ("slate,item,click 1,a,0", 'no column "position"'),
    ],
)
def test_a_refusal(text, message):
    with pytest.raises(InputError, match=message):
        read(table(text))


def test_a_slate_may_have_as_many_positions_as_rows():
    log = pd.DataFrame({"slate": 1, "position": range(1, 1003), "item": range(1002), "click": 0})
    assert read(log)["position"].max() == 1002
    with pytest.raises(InputError, match="position is 1002"):
        read(log[1:])


def test_the_types_of_a_files_other_columns(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text(
        "item,click,share,code,most,few\n007,1,5%,01,1.5,1.5\n8,0,,2,2.5,x\n9,0,0.5,,x,y\n9,0,1,3,4,4\n"
    )
    assert {name: cells(column) for name, column in read(path).items()} == {
        "position": [1, 1, 1, 1],
        "item": ["007", "8", "9", "9"],
        "click": [1, 0, 0, 0],
        "share": [0.05, None, 0.5, 1],
        "code": ["01", "2", None, "3"],
        "most": [1.5, 2.5, "x", 4],
        "few": ["1.5", "x", "y", "4"],
    }


def test_a_given_column_takes_the_usual_name_from_another():
    log = read(table("item,SKU,click a,b,1"), {"item": "sku"})
    assert log.to_dict("records") == [{"position": 1, "item": "b", "click": 1, "item (own)": "a"}]


def test_a_digest_follows_the_cells_and_the_headers():
    texts = ["item,click,x a,1,2", "item,click,x a,0,2", "item,click,x b,1,2", "item,click,y a,1,2"]
    assert len({named_log(table(text)).digest() for text in texts * 2}) == 4


@pytest.mark.parametrize(
    ("text", "clicks"),
    [
        ("user,item,event u,a,I u,a,I u,a,C u,a,I v,a,I", [0, 1, 0, 0]),
        ("user,item,event u,a,C u,a,I u,a,I", [1, 0]),
        ("user,item,event,timestamp u,a,C,25 u,a,I,30 u,a,I,20 u,a,I,10", [0, 1, 0]),
        ("user,item,event,timestamp u,a,C,20 u,a,I,20 u,a,I,10", [1, 0]),
        ("user,item,event,timestamp u,a,C, u,a,I,30 u,a,I,20", [1, 0]),
        ("user,item,event,position u,a,I,1 u,a,I,2 u,a,C,1", [1, 0]),
        ("user,item,event,position u,a,I,1 u,b,I,2 u,a,C,2", [1, 0]),
        ("slate,item,event,position 1,a,I,1 1,b,I,2 2,a,I,1 1,,C,1", [1, 0, 0]),
        ("slate,user,item,event,position 1,u,a,I,1 2,u,b,I,1 3,u,b,C,1", [0, 1]),
        ("slate,item,event,position,timestamp 1,a,C,1,10 1,a,I,1,20 2,a,I,1,5", [1, 0]),
        ("user,session_id,item,event u,s,a,I u,t,a,I u,s,a,C", [1, 0]),
        ("user,session_id,item,event u,s,a,I v,t,a,I u,t,a,C", [1, 0]),
        ("user,session_id,item,event ,s,a,I ,t,a,I u,s,a,C", [1, 0]),
        ("user,item,event u,a,I u,b,view u,a,C", [1]),
        ("user,item,event,click u,a,I,0 u,b,I,0 u,a,C,1", [1, 0]),
    ],
)
def test_which_impression_a_click_joins(text, clicks):
    assert read(events(text))["click"].tolist() == clicks


def events(text):
    log = table(text).replace({"event": {"I": "impression", "C": "click"}})
    return log.assign(timestamp=log["timestamp"] + 1.7e9) if "timestamp" in log else log


def test_clicks_stand_alone_only_if_more_than_half_join_nothing():
    half = "user,item,event u,a,I u,a,C u,b,C"
    with pytest.warns(InputWarning, match="left out 1 click"):
        assert read(events(half))["click"].tolist() == [1]
    with pytest.warns(InputWarning, match="most clicks join no impression"):
        assert read(events(f"{half} u,c,C u,d,skip"))["click"].tolist() == [0, 1, 1, 1, 0]


@pytest.mark.parametrize(
    ("ids", "kind"),
    [([1.0, 2.0], "i"), ([1.0, 2.5], "f"), ([1.0, None], "f"), ([1e19], "f"), ([1, "a"], "O")],
)
def test_ids_are_narrowed_only_if_all_are_whole(ids, kind):
    assert narrowed(pd.Series(ids)).dtype.kind == kind


def test_times_are_seconds_since_1970():
    log = pd.DataFrame(
        {
            "at": pd.to_datetime(["1970-01-02 01:00+01:00"]),
            "timestamp": [1.7e9],
            "date": ["2001-09-09T01:46:40"],
            "price": [3.5],
        }
    )
    found = {name: times.tolist() for name, times in times_in(log, "", Format()).items()}
    assert found == {"at": [86_400], "timestamp": [1.7e9], "date": [1e9]}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            "slate,position,item,event 1,1,a,I 1,2,,I 1,1,a,I 1,1,a,C",
            {"slate": [1], "position": [1], "item": ["a"], "click": [1]},
        ),
        (
            "slate,item,event 1,a,I 1,b,I 1,b,C",
            {"position": [1, 1], "item": ["a", "b"], "click": [0, 1], "slate (own)": [1, 1]},
        ),
        (
            "request_id,item,event 1,a,I 1,a,I 1,a,C",
            {"position": [1, 1], "item": ["a", "a"], "click": [0, 1], "request_id": [1, 1]},
        ),
        (
            "item,event_type,response a,1,1 b,2,0",
            {"position": [1, 1], "item": ["a", "b"], "click": [1, 0], "event_type": [1, 2]},
        ),
    ],
)
def test_a_whole_event_log(text, expected):
    assert read(events(text)).to_dict("list") == expected


def test_explicit_feedback_keeps_the_slate_and_the_position_that_it_has():
    log = read(table("slate,position,item,click,told 5,1,a,1,1 5,2,b,0,1 ,,c,1,1"))
    assert log[["slate", "position"]].to_numpy().tolist() == [[5, 1], [5, 2], [1, 1]]


def test_only_a_column_whose_sample_has_times_is_read_whole():
    log = table("date,title 2024-01-02,one 2024-01-03,two")
    assert [_has_times(column_of(log, label)) for label in log] == [True, False]


def test_the_column_of_events_may_have_a_number_as_its_label():
    log = pd.DataFrame([["u", "a", "view"], ["u", "a", "click"]])
    assert read(log, {"user": 0, "item": 1, "event": 2})["click"].tolist() == [1]


def test_day_first_converts_only_dates():
    stamps = [1_700_000_000_000, "unknown"]
    log = table("item,click,born a,1,01/02/1960 b,0,02/02/1960").assign(timestamp=stamps)
    found = read(log, day_first=True)
    assert (found["born"][0], found["timestamp"].tolist()) == (pd.Timestamp("1960-02-01"), stamps)
