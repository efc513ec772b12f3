"""Event logs as ratings. All are synthetic, in the layouts of well-known data sets."""

import warnings

import pandas as pd
import pytest

from subenv import InputError
from subenv.data import load
from subenv.data.catalogue import checksum
from subenv.data.columns.events import Kind, kind_of
from subenv.data.preferences import likes


@pytest.fixture
def read(tmp_path):
    """Load the same rows for ten users, and keep the warnings in `read.warnings`."""

    def read(header, form, rows, **options):
        rows = [row.split(":") for row in rows.split()]
        lines = [
            form.format(*row, u=user, t=1_700_000_000 + 100 * user + turn)
            for user in range(10)
            for turn, row in enumerate(rows)
        ]
        (tmp_path / "data").write_text("\n".join(filter(None, [header, *lines])))
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = load(tmp_path / "data", **options)
        read.warnings = " ".join(str(warning.message) for warning in caught)
        return found

    return read


def liked(catalogue):
    """Return the items that all ten users like. Nobody may like any other."""
    fans = dict(zip(catalogue.ids, likes(catalogue).sum(axis=0), strict=True))
    assert set(fans.values()) <= {0, 10}
    return "".join(str(item) for item, count in fans.items() if count)


PLAIN = "user_id,item_id,event_type,timestamp", "u{u},{0},{1},{t}"


@pytest.mark.parametrize(
    ("header", "form", "rows"),
    [
        (*PLAIN, "1:impression 1:click 2:impression 3:dislike 4:skip 5:purchase"),
        (*PLAIN, "1:ItemClicked 2:IMPRESSION 3:thumbsDown 4:not_interested 5:ADD-TO-CART"),
        (
            "timestamp,visitorid,event,itemid,transactionid",
            "{t}000,{u},{1},{0},{2}",
            "1:view: 1:addtocart: 2:view: 2:view: 5:view: 5:transaction:77",
        ),
        (
            "event_time,event_type,product_id,category_id,brand,price,user_id,user_session",
            "2019-10-01 00:00:0{2} UTC,{1},{0},9{0},acme,{0}.5,{u},s{u}",
            "1:cart:1 2:remove_from_cart:4 2:cart:3 3:view:5 5:purchase:6 5:remove_from_cart:7",
        ),
        (
            "event_date,event_timestamp,event_name,user_id,user_pseudo_id,item_id,quantity",
            "20240101,{t}000000,{1},,{u}77.1{u},{0},1",
            ":session_start :page_view 1:view_item_list 1:select_item 2:view_item "
            "3:view_cart 5:begin_checkout",
        ),
        ("session,aid,ts,type", "{u},{0},{t},{1}", "1:pv 1:carts 2:pv 5:orders"),
        ("user,item,name", "{u},{0},Product {1}", "1:Added 2:Viewed 5:Clicked"),
        ("user,item,rating", "{u},{0},{1}", "1:like 2:dislike 5:love"),
        ("session_id,sku,type,ts", "s{u},{0},{1},{t}", "1:clicks 2:impressions 5:orders"),
        ("customer,song,what_happened", "c{u},{0},{1}", "1:play 2:skip 3:play 3:skip 5:like"),
        (
            "USER_ID,ITEM_ID,TIMESTAMP,EVENT_TYPE,EVENT_VALUE",
            "{u},{0},{t},{1},{2}",
            "1:click: 2:rating:1 3:impression: 5:rating:5",
        ),
        (
            "USER_ID,ITEM_ID,TIMESTAMP,EVENT_TYPE,EVENT_VALUE",
            "{u},{0},{t},{1},{2}",
            "1:rating:4 2:rating:1 3:view:9 5:rating:5",
        ),
    ],
)
def test_only_likes_are_likes(read, header, form, rows):
    assert (liked(read(header, form, rows)), read.warnings) == ("15", "")


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (Kind.IMPRESSION, "Impression ad_impression displayed shown view_item_list no_click"),
        (Kind.VIEW, "view pageview productDetailView pv view_cart preview"),
        (Kind.SKIP, "skipped removeFromCart removefromcart cart_remove swipe_left"),
        (Kind.DISLIKE, "Disliked unlike unfavorite remove hide refund click_dislike vote_down"),
        (Kind.CLICK, "click addtocart AddToBasket play select_item"),
        (Kind.LIKE, "buy Purchase order_completed add_to_wishlist thumbs_up liked"),
    ],
)
def test_the_names_of_events(kind, names):
    assert {name: kind_of(name) for name in names.split()} == dict.fromkeys(names.split(), kind)


def test_the_later_event_counts_whatever_the_order_of_the_file(read):
    rows = "a:click:1 a:dislike:2 b:dislike:1 b:click:2 c:like:1 c:skip:2 c:impression:3"
    for ordered in rows, " ".join(rows.split()[::-1]):
        assert liked(read("user,item,event,time", "u{u},{0},{1},{2}", ordered)) == "bc"


def test_events_without_a_header(read):
    assert liked(read("", "{u},{0},4{0},{1},{t}", "1:pv 1:buy 2:pv 3:pv 5:fav")) == "15"


@pytest.mark.parametrize("kind", ["interaction_type", "behavior", "type"])
def test_codes_are_no_stars(read, kind):
    header, rows = f"user_id,item_id,{kind},created_at", "a:0 b:1 c:3 d:4"
    assert set(read(header, PLAIN[1], rows).ratings.values) == {1}
    assert f"column {kind}" in read.warnings
    assert "like_events" in read.warnings
    assert (liked(read(header, PLAIN[1], rows, like_events=[1, 3])), read.warnings) == ("bc", "")
    stars = read(header, PLAIN[1], rows, rating_columns=header.split(",")[:3])
    assert (set(stars.ratings.values), read.warnings) == ({0, 1, 3, 4}, "")


def test_codes_under_any_header_can_be_named(read):
    table = "user,item,x,y", "u{u},{0},{1},{2}", "a:1:2 b:2:1"
    with pytest.raises(InputError, match="no one column holds"):
        read(*table, like_events=[1])
    assert liked(read(*table, like_events=[1], rating_columns=["user", "item", "y"])) == "b"


def test_like_events_overrides_the_guess(read):
    rows = "a:view b:click c:Purchase d:zap"
    assert liked(read(*PLAIN, rows)) == "bc"
    assert '["zap"] are not known' in read.warnings
    assert (liked(read(*PLAIN, rows, like_events=["view", "zap"])), read.warnings) == ("ad", "")
    assert liked(read(*PLAIN, rows, like_events="purchase")) == "c"
    assert liked(read(*PLAIN, rows, rating_columns=["user_id", "item_id"])) == "bc"
    with pytest.raises(InputError, match=r'like_events has \["buy"\].*event_type has only'):
        read(*PLAIN, rows, like_events=["buy"])
    with pytest.raises(InputError, match="like_events must list"):
        read(*PLAIN, rows, like_events=[])


def test_like_events_picks_the_rows_of_a_named_rating(read):
    header, form = "user,item,event_type,event_value", "u{u},{0},{1},{2}"
    rows = "a:watch:0.9 b:watch:0.1 c:impression:1"
    assert liked(read(header, form, rows)) == "ab"
    assert "If event_value says how much" in read.warnings
    chosen = {"rating_columns": ["user", "item", "event_value"], "like_events": ["watch"]}
    assert liked(read(header, form, rows, like_from=0.5, **chosen)) == "a"


def test_a_log_without_any_like(read):
    assert liked(read(*PLAIN, "a:view b:view c:impression")) == "ab"
    assert 'like_events = ["view"]' in read.warnings
    with pytest.raises(InputError, match=r"no likes.*like_events"):
        read(*PLAIN, "a:impression b:skip")


def test_a_log_of_likes_alone_is_a_plain_list_of_them(read):
    events = checksum(read(*PLAIN, "a:click a:purchase b:click"))
    assert events == checksum(read("user,item", "u{u},{0}", "a a b"))


def test_a_category_is_no_kind_of_event(read):
    rows = "a:play:search b:novel:cart c:poem:view"
    found = read("user,item,genre,page_type,time", "u{u},{0},{1},{2},{t}", rows)
    assert (liked(found), read.warnings) == ("abc", "")
    assert liked(read("user,item,type", "u{u},{0},{1}", "a:watch b:display")) == "ab"
    items = pd.DataFrame({"session_id": [1, 2, 3], "title": [*"xyz"], "rating": [4, 5, 3]})
    assert load(items).ratings is None


@pytest.mark.parametrize(
    ("column", "cells"),
    [("is_bot", "0 1"), ("refunded", "no yes"), ("order_status", "shipped cancelled")],
)
@pytest.mark.parametrize("rating", ["rating", "town"])
def test_an_unused_column_that_could_void_a_row_gets_a_warning(read, column, cells, rating):
    good, bad = cells.split()
    header, rows = f"user,item,{rating},{column},time", f"a:{good} b:{bad} b:{good}"
    form = "u{u},{0},4,{1},{t}"
    read(header, form, rows)
    assert f"{column} is not used" in read.warnings
    read(header, form, rows, rating_columns=["user", "item"])
    assert column not in read.warnings


@pytest.mark.parametrize("flags", ["nonclk,clk", "is_mobile,hit", "skipped,y"])
def test_a_yes_no_column_is_the_response_whatever_its_name(read, flags):
    header = f"user,item,{flags},time,country"
    assert liked(read(header, "u{u},{0},{1},{2},{t},DE", "a:1:0 b:0:1 c:1:0")) == "b"


@pytest.mark.parametrize(
    "user", ["user_pseudo_id", "sessionId", "device_id", "device", "anonymous_id"]
)
def test_a_session_or_a_device_stands_for_the_user(read, user):
    found = read(f"{user},item_id,time,country,os", "x{u},{0},{t},DE,ios", "a b c")
    assert (liked(found), len(found.ratings.user_ids)) == ("abc", 10)


def test_a_number_in_missing_is_about_the_ratings_or_else_the_ids(read):
    found = read("user,item,rating", "{u},{0},{1}", "8:3 9:4 7:9", missing=[9])
    assert (found.ids, len(found.ratings.user_ids), len(found.ratings.values)) == (
        (7, 8, 9),
        10,
        20,
    )
    assert read("user,item,rating", "{u},{0},{1}", "a:3 b:4", missing=[0]).ratings.user_ids[0] == 1
    assert read("user,item,rating", "{u},{0},{1}", "a:3 NULL:4", missing=[99]).ids == ("a",)


def test_the_command_takes_like_events(command):
    table = {"user": [1, 1, 2, 2], "item": [*"abab"], "event": ["view", "buy", "view", "view"]}
    pd.DataFrame(table).to_csv("e.csv", index=False)
    assert "1 like:" in command("data", "describe", "e.csv").out
    assert "3 likes:" in command("data", "describe", "e.csv", "--set", "like_events=view").out


def test_a_like_without_an_item_gets_a_warning_in_any_case(read):
    assert liked(read(*PLAIN, "a:view :Buy b:Buy", like_events=["buy"])) == "b"
    assert "item_id is empty" in read.warnings
