"""A faulty row changes no other item's id, and a product's variants are one item."""

import io
import warnings

import pandas as pd
import pytest

from subenv import InputWarning
from subenv.data import load
from subenv.data.catalogue import checksum


@pytest.fixture
def read(tmp_path):
    def read(header, rows, **options):
        (path := tmp_path / "items.csv").write_text("\n".join([header, *rows]), "utf-8")
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            return load(path, **options), " ".join(str(warning.message) for warning in said)

    return read


def products(style="{}", count=30):
    return [f"{style.format(n)},Product {n},{['tea', 'pots'][n % 2]}" for n in range(1, count + 1)]


def yeses(catalogue, question):
    answers = catalogue.answers[:, catalogue.questions.index(question)]
    return [id_ for id_, yes in zip(catalogue.ids, answers, strict=True) if yes]


@pytest.mark.parametrize(
    ("key", "style"),
    [("sku", "{}"), ("id", "A-{}"), ("listing_id", "{}7"), ("isbn", "00{}"), ("n", "{}")],
)
@pytest.mark.parametrize(
    "extra",
    ["{},Product 5,pots", "{},Other,tea", ",Other,tea", "NULL,Other,tea", "\\N,Other,tea"],
)
def test_a_faulty_row_leaves_the_catalogue_as_it_is_without_it(read, key, style, extra):
    header, rows = f"{key},name,category", products(style)
    clean, quiet = read(header, rows)
    faulty, said = read(header, [*rows[:9], extra.format(style.format(5)), *rows[9:]])
    assert str(clean.ids[19]) == style.format(20)
    assert checksum(faulty) == checksum(clean)
    assert "line 11" in said
    assert not quiet


def test_several_faults_are_all_listed(read):
    rows = [*products(), ",A,tea", "None,B,tea", *products()[:3]]
    items, said = read("sku,name,category", rows)
    assert items.ids == tuple(range(1, 31))
    assert "line 32: sku is empty (likewise line 33)" in said
    assert 'line 34: sku "1" repeats that of line 2 (likewise line 35, 36)' in said


def test_a_file_that_was_pasted_twice(read):
    items, said = read("sku,name,category", products() * 2)
    assert items.ids == tuple(range(1, 31))
    assert "line 32" in said


def test_a_repeat_does_not_hand_the_ids_to_another_column(read):
    rows = [f"{row},{900 + n}" for n, row in enumerate([*products(), "5,Other,tea"])]
    assert read("sku,name,category,ean", rows)[0].ids == tuple(range(1, 31))


def test_another_things_id_is_not_taken_for_the_items(read):
    rows = [f"Book {n},{500 + max(n, 1)},{70 + n}" for n in range(30)]
    assert read("title,author_id,book_id", rows)[0].ids == tuple(range(70, 100))
    items, said = read("title,author_id,pages", rows)
    assert (len(items), said) == (30, "")


def test_a_repeat_does_not_spoil_the_other_rows_lists(read):
    rows = [f"{n},P{n},{['a;b', 'b;c'][n % 2]}" for n in range(1, 21)]
    items, _ = read("sku,name,tags", [*rows, "2,P2,c"])
    assert yeses(items, "tags: c") == [1, 2, *range(3, 21, 2)]


def test_the_way_out_keeps_every_row(read):
    rows = [*products(), "5,Other,tea"]
    items, said = read("sku,name,category", rows, columns={"sku": "ignore"})
    assert (len(items), said) == (31, "")


@pytest.mark.parametrize("dtype", [None, "Int64", "category"])
def test_a_data_frame_with_a_gap(dtype):
    text = "\n".join(["sku,name,category", ",Other,tea", *products()])
    frame = pd.read_csv(io.StringIO(text))
    with pytest.warns(InputWarning, match="row 1: sku is empty"):
        items = load(frame.astype({"sku": dtype}) if dtype else frame)
    assert items.ids == tuple(range(1, 31))


@pytest.mark.parametrize("extra", [(5, "P5"), (5, "Other"), (None, "Other")])
def test_the_items_beside_ratings(extra):
    items = pd.DataFrame([*((n, f"P{n}") for n in range(1, 31)), extra], columns=["sku", "name"])
    ratings = pd.DataFrame({"user": [1, 1, 2], "sku": [5, 20, 20], "rating": [1, 5, 4]})
    with pytest.warns(InputWarning, match="row 31"):
        catalogue = load(ratings, items=items)
    assert [catalogue.names[item] for item in catalogue.ratings.items] == ["P5", "P20", "P20"]


def test_a_movielens_list_with_a_repeat(tmp_path):
    (tmp_path / "movies.csv").write_text("movieId,title,genres\n4,A,x\n9,B,y\n4,A,x\n7,C,x\n")
    with pytest.warns(InputWarning, match="line 4"):
        assert load(tmp_path).names == ("A", "B", "C")


@pytest.mark.parametrize(
    ("key", "later"),
    [
        ("Handle", "p{0},,"),
        ("Handle", "p{0},Shirt {0},Tops"),
        ("Product ID", ",,"),
        ("Style", "p{0},,"),
    ],
)
@pytest.mark.parametrize("sizes", [("S", "M", "L"), ("38", "40", "42")])
def test_variants_are_one_product(read, key, later, sizes):
    rows = [
        f"{(later if v else 'p{0},Shirt {0},Tops').format(p)},{size},v{p}-{v},{10 + p + v}"
        for p in range(8)
        for v, size in enumerate(sizes[: 2 + p % 2])
    ]
    items, said = read(f"{key},Title,Type,Option1 Value,Variant SKU,Variant Price", rows)
    assert items.ids == tuple(f"p{p}" for p in range(8))
    assert items.names == tuple(f"Shirt {p}" for p in range(8))
    assert yeses(items, f"Option1 Value: {sizes[2]}") == ["p1", "p3", "p5", "p7"]
    assert yeses(items, "Variant Price at least 16") == ["p6", "p7"]
    assert not said


@pytest.mark.parametrize("key", ["Handle", "Product ID"])
def test_a_products_key_goes_before_a_first_column_that_its_variants_lack(read, key):
    rows = [row for p in range(8) for row in (f"{1990 + p},p{p},Shirt {p},S", f",p{p},,M")]
    items, said = read(f"Year,{key},Title,Size", rows)
    assert (items.ids, said) == (tuple(f"p{p}" for p in range(8)), "")


def test_variants_with_only_a_product_id(read):
    rows = [f"{p},Shirt {p},{size}" for p in range(11, 19) for size in "SML"[: 2 + p % 2]]
    items, _ = read("product_id,title,size", rows)
    assert yeses(items, "size: L") == [11, 13, 15, 17]


def test_a_short_table_that_numbers_its_rows(read):
    assert read("n,name,category", [*products(count=4), "1,Product 1,pots"])[0].ids == (1, 2, 3, 4)


def test_many_repeats_under_any_header_of_ids(read):
    rows = [*products(), *(f"{n},Product {n},cups" for n in range(1, 9))]
    assert yeses(read("listing_id,name,category", rows)[0], "category: cups") == list(range(1, 9))


def test_ids_that_are_given_up_get_a_warning(read):
    items, said = read("sku,name,category", [*products(count=3), *(f",{n},tea" for n in "ABCDE")])
    assert len(items) == 8
    assert "line 5: sku is empty, so it was not taken" in said
    rows = [f"{row},s{n}" for n, row in enumerate([*products(), "5,Other,tea"])]
    assert 'set ids = "n"' in read("n,name,category,sku", rows)[1]
