import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from subenv import InputError
from subenv.data import load, synthetic_films
from subenv.data.attributes import attributes_of
from subenv.data.bands import band_labels, round_thresholds
from subenv.data.catalogue import origin

PRODUCTS = pd.DataFrame(
    {
        "sku": [f"s{n}" for n in range(6)],
        "title": ["Boot", "Sandal", "Clog", "Cap", "Scarf", "Mug"],
        "category": ["Wear > Shoes"] * 3 + ["Wear > Hats", "Wear > Hats", "Home"],
        "colours": ["red|Blue", "blue", "blue|teal", "red", "", "red|blue"],
        "price": [9.99, 19.990000001, 19.99, 49.5, None, 9.99],
        "waterproof": ["yes", "no", "yes", "no", "no", "yes"],
        "vegan": [0, 0, 1, 1, 0, 1],
        "review_count": [5, 9, 100, 3, 8, 1],
        "date_added": ["2020-01-05", "2021-03-04", "2021-07-09"] * 2,
    }
)


def holders(attributes):
    names = [name for column in attributes.columns for name in column.attribute_names()]
    return {
        name: np.flatnonzero(held).tolist()
        for name, held in zip(names, attributes.table.T.toarray(), strict=True)
    }


def test_every_kind_of_column_gives_its_attributes():
    attributes = attributes_of(load(PRODUCTS))
    assert holders(attributes) == {
        "category: Home": [5],
        "category: Wear": [0, 1, 2, 3, 4],
        "category: Wear > Hats": [3, 4],
        "category: Wear > Shoes": [0, 1, 2],
        "colours: blue": [0, 1, 2, 5],
        "colours: red": [0, 3, 5],
        "colours: teal": [2],
        "price at least 10": [1, 2, 3],
        "price at least 40": [3],
        "waterproof": [0, 2, 5],
        "vegan": [2, 3, 5],
    }
    assert [c.name for c in attributes.columns] == ["category", "colours", "price", "features"]
    assert attributes.left_out == ("review_count", "date_added")


def test_ask_names_any_column_and_flags_singly():
    attributes = attributes_of(load(PRODUCTS), ["Vegan", "date added"])
    assert holders(attributes) == {
        "date_added at least 2021": [1, 2, 4, 5],
        "date_added at least 2021-07": [2, 5],
        "vegan": [2, 3, 5],
    }


@pytest.mark.parametrize(
    ("header", "is_asked"),
    [
        *(
            (h, False)
            for h in ("vote_average", "imdbRating", "ratings_4", "popularity", "num_votes")
        ),
        *(
            (h, False)
            for h in (
                "imdb",
                "num_comments",
                "books_count",
                "created_at",
                "last_updated",
                "brand_id",
                "stock",
            )
        ),
        *(
            (h, True)
            for h in (
                "thread_count",
                "age_rating",
                "year_created",
                "page_count",
                "runtime",
                "added_sugar",
                "discount",
                "operating_weight",
                "preview_length",
                "year",
            )
        ),
    ],
)
def test_the_default_asks_only_what_a_user_can_know(header, is_asked):
    table = PRODUCTS[["sku", "colours"]].assign(**{header: [3, 7, 3, 12, 7, 3]})
    assert (header in [c.name for c in attributes_of(load(table)).columns]) == is_asked


def test_an_age_rating_is_asked():
    table = PRODUCTS[["sku"]].assign(rating=["PG", "R", "PG", "R", "G", "G"])
    assert attributes_of(load(table)).columns[0].labels == ("G", "PG", "R")


def test_the_codes_of_one_language_are_one_value():
    table = PRODUCTS[["sku"]].assign(language=["eng", "en-US", "eng", "fre", "fr", "fre"])
    assert holders(attributes_of(load(table))) == {
        "language: eng": [0, 1, 2],
        "language: fre": [3, 4, 5],
    }


def test_numbers_are_read_as_the_file_writes_them(tmp_path):
    (tmp_path / "t.csv").write_text("sku;weight\na;1.250\nb;2.500\nc;900\n")
    attributes = attributes_of(load(tmp_path / "t.csv", decimal=","))
    assert holders(attributes) == {"weight at least 1250": [0, 1], "weight at least 2500": [1]}


def test_a_part_has_its_own_items_attributes():
    part = load(PRODUCTS).keep(["s5", "s3"])
    assert holders(attributes_of(part, "colours")) == {"colours: blue": [0], "colours: red": [0, 1]}


def test_a_catalogue_of_an_earlier_release_has_the_same_attributes():
    for catalogue in (load(PRODUCTS), synthetic_films(200, 20)):
        old = replace(catalogue, _origin=origin(catalogue)._replace(contents=()))
        old = pickle.loads(pickle.dumps(old))
        assert holders(attributes_of(old)) == holders(attributes_of(catalogue))


def test_thresholds_are_round_and_near_the_quantiles():
    prices = np.random.default_rng(0).lognormal(3.5, 1, 5000).round(2)
    thresholds = round_thresholds(prices, "decimals")
    assert 15 <= len(thresholds) <= 20
    assert {10, 20, 50, 100} <= set(thresholds)
    assert np.histogram(prices, [0, *thresholds, np.inf])[0].max() < 3 * 5000 / 21


@pytest.mark.parametrize(
    ("thresholds", "scale", "labels"),
    [
        ([1990], "years", ["before 1990", "1990 or later"]),
        ([2, 3, 50_000], "integers", ["under 2", "2", "3 to 49,999", "50,000 or more"]),
        ([0, 3652], "dates", ["before 1970", "1970 to 1979", "1980 or later"]),
        ([0, 90], "dates", ["before 1970-01", "1970-01 to 1970-03", "1970-04 or later"]),
    ],
)
def test_bands_are_written_as_a_person_would(thresholds, scale, labels):
    assert band_labels(thresholds, scale) == labels


@pytest.mark.parametrize(
    ("table", "ask", "message"),
    [
        (PRODUCTS, ["colors"], 'ask: unknown column "colors". Did you mean "colours"'),
        (PRODUCTS, [], "no column in ask"),
        (PRODUCTS[["sku", "title"]], None, "nothing to ask about"),
        (PRODUCTS[["sku", "review_count"]], None, "unlikely to know: review_count"),
    ],
)
def test_bad_input(table, ask, message):
    with pytest.raises(InputError, match=message):
        attributes_of(load(table), ask)


def test_movielens_has_even_the_tags_of_one_film(movielens, real_data):
    tags = pd.read_csv(real_data / "ml-latest-small/tags.csv")["tag"].str.strip().str.casefold()
    attributes = attributes_of(movielens)
    assert [column.name for column in attributes.columns] == ["genre", "year", "tag"]
    assert len(attributes.columns[2].labels) == tags.nunique()
