"""Logs with a row for each event, and the roles that logs share with ratings. All are synthetic."""

import io

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

from subenv import InputError, InputWarning, Recommender, logs
from subenv.impressions.ids_and_times import clock_in


@pytest.fixture(params=["file", "frame"])
def read(request, tmp_path):
    """Read lines that are parted by " / "."""

    def read(text, **options):
        (path := tmp_path / "log.csv").write_text(text.replace(" / ", "\n"))
        given = (
            path
            if request.param == "file"
            else pd.read_csv(path, keep_default_na=False, na_values=[""])
        )
        log = logs.read(given, **options)
        pd.testing.assert_frame_equal(logs.read(log), log)
        return log

    return read


def impressions():
    """Sixty users see four slates of three items, and click less as the days go by."""
    rng = np.random.default_rng(0)
    start = pd.Timestamp("2024-12-26 13:05")
    rows = [
        (4 * user + day, user, position + 1, int(item), int(rng.random() < 0.6 - 0.15 * day),
         start + pd.Timedelta(days=3 * day, minutes=user))
        for day in range(4)
        for user in range(60)
        for position, item in enumerate(rng.permutation(12)[:3])
    ]  # fmt: skip
    return pd.DataFrame(rows, columns=["slate", "user", "position", "item", "click", "time"])


def as_events(log, blank=(), kinds=("impression", "click")):
    clicks = log[log["click"] == 1].drop(columns=list(blank))
    clicks = clicks.assign(event=kinds[1], time=clicks["time"] + pd.Timedelta(seconds=20))
    events = pd.concat([log.assign(event=kinds[0]), clicks]).drop(columns="click")
    return events.sample(frac=1, random_state=0)


def in_order(log):
    return log.sort_values(["slate", "position"])[list(impressions())[:5]].to_numpy().tolist()


@pytest.mark.parametrize(
    "blank",
    [(), ["position"], ["slate"], ["slate", "position"], ["user"], ["item", "user"]],
    ids=str,
)
def test_a_click_joins_its_impression_by_whatever_it_names(read, blank):
    text = as_events(impressions(), blank).to_csv(index=False)
    assert in_order(read(text)) == in_order(impressions())


def test_codes_need_like_events(read):
    text = as_events(impressions(), kinds=(0, 1)).to_csv(index=False)
    with pytest.raises(InputError, match=r"column event .*like_events"):
        read(text)
    assert in_order(read(text, like_events=[1])) == in_order(impressions())


def test_a_shops_views_are_its_impressions(read):
    rows = "1,7,view,a / 2,7,view,a / 3,7,addtocart,a / 4,7,transaction,a / 5,8,view,a"
    text = f"timestamp,visitorid,event,itemid / {rows} / 6,8,remove_from_cart,a"
    assert read(text)["click"].tolist() == [0, 1, 0]


def test_a_session_is_no_slate_but_joins_anonymous_rows(read):
    rows = "s,,a,1,impression / t,,a,1,impression / s,,b,1,impression / s,u,a,,click / s,,,,search"
    log = read(f"session_id,user_id,item_id,position,event_name / {rows}")
    assert ("slate" in log, log["click"].tolist()) == (False, [1, 0, 0])


def test_an_anonymous_click_joins_only_an_anonymous_impression(read):
    assert read("item,event / a,view / b,view / a,click")["click"].tolist() == [1, 0]
    rows = "NULL,a,view / u,a,view / NULL,a,buy"
    assert read(f"user,item,event / {rows}")["click"].tolist() == [1, 0]


def test_a_click_without_an_impression_gets_a_warning(read):
    rows = "u,a,impression,1 / u,a,click,2 / u,b,click,3 / u,b,impression,4"
    with pytest.warns(InputWarning, match="left out 1 click with no impression"):
        assert read(f"user,item,action,ts / {rows}")["click"].tolist() == [1, 0]


def test_a_kind_may_be_the_outcome_of_its_own_row(read):
    assert read("user,item,action / u,a,skip / u,b,play")["click"].tolist() == [0, 1]
    with pytest.warns(InputWarning, match="each row was taken as an impression"):
        log = read("slate,pos,item,event / 1,1,a,impression / 1,2,b,click")
    assert log["click"].tolist() == [0, 1]


def test_an_impression_that_was_sent_twice_is_one(read):
    rows = "q,1,a,impression,0 / q,1,a,impression,0 / q,1,a,click,1 / q,2,b,impression,0"
    assert read(f"request_id,rank,sku,event,clicked / {rows}")["click"].tolist() == [1, 0]


def test_a_bandits_action_is_still_its_item(read):
    assert read("action,reward / buy,1 / skip,0")["item"].tolist() == ["buy", "skip"]


def test_a_bad_impression_is_named_by_its_own_line(tmp_path):
    (tmp_path / "e.csv").write_text("user,item,pos,event\nu,a,1,view\nu,a,,buy\nu,b,x,view")
    with pytest.raises(InputError, match="line 4: the position"):
        logs.read(tmp_path / "e.csv")


@pytest.mark.parametrize("nobody", ["NULL", "\\N", "(not set)", "None"])
def test_an_empty_id_is_nobody(read, nobody):
    text = f"user,item,click / 7,a,1 / {nobody},a,0"
    assert read(text)["user"].isna().tolist() == [False, True]
    assert read(text, missing=[])["user"].notna().all()
    assert read("user,item,click / 7,a,1 / -1,a,0", missing=[-1])["user"].isna().sum() == 1


def test_headers_are_those_of_ratings(read):
    log = read("is_member,user_pseudo_id,StockCode,clk / 1,1.5,a,1 / 0,1.50,b,0")
    assert (log["item"].tolist(), log["click"].tolist()) == (["a", "b"], [1, 0])
    assert log["user"].tolist() == log["user_pseudo_id"].tolist()
    with pytest.warns(InputWarning, match="hit was taken as the response"):
        assert read("customer_no,item,hit / 1,a,0 / 2,a,1")["click"].tolist() == [0, 1]


def test_an_unused_flag_gets_one_warning(read):
    with pytest.warns(InputWarning, match="is_bot is not used") as caught:
        read("item,click,is_bot / a,1,0 / a,1,1")
    assert len(caught) == 1


@pytest.mark.parametrize("first", [1, "q"])
def test_explicit_feedback_needs_no_slate(read, first):
    rows = f"{first},0,u,a,1,false / {first},1,u,b,0,false / ,,u,c,1,true / ,,u,d,0,true"
    log = read(f"slate,position,user,item,click,told / {rows}")
    assert (log["slate"].nunique(), log["position"].tolist()) == (3, [1, 2, 1, 1])


@pytest.mark.parametrize("header", ["event_time", "createdAt", "served_at", "Timestamp (UTC)"])
@pytest.mark.parametrize("form", ["%m/%d/%Y %I:%M %p", "%d.%m.%Y %H:%M", "%Y%m%d%H%M"])
def test_the_clock_is_found_among_durations_and_other_dates(header, form):
    log = impressions()
    times = log.pop("time")
    log["time_spent"] = log["time_on_page"] = 30 * log["click"]
    log["clicked_at"] = times.where(log["click"] == 1)
    log["released"] = pd.Timestamp("2001-01-01") + pd.to_timedelta(log["item"], "D")
    log[header] = times.dt.strftime(form)
    (clock,) = clock_in(pd.read_csv(io.StringIO(log.to_csv(index=False))), "log")
    assert pd.Series(clock).rank().equals(times.rank())


def test_day_first_is_asked_for_and_then_holds(read):
    text = "item,click,date / a,1,01/02/2024 / a,0,02/01/2024"
    with pytest.warns(InputWarning, match="day_first"):
        assert clock_in(read(text), "log") == []
    (clock,) = clock_in(read(text, day_first=True), "log")
    assert clock[0] - clock[1] == 30 * 86_400


@pytest.mark.filterwarnings("ignore::subenv.InputWarning")
def test_events_give_what_their_impressions_give(command):
    log = impressions().assign(probability=0.1)
    events = as_events(log, ["position", "probability"])
    events = events.sort_values(["time", "position"], ascending=[False, True])

    def fit(log):
        env = gym.make("subenv/SlateFitted-v0", log=log, k=3, rounds=2)
        return env.unwrapped.item_log_odds

    assert fit(events) == pytest.approx(fit(log))
    ours, theirs = (logs.evaluate(one, [0, 1, 2])["estimate"][:2] for one in (events, log))
    assert ours.tolist() == pytest.approx(theirs.tolist(), nan_ok=True)
    assert (
        Recommender(events, "MostClicked", k=3, log=events).log["click"].sum() == log["click"].sum()
    )
    events.replace({"event": {"impression": 7, "click": 8}}).to_csv("e.csv", index=False)
    said = command("logs", "evaluate", "e.csv", "--slate", "0,1,2", "--set", "like_events=[8]")
    assert "snips" in said.out
