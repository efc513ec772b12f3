"""A column that could change the ids, or what a row means, is used or warned of."""

import warnings

import numpy as np
import pandas as pd
import pytest

from subenv import InputError, logs
from subenv.data import load
from subenv.data.preferences import likes

KEYS = ["customer_id", "product_id"]
N_ROWS = 320


@pytest.fixture
def read(tmp_path):
    """Save a table and read it. Return the result, and the warnings as one text."""

    def read(table, reader=load, index=False, **options):
        table.to_csv(tmp_path / "data.csv", index=index)
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = reader(tmp_path / "data.csv", **options)
        return found, " ".join(str(warning.message) for warning in caught)

    return read


def products(header, numbers=range(10, 40)):
    rows = [(f"P{n}", f"Thing {n}", ["tea", "pots"][n % 2]) for n in numbers]
    return pd.DataFrame(rows, columns=[header, "Title", "Category"])


def purchases(column, values):
    rng = np.random.default_rng(0)
    pairs = [(f"u{user}", f"i{item}") for user in range(40) for item in rng.permutation(30)[:8]]
    return pd.DataFrame(pairs, columns=KEYS).assign(**{column: rng.choice(values, N_ROWS)})


@pytest.mark.parametrize(
    "header", ["Product Code", "StockCode", "Item Number", "Barcode", "GTIN", "Handle", "slug"]
)
def test_row_numbers_beside_a_code_get_advice_that_works(read, header):
    items, said = read(products(header))
    assert items.ids == tuple(range(30))
    assert f'set ids = "{header}"' in said
    items, said = read(products(header), ids=header)
    assert (items.ids[5], said) == ("P15", "")
    assert not read(products(header), columns={header: "ignore"})[1]


def test_a_code_that_many_items_share_is_no_id(read):
    assert not read(products("maker").assign(tax_code=["A", "B", "C"] * 10))[1]


def test_a_handle_that_a_variant_would_make_the_id(read):
    table = products("Handle").assign(**{"Variant SKU": [f"v{n}" for n in range(30)]})
    assert 'set ids = "Handle"' in read(table)[1]


@pytest.mark.parametrize("numbers", [range(10, 40), [10, *range(10, 40)]])
def test_a_saved_index_beside_a_sku(read, numbers):
    assert 'set ids = "sku"' in read(products("sku", numbers), index=True)[1]


@pytest.mark.parametrize("flag", ["is_gift", "gift_wrap", "on_sale", "coupon_used"])
def test_a_flag_about_the_occasion_is_no_rating(read, flag):
    assert likes(read(purchases(flag, [0, 0, 1]))[0]).nnz == N_ROWS


@pytest.mark.parametrize(
    ("column", "values"), [("reordered", [0, 1]), ("evt", [1, 2, 3]), ("ec", [1, 2, 3])]
)
def test_codes_under_an_unknown_header_get_one_warning(read, column, values):
    _, said = read(purchases(column, values))
    assert column in said
    assert said.count("data.csv") == 1
    assert "like_events" in said


@pytest.mark.parametrize(
    ("column", "values"), [("pref", [1, 2, 3, 4, 5]), ("sale", [0, 1]), ("country", ["FR", "DE"])]
)
def test_an_ordinary_column_gets_no_warning(read, column, values):
    assert not read(purchases(column, values))[1]


@pytest.mark.parametrize(
    ("column", "values"),
    [("reaction", ["love", "angry"]), ("swipe", ["right", "left"]), ("signal", ["pos", "neg"])],
)
def test_kinds_in_unknown_words_get_advice_that_works(read, column, values):
    table = purchases(column, values)
    assert f"the column {column} is not used" in read(table)[1]
    assert likes(read(table, like_events=values[:1])[0]).nnz == (table[column] == values[0]).sum()
    assert not read(table, rating_columns=KEYS)[1]


@pytest.mark.parametrize("time", ["2024-01-01 10:00", "1700000000"])
def test_a_time_that_only_some_rows_have(read, time):
    for column in "clicked_at", "refunded_at", "cancelledAt":
        assert column in read(purchases(column, [time, ""]))[1]
    table = purchases("clicked_at", [time, ""])
    clicks = (table["clicked_at"] != "").astype(int)
    assert likes(read(table, rating_columns=[*KEYS, "clicked_at"])[0]).nnz == clicks.sum()
    log, _ = read(table, logs.read, columns={"click": "clicked_at"})
    assert log["click"].tolist() == clicks.tolist()
    refunds = purchases("refunded_at", [time, ""]).assign(click=clicks)
    assert "refunded_at is not used" in read(refunds, logs.read)[1]


def test_a_click_may_be_a_datetime_but_no_other_number():
    log = pd.DataFrame({"item": ["a", "b"], "at": pd.to_datetime([None, "2024-01-01 10:01"])})
    assert logs.read(log, columns={"click": "at"})["click"].tolist() == [0, 1]
    with pytest.raises(InputError, match="0 or 1"):
        logs.read(log.assign(at=[0, 7]), columns={"click": "at"})


def test_a_rankers_score_yields_to_the_kinds(read):
    events = [("a", "impression", 0.9), ("b", "impression", 0.3), ("b", "click", 0.3)]
    rows = [(f"u{user}", *event) for user in range(10) for event in events]
    found, _ = read(pd.DataFrame(rows, columns=["user_id", "item_id", "event_type", "score"]))
    assert likes(found).sum(axis=0).tolist() == [0, 10]


@pytest.mark.parametrize("guest", ["anonymous", "Guest", "UNKNOWN"])
def test_guests_are_not_one_user(read, guest):
    table = pd.DataFrame({"user": [guest, guest, "7", "7"], "item": [guest, "b"] * 2, "click": 1})
    for log in logs.read(table), read(table, logs.read)[0]:
        assert log["user"].isna().tolist() == [True, True, False, False]
        assert log["item"].notna().all()
    assert read(table)[0].ratings.user_ids == (7,)
    assert logs.read(table, missing=[])["user"].notna().all()


def test_numbers_in_another_unit_get_advice_that_works(read):
    durations = [f"{80 + n} min" for n in range(24)] + ["1 Season", "2 Seasons"] * 3
    table = products("maker").assign(duration=durations)
    assert '"1 Season" and 5 more cannot be read' in read(table)[1]
    items, said = read(table, columns={"duration": "categories"})
    assert ("duration: 2 Seasons" in items.questions, said) == (True, "")


def test_one_unreadable_number_in_hundreds_is_only_noted(read):
    items, said = read(products("maker", range(200)).assign(price=[*range(199), "ask us"]))
    assert ('"ask us" cannot be read' in items.notes[0], said) == (True, "")


def test_a_table_of_items_is_not_asked_for_as_a_catalogue():
    with pytest.raises(InputError, match="items must be a path or a DataFrame"):
        load(purchases("rating", [1, 5]), items=load(products("maker")))
