"""Files of the kinds that public data sets come in. All are synthetic."""

import io
import json
import re
import warnings
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from subenv import InputError, InputWarning
from subenv.data import load
from subenv.data.preferences import likes
from subenv_agents import WorstCaseGreedy

from helpers import make, scores


@pytest.fixture
def read(tmp_path):
    """Load lines that are parted by " / ", and keep the warnings in `read.warnings`."""

    def read(text, items=None, **options):
        for name, content in ("data", text), ("items", items or ""):
            raw = content if isinstance(content, bytes) else content.replace(" / ", "\n").encode()
            (tmp_path / name).write_bytes(raw)
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = load(tmp_path / "data", items=items and tmp_path / "items", **options)
        read.warnings = " ".join(str(warning.message) for warning in caught)
        return found

    return read


def triples(catalogue):
    user_ids, users, items, values = catalogue.ratings
    rows = zip(users, items, values, strict=True)
    return sorted((user_ids[u], catalogue.ids[i], v) for u, i, v in rows)


ROWS = [(1, 7, 1), (1, 8, 0), (2, 7, 0), (2, 8, 1)]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("user_id:token,item_id:token,rating:float", "{0},{1},{2}"),
        ("user_id,item_id,position,pscore,is_click", "{0},{1},3,0.{0}{1},{2}"),
        ("visitor,product,clicked", "{0},{1},{3}"),
        ("order,StockCode,price,day,anon_customer_id,bought", "9{0}{1},{1},2,Mon,{0},{2}"),
        ("review_time,review_overall,review_profilename,abv,beer_id", "5,{2},{0},4,{1}"),
    ],
)
def test_the_header_and_the_values_tell_the_columns(read, header, row):
    found = read(" / ".join([header, *(row.format(*r, bool(r[2])) for r in ROWS)]))
    assert triples(found) == ROWS


def test_a_shops_log_is_named_by_its_descriptions_and_a_loss_gets_a_warning(read):
    rows = "1,A1,Cup,5 / 1,B2,Hat,5 / 2,A1,Cup,6 / 2,B2,Hat,6 / 3,A1,CUP!,7"
    rows += " / 6,A1,Cup,8 / 4,B2,Hat,NA / 5,B2,Hat,"
    found = read(f"Invoice,StockCode,Description,Customer ID / {rows}")
    assert (found.names, found.ratings.user_ids) == (("Cup", "Hat"), (5, 6, 7, 8))
    assert "line 8 and 1 more: Customer ID is empty" in read.warnings


def test_no_click_is_no_like_and_a_click_is_not_undone(read):
    found = read("user,item,click / a,x,1 / a,x,0 / a,y,0 / b,x,0 / b,y,0")
    assert (likes(found).toarray().tolist(), read.warnings) == ([[1, 0], [0, 0]], "")


def test_a_rating_off_the_scale_is_skipped_unless_it_is_wanted(read):
    text = "user,item,rating / a,x,-1 / a,y,7 / b,x,9 / b,y,8"
    assert (read(text).ratings.values.tolist(), "missing = []" in read.warnings) == (
        [7, 9, 8],
        True,
    )
    assert len(read(text, missing=[]).ratings.values) == 4
    assert read(text, missing=[7]).ratings.values.tolist() == [-1, 9, 8]
    assert len(read("user,item,rating / a,x,-1 / a,y,0 / b,x,1").ratings.values) == 3


def test_close_guesses_name_the_other_reading(read):
    read("p,u,5 / p,v,3 / q,u,1 / q,w,4")
    assert '["column 2", "column 1", "column 3"] swaps' in read.warnings
    wide = "film,Al,Bo,Cy / Up,5,,1 / Heat,,2,4"
    assert read(wide).ratings is None
    side = re.search(r'matrix = "(.+?)" if each row is an item', read.warnings)[1]
    expected = [("Al", "Up", 5), ("Bo", "Heat", 2), ("Cy", "Heat", 4), ("Cy", "Up", 1)]
    assert triples(read(wide, matrix=side)) == expected
    with pytest.raises(InputError, match="matrix"):
        make("SlateReplay", data=read(wide))


def test_tables_of_items_join_by_their_values(read):
    ratings = "1,1,5 / 1,2,3 / 2,1,4 / 2,3,1"
    assert read(ratings, "1,2,Up / 2,3,Heat / 3,1,Ran").names[0] == "Up"
    assert 'ids = "column 2"' in read.warnings
    found = read(ratings, "id,food / 1,Thai / 2,Thai / 2,Bar / 3,Bar")
    assert found.answers[:, found.questions.index("food: Bar")].tolist() == [0, 1, 1]
    typed = "id:token\tfull_title:token_seq\tkind:token_seq / 1\tA B\tx y / 2\tC\tx / 3\tD\ty"
    assert (read(ratings, typed).names[0], read(ratings, typed).topic_names) == ("A B", ("x", "y"))


def test_spaces_join_spellings_and_case_does_not(read):
    found = read("user,item,rating / ann,Far\xa0 Out,1 / ANN,Far Out,2 / ann.,Up,3")
    assert (found.names, len(found.ratings.user_ids)) == (("Far Out", "Up"), 3)
    assert "differ only in case" in found.notes[0]


@pytest.mark.parametrize(
    ("cells", "questions"),
    [
        (["\\N", "\\N", "?", "?", "Oslo", "Oslo"], ["x: Oslo"]),
        (["NA", "NA", "EU", "EU"], ["x: EU", "x: NA"]),
        (["[{'id': 1, 'name': 'A, B'}]", '[{"name": "A, B"}, {"name": "C"}]', "[]"], ["x: A, B"]),
        (["No, never", "No, never", "No, rarely", "Yes"], ["x: No, never"]),
        (["Red, Blue", "Blue, Red", "Red", "Green"], ["x: Red", "x: Blue"]),
        (["5 min", "10 min", "20 min", "2 Seasons"], ["x at least 10", "x at least 20"]),
        (["1-Jan-29", "1-Jan-30"], ["x at least 2029-01-01"]),
        (np.float32([0.1, 0.2]), ["x at least 0.2"]),
    ],
)
@pytest.mark.filterwarnings("ignore::subenv.InputWarning")
def test_what_is_inside_a_cell(cells, questions):
    table = pd.DataFrame({"mainTitle": [f"t{i}" for i in range(len(cells))], "x": cells})
    assert list(load(table).questions) == questions


def test_a_first_row_of_text_is_data_if_it_is_like_the_rest(read):
    assert len(read("D1,news,One thing / D2,news,Another / D3,sport,A third")) == 3


def test_a_stray_byte_and_thin_evidence(read):
    assert read("name,x\nZoë Müller".encode() + b"\xe9,1\nBo,0").names[0] == "Zoë Mülleré"
    assert read("name,x\nÈçëïâ Bîè,1\nBo,0".encode("cp1252")).names[0] == "Èçëïâ Bîè"
    with pytest.raises(InputError, match="ARFF"):
        read("% about / @relation r / @data / 1,2")
    with pytest.raises(InputError, match="line 2: this is not a JSON object"):
        read('{"a": 1} / {"a": ')


def test_a_dataframes_ids_keep_their_type_and_arrow_cells_are_read():
    for ids in ["101", "102", "103"], [2**62 + 1, 2**62 + 2, 2**62 + 3]:
        table = pd.DataFrame({"id": ids, "title": [b"Up", b"Ran", b"Heat"]})
        table["tags"] = pd.Series(
            [["a"], ["a", "b"], []], dtype=pd.ArrowDtype(pa.list_(pa.string()))
        )
        found = load(table).keep(ids[:1])
        assert (found.ids, found.names, found.topic_names) == ((ids[0],), ("Up",), ("a",))


def test_a_strict_workbook_with_an_escaped_line_end(read):
    pd.DataFrame({"title": ["Up_x000D_", "Ran"], "old": [0, 1]}).to_excel(
        usual := io.BytesIO(), index=False
    )
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(strict := io.BytesIO(), "w") as target:
        for name in source.namelist():
            pattern = rb"schemas.openxmlformats.org/(spreadsheetml|officeDocument)/2006/"
            target.writestr(name, re.sub(pattern, rb"purl.oclc.org/ooxml/\1/", source.read(name)))
    assert read(strict.getvalue()).names == ("Up", "Ran")


def test_a_lack_of_memory_is_named(read, monkeypatch):
    def fail(*_):
        raise pa.ArrowMemoryError

    monkeypatch.setattr(pd, "read_parquet", fail)
    with pytest.raises(InputError, match="not enough memory for"):
        read(pd.DataFrame({"a": [1]}).to_parquet())


def test_an_environment_and_the_command_warn_of_skipped_rows(command):
    pd.DataFrame({"user": [1, 1, None], "item": [1, 2, 1], "rating": 3}).to_csv(
        "r.csv", index=False
    )
    with pytest.warns(InputWarning, match="user is empty") as caught:
        make("SlateClicks", data="r.csv")
    assert caught[0].filename.endswith("helpers.py")
    assert command("data", "describe", "r.csv").out.count("user is empty") == 1


def test_cold_start_covers_sparse_ratings_or_says_why_not(real_data):
    films = load(real_data / "movietweetings-100k")
    assert (len(films.ratings.values), "GroupLens" in films.source) == (100_000, False)
    for n_users, covered in (1000, 1), (None, 0):
        env = make("InteractiveCover", data=films, n_users=n_users)
        remarks = [scores(env, WorstCaseGreedy, seed) and env.remarks() for seed in range(9)]
        assert ("Lower n_users" in str(remarks)) != covered


NAMES = st.text("abcé ,;\"'", min_size=1, max_size=6).map(
    lambda text: f"x{'_'.join(text.split())}x"
)


@settings(max_examples=15)
@given(st.lists(NAMES, min_size=3, max_size=6, unique=True), st.integers(0, 99))
@pytest.mark.filterwarnings("ignore::subenv.InputWarning")
def test_one_catalogue_in_many_forms_comes_back_the_same(tmp_path_factory, names, seed):
    rng, path = np.random.default_rng(seed), tmp_path_factory.mktemp("forms") / "ratings"
    rows = [(f"u{u}", name, rng.integers(1, 11) / 2) for u in range(4) for name in names[u % 2 :]]
    table = pd.DataFrame(rows, columns=["user", "item", "rating"]).sample(frac=1, random_state=seed)
    wide, plain = table.pivot(index="user", columns="item", values="rating"), {"index": False}
    forms = [
        (table.to_csv(**plain), {}),
        (table.iloc[:, ::-1].to_csv(sep=";", decimal=",", **plain).encode("utf-16"), {}),
        (table.to_csv(sep="\t", header=False, **plain), {}),
        (table.to_csv(header=["user:token", "item:token", "rating:float"], **plain), {}),
        (table.to_json(orient="records", lines=True), {}),
        (json.dumps({"rows": table.to_dict("records")}, indent=1), {}),
        (table.to_json(), {}),
        (table.to_parquet(**plain), {}),
        (wide.to_csv(), {"matrix": "users-by-items"}),
        (wide.T.fillna(0).to_csv(), {"matrix": "items-by-users"}),
    ]
    assert triples(load(table)) == triples(load(wide, matrix="users-by-items")) == sorted(rows)
    for content, options in forms:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        assert triples(load(path, **options)) == sorted(rows)
