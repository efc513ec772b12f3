"""A store loses nothing, and refuses what is not its own."""

import io
import json
import os
import resource
import signal
import sqlite3
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from subenv import InputError, Recommender, logs
from subenv.data import synthetic_films
from subenv.impressions import database

FILMS = synthetic_films(200, 60)
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def recommender_at(path, **options):
    return Recommender(FILMS, "MostPopular", k=3, store=path, **options)


def forked(work):
    if not (child := os.fork()):
        try:
            work()
        finally:
            os._exit(0)
    return child


@pytest.mark.slow
def test_what_was_returned_survives_kills(tmp_path):
    recommender = recommender_at(tmp_path / "store.db", explore=0.5, repeat=True, seed=0)
    recommender.feedback("warm", recommender.recommend("warm"))
    receipts = os.open(tmp_path / "receipts", os.O_WRONLY | os.O_APPEND | os.O_CREAT)

    def serve():
        for user in range(10**9):
            slate = recommender.recommend(user % 50)
            os.write(receipts, json.dumps([slate.id, slate, 0]).encode().ljust(63) + b"\n")
            recommender.feedback(user % 50, slate.id, slate[:1])
            os.write(receipts, json.dumps([slate.id, slate, 1]).encode().ljust(63) + b"\n")

    children, rng = [forked(serve) for _ in range(4)], np.random.default_rng(0)
    try:
        for victim in rng.integers(4, size=20):
            time.sleep(rng.uniform(0.02, 0.15))
            os.kill(children[victim], signal.SIGKILL)
            os.waitpid(children[victim], 0)
            children[victim] = forked(serve)
        assert len(logs.read(tmp_path / "store.db")) > 3
    finally:
        for child in children:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)
        os.close(receipts)
    stored = recommender_at(tmp_path / "store.db").log.groupby("slate")[["item", "click"]].agg(list)
    items, clicks = stored["item"].to_dict(), stored["click"].to_dict()
    returned = list(map(json.loads, (tmp_path / "receipts").read_text().splitlines()))
    assert len(returned) > 50
    for id_, slate, clicked in returned:
        assert items[id_] == slate
        assert clicks[id_][0] >= clicked
    assert 0 < len(stored) - len({id_ for id_, *_ in returned}) <= 25


def test_processes_explore_apart_and_never_show_one_user_an_item_twice(tmp_path):
    recommender = recommender_at(tmp_path / "store.db", explore=1.0, seed=0)

    def serve():
        recommender.recommend(os.getpid())
        for _ in range(20):
            recommender.recommend("ann")

    for child in [forked(serve) for _ in range(3)]:
        os.waitpid(child, 0)
    shown = recommender.log.groupby("user")["item"].agg(tuple)
    assert len(set(shown["ann"])) == len(shown["ann"]) == 180
    assert shown.nunique() == 4


def test_a_full_disk_is_an_error_and_harms_nothing(tmp_path):
    recommender = recommender_at(tmp_path / "store.db")
    recommender.recommend("warm")

    def serve():
        resource.setrlimit(resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))
        for served in range(10**5):
            try:
                recommender.recommend(served)
            except InputError as error:
                (tmp_path / "outcome").write_text(f"{served} {error}")
                return

    os.waitpid(forked(serve), 0)
    served, message = (tmp_path / "outcome").read_text().split(" ", 1)
    assert "disk is full" in message
    assert recommender.log["slate"].nunique() == int(served) + 1
    assert len(recommender.recommend("later")) == 3


def run_sql(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        connection.execute(statement)


@pytest.mark.parametrize("fault", ["no store of", "no SQLite", "damaged", "format 2"])
def test_another_file_is_refused_and_left_as_it_is(tmp_path, fault):
    path = tmp_path / "store.db"
    if fault == "no store of":
        run_sql(path, "CREATE TABLE orders (id)")
    elif fault == "no SQLite":
        path.write_text("user,item,click\n1,2,0\n")
    else:
        recommender_at(path)._store.release()
        run_sql(path, "PRAGMA user_version = 2")
        path.write_bytes(path.read_bytes()[: 5000 if fault == "damaged" else None])
    before = path.read_bytes()
    with pytest.raises(InputError, match=fault):
        recommender_at(path)
    assert path.read_bytes() == before


def test_a_store_that_stays_locked_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0.05)
    recommender = recommender_at(tmp_path / "store.db")
    with closing(sqlite3.connect(tmp_path / "store.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        with pytest.raises(OSError, match="locked"):
            recommender.recommend("ann")
    assert recommender.log.empty


@pytest.mark.parametrize("user", ["\ud83d", "a\0b", " ", None, 1.5])
def test_an_id_that_cannot_be_stored_is_refused(user):
    with pytest.raises(InputError, match="id"):
        recommender_at(None).recommend(user)


def test_odd_ids_stay_as_they_are(tmp_path):
    recommender, users = (
        recommender_at(tmp_path / "a #1?.db"),
        ["'; DROP TABLE showings; --", 2**70, "007", 0],
    )
    for user in users:
        recommender.recommend(user)
    recommender.log.to_parquet(tmp_path / "log.parquet")
    assert logs.read(tmp_path / "a #1?.db")["user"].unique().tolist() == list(map(str, users))


def test_an_import_is_whole_and_forgetting_leaves_no_trace(tmp_path):
    old = pd.DataFrame(
        {
            "slate": [1, 1, 2] + [3] * 1200,
            "user": ["ann", "ann", "Zebedee"] + ["bob"] * 1200,
            "position": [1, 3, 1, *range(1, 1201)],
            "item": [FILMS.ids[0], 10**6, FILMS.ids[1], *range(10**5, 10**5 + 1200)],
            "click": [0, 1, 1] + [0] * 1200,
            "probability": [0.1, 1 / 3, 1.0] + [np.nan] * 1200,
            "order": 2**62 + np.arange(1203),
            "time": pd.date_range("2026-01-01", periods=1203, tz="UTC"),
            "number": 7,
            "note": pd.Categorical(["a", "b", "Quixotic"] + ["c"] * 1200),
        }
    )
    recommender = recommender_at(tmp_path / "store.db", log=old)
    pd.testing.assert_frame_equal(recommender.log[old.columns], old)
    assert recommender.log["told"].isna().sum() == 1200
    with pytest.raises(InputError, match="has rows already"):
        recommender_at(tmp_path / "store.db", log=old)
    recommender.feedback("Zebedee", slate := recommender.recommend("Zebedee"), slate)
    recommender.forget("Zebedee")
    recommender.recommend("ann")
    assert recommender.log["order"].dropna().tolist() == old["order"].drop(2).tolist()
    recommender._store.release()
    stored = b"".join(path.read_bytes() for path in tmp_path.iterdir())
    assert b"Zebedee" not in stored
    assert b"Quixotic" not in stored


@pytest.mark.parametrize("number", [0, 4999, 5000, 5001])
def test_forgetting_finds_the_extra_columns_on_either_side_of_a_chunks_end(number):
    log = pd.DataFrame({"user": range(5002), "item": FILMS.ids[0], "click": 0})
    recommender = recommender_at(None, log=log.assign(order=log["user"]))
    recommender.forget(number)
    with recommender._store.using() as connection:
        chunks = connection.execute("SELECT parquet FROM extras ORDER BY first").fetchall()
    stored = pd.concat(pd.read_parquet(io.BytesIO(chunk)) for (chunk,) in chunks)
    assert stored["order"].tolist() == [order for order in range(5002) if order != number]


def test_a_column_that_parquet_cannot_hold_is_kept_as_text():
    log = pd.DataFrame({"user": 1, "item": FILMS.ids[:2], "click": 0, "mixed": [1, "a"]})
    kept = recommender_at(None, log=log.assign(band=pd.cut([0, 1], [-1, 0, 1]))).log
    assert kept["mixed"].tolist() == ["1", "a"]
    assert list(map(str, kept["band"])) == ["(-1, 0]", "(0, 1]"]


def test_a_log_that_was_cut_to_nothing_is_refused(tmp_path):
    (tmp_path / "log.parquet").touch()
    with pytest.raises(InputError, match="is empty"):
        recommender_at(tmp_path / "store.db", log=tmp_path / "log.parquet")
    assert not (tmp_path / "store.db").exists()


def test_the_manuals_server_survives_a_restart_and_refuses_a_bad_id(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/serving.md").read_text("utf-8")
    code = page.split('title="server.py"')[1].split("```")[0]
    monkeypatch.chdir(tmp_path)
    rows = [(user, item, 1 + (user + item) % 5) for user in range(9) for item in range(20)]
    pd.DataFrame(rows, columns=["user", "item", "rating"]).to_csv("ratings.csv", index=False)

    def post(body):
        exec(code, server := {"__name__": "server"})
        return server["app"].test_client().post("/ann", json=body)

    first = post({}).json
    second = post({"id": first["id"], "clicked": first["items"][:1]}).json
    assert set(first["items"]).isdisjoint(second["items"])
    assert post({"id": 1}).status_code == 400
    assert logs.read("store.db")["click"].tolist() == [1] + [0] * 9


@pytest.mark.parametrize("users", [[1, 2], [2, 1], ["ann", "bob"]])
def test_two_users_slates_of_one_number_stay_apart(users):
    log = pd.DataFrame({"slate": 1, "user": users, "position": [1, 2], "item": FILMS.ids[:2]})
    recommender = recommender_at(None, log=log.assign(click=0))
    assert recommender.log["user"].tolist() == users
