"""A store's files, as operators treat them: killed, copied, restored, deleted and read."""

import os
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import pytest

import subenv
from subenv import InputError, Recommender, logs
from subenv._agent_building.option_files import named_files
from subenv._utils import sqlite as _sqlite
from subenv.impressions import database
from subenv.impressions.store import ImpressionStore

FILMS = subenv.data.synthetic_films(200, 60)
COUNT = "SELECT count(*) FROM showings"
NOBODY = 65534
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store.db"


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(database, "_CHECKPOINT_PERIOD_S", 0.01)


@pytest.fixture
def no_checkpoints(monkeypatch):
    monkeypatch.setattr(database, "_CHECKPOINT_PERIOD_S", 1000)


def served(path, users=()):
    recommender = Recommender(FILMS, "MostPopular", k=3, store=path)
    for user in users:
        recommender.recommend(user)
    return recommender


def closed(path, count):
    served(path, range(count))._store.release()


def in_child(work):
    """Return the exit status: 0, 1 if it raised, or minus the signal."""
    if not (child := os.fork()):
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def killed(path, users):
    def serve():
        recommender = served(path, users)
        os.kill(os.getpid(), signal.SIGKILL)
        return recommender

    assert in_child(serve) == -signal.SIGKILL


def elsewhere(path, query=COUNT):
    """Ask another process, which does not share this one's locks."""
    code = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1]); "
    code += "print(c.execute(sys.argv[2]).fetchone()[0]); c.close()"
    return subprocess.check_output([sys.executable, "-Sc", code, path, query], text=True).strip()


def alone(path):
    """Count the impressions in the main file."""
    address = f"{path.as_uri()}?immutable=1"
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(address, uri=True)) as file:
        return file.execute(COUNT).fetchone()[0]


def comes_true(condition):
    for _ in range(2000):
        if condition():
            return True
        time.sleep(0.01)
    return False


@contextmanager
def holding(path, start="BEGIN"):
    with closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute(start)
        other.execute(COUNT).fetchall()
        yield other


def test_connect_gets_one_positional_argument_as_python_3_15_needs(path):
    with mock.patch("sqlite3.connect", wraps=sqlite3.connect) as connect:
        served(None)
        recommender = served(path, ["ann"])
        assert len(logs.read(path)) == len(recommender.log)
    assert {len(call.args) for call in connect.call_args_list} == {1}


@pytest.mark.parametrize("fault", [ValueError, KeyboardInterrupt])
def test_a_write_that_raises_halfway_stores_nothing(path, fault):
    recommender = served(path, ["ann"])

    def write():
        with recommender._store.writing() as connection:
            connection.execute("DELETE FROM showings")
            raise fault

    with pytest.raises(fault):
        write()
    recommender.recommend("bob")
    assert elsewhere(path) == "2"


def test_a_store_in_memory_makes_no_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(served(":memory:", ["ann"]).log) == 3
    assert served(":memory:").log.empty
    assert not list(tmp_path.iterdir())


def test_an_idle_server_that_was_forked_has_all_in_the_main_file(path, quick):
    recommender = served(path, ["before"])

    def serve():
        for count in (2, 3):
            recommender.recommend(count)
            assert comes_true(lambda count=count: alone(path) == count)
        os.kill(os.getpid(), signal.SIGKILL)

    assert in_child(serve) == -signal.SIGKILL
    shutil.copy(path, path.with_name("moved.db"))
    assert len(served(path.with_name("moved.db")).log) == 9
    recommender.recommend("after")
    assert comes_true(lambda: alone(path) == 4)


def test_what_a_killed_server_left_reaches_the_main_file(path, no_checkpoints, monkeypatch):
    killed(path, range(5))
    assert alone(path) == 0
    monkeypatch.setattr(database, "_CHECKPOINT_PERIOD_S", 0.01)
    recommender = served(path)
    assert comes_true(lambda: alone(path) == 5)
    assert len(recommender.log) == 15


def test_rows_that_a_reader_held_back_at_a_fork_reach_the_main_file(path, quick):
    recommender = served(path)
    with holding(path) as reader:
        recommender.recommend("ann")
        in_child(lambda: None)
        reader.execute("COMMIT")
        assert comes_true(lambda: alone(path) == 1)


def test_the_thread_ends_with_its_store(path, quick):
    thread = ImpressionStore(path)._checkpointer
    assert comes_true(lambda: not thread.is_alive())


def test_forget_waits_for_no_reader_and_the_id_goes_after_it(path, quick, monkeypatch):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 60)
    recommender = served(path, ["Zebedee", "ann"])
    wal = path.with_name("store.db-wal")
    with holding(path) as reader:
        call = threading.Thread(target=recommender.forget, args=["Zebedee"], daemon=True)
        call.start()
        assert comes_true(lambda: not call.is_alive())
        assert wal.stat().st_size
        reader.execute("COMMIT")
        assert comes_true(lambda: not wal.stat().st_size)
        assert b"Zebedee" not in path.read_bytes()


def test_a_main_file_whose_tables_were_all_in_its_wal_is_no_new_store(path):
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA journal_mode = WAL")
    for opened in (served, logs.read):
        with pytest.raises(InputError, match="store.db-wal"):
            opened(path)
    path.write_bytes(b"")
    assert len(served(path, ["ann"]).log) == 3


def test_a_backup_beside_an_old_wal_is_unharmed_and_the_advice_works(
    path, no_checkpoints, monkeypatch
):
    # An id's size decides the pages, and a stray -wal file is noticed only if those do not fit.
    monkeypatch.setattr("secrets.randbelow", lambda limit: limit // 2)
    closed(path, 5)
    backup = path.read_bytes()
    served(path, range(5, 65))._store.release()
    killed(path, range(65, 75))
    path.write_bytes(backup)
    for opened in (served, logs.read):
        with pytest.raises(InputError, match="delete store.db-wal and store.db-shm"):
            opened(path)
    path.with_name("store.db-wal").unlink()
    path.with_name("store.db-shm").unlink()
    assert len(served(path).log) == 15


@pytest.mark.parametrize("cut", [1, 100, 3000, 4096, 5000])
@pytest.mark.parametrize("opened", [served, logs.read])
def test_a_store_that_is_cut_short_is_damaged(path, cut, opened):
    closed(path, 3)
    path.write_bytes(path.read_bytes()[:-cut])
    with pytest.raises(InputError, match="damaged"):
        opened(path)


def test_a_page_that_ends_in_zeros_is_damage(path):
    closed(path, 20)
    with path.open("r+b") as file:
        file.seek(2 * 4096 - 200)
        file.write(bytes(200))
    with pytest.raises(InputError, match="damaged"):
        logs.read(path)


@pytest.mark.parametrize("suffix", ["", "-wal", "-shm"])
@pytest.mark.parametrize("is_replaced", [False, True])
def test_a_file_that_goes_while_in_use_is_noticed(path, suffix, is_replaced):
    recommender = served(path, ["ann"])
    file = Path(f"{path}{suffix}")
    file.unlink()
    if is_replaced:
        file.touch()
    for call in (
        recommender.recommend,
        recommender.forget,
        lambda user: recommender.remember(user, FILMS.ids[:1]),
    ):
        with pytest.raises(InputError, match=f"{file.name} was deleted, moved or replaced"):
            call("ann")
    assert len(recommender.log) == 3


def test_a_copy_by_vacuum_into_gets_its_wal_back(path):
    closed(path, 1)
    copy = path.with_name("copy.db")
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("VACUUM INTO ?", [str(copy)])
    assert len(logs.read(copy)) == 3
    assert elsewhere(copy, "PRAGMA journal_mode") == "delete"
    served(copy)
    assert elsewhere(copy, "PRAGMA journal_mode") == "wal"


def test_a_thread_gives_up_on_a_locked_store_before_its_turn_comes(path, monkeypatch):
    monkeypatch.setattr(database, "_BUSY_TIMEOUT_S", 0.05)
    recommender = served(path)
    errors = []

    def call():
        try:
            recommender.recommend("ann")
        except OSError as error:
            errors.append(str(error))

    with holding(path, "BEGIN IMMEDIATE"), recommender._store.lock:
        call()
        threading.Thread(target=call).start()
        assert comes_true(lambda: len(errors) == 2)
    assert all("locked for 0.05 seconds" in error for error in errors)
    assert len(recommender.recommend("ann")) == 3


@pytest.mark.parametrize("name", ["log.csv", "a?b#c%20 é.csv"])
def test_a_table_is_no_store_whatever_its_address(tmp_path, name):
    (tmp_path / name).write_text("user,item,click\n1,2,0\n")
    assert not _sqlite.is_sqlite(tmp_path / name)
    with mock.patch("sqlite3.connect", side_effect=sqlite3.OperationalError("invalid uri")):
        assert len(logs.read(tmp_path / name)) == 1


def test_a_path_that_begins_as_a_share_does_is_opened(path):
    recommender = served(f"/{path}", ["ann"])
    assert len(logs.read(f"/{path}")) == len(recommender.log) == 3


def files_sent(options):
    from subenv.experiment.parallel.dask_plugin import files_of

    part = SimpleNamespace(options=options)
    return files_of(SimpleNamespace(conditions={"": SimpleNamespace(env=part, agent=part)}))


def placed(file):
    from subenv.experiment.parallel.dask_plugin import ExperimentPlugin

    plugin = ExperimentPlugin(b"", {})
    plugin.setup(SimpleNamespace(local_directory=file.parent))
    plugin._local_path(str(file), b"other")


def pictured(file):
    from subenv.poll.pictures import read_pictures

    read_pictures(file.parent, print)


def compared(file):
    class Holding(subenv.Agent):
        def __init__(self, task, seed=None, history=None):
            super().__init__(task, seed)

        def act(self, observation):
            return [0, 1, 2, 3]

    ads = {"id": "subenv/AdPlacement-v0", "n_actions": 4, "rounds": 2}
    agents = {"a": {"type": Holding, "history": str(file)}}
    subenv.compare(ads, agents, 1, jobs=1, out=file.parent / "out")


def is_locked_by_us(file):
    code = "import fcntl, sys; fcntl.lockf(open(sys.argv[1], 'r+'), fcntl.LOCK_EX | fcntl.LOCK_NB)"
    outcome = subprocess.run([sys.executable, "-Sc", code, file], capture_output=True, text=True)
    return "BlockingIOError" in outcome.stderr


@pytest.mark.parametrize("suffix", ["", "-shm"])
@pytest.mark.parametrize(
    "use",
    [
        subenv.data.load,
        logs.read,
        served,
        placed,
        pictured,
        compared,
        lambda file: files_sent({"history": file}),
    ],
)
def test_no_call_costs_a_server_its_locks(path, suffix, use):
    recommender = served(path, ["ann"])
    file = Path(f"{path}{suffix}")
    with suppress(InputError):
        use(file)
    assert is_locked_by_us(file)
    recommender.recommend("bob")
    assert elsewhere(path) == "2"


def test_a_store_given_as_data_gets_the_way_out(path):
    closed(path, 1)
    with pytest.raises(InputError, match="SQLite file.*logs.read"):
        subenv.data.load(path)


def test_a_store_in_an_option_is_sent_whole(path, no_checkpoints, monkeypatch):
    monkeypatch.setenv("HOME", str(path.parent))
    recommender = served(path, range(10))
    assert named_files(["~/store.db", "~nobody at all/store.db"]) == {"~/store.db": path}
    _, content = files_sent({"history": "~/store.db"})["~/store.db"]
    path.with_name("sent.db").write_bytes(content)
    assert served(path.with_name("sent.db")).log.equals(recommender.log)


@pytest.mark.parametrize("mode", [0o555, 0o777])
@pytest.mark.parametrize("state", ["closed", "killed", "without -shm"])
def test_another_account_reads_a_store_and_leaves_nothing(mode, state, no_checkpoints):
    def read():
        if os.geteuid() == 0:
            os.setuid(NOBODY)
        assert len(logs.read(path)) == len(served(path).log) == 6

    with tempfile.TemporaryDirectory() as name:  # pytest's own is closed to others
        path = Path(name, "store.db")
        closed(path, 1)
        logs.read(path)  # imports what the child may not
        if state == "closed":
            served(path, ["ann"])._store.release()
        else:
            killed(path, ["ann"])
        if state == "without -shm":
            Path(name, "store.db-shm").unlink()
        path.chmod(0o444)
        path.parent.chmod(mode)
        before = {file: file.read_bytes() for file in path.parent.iterdir()}
        assert in_child(read) == 0
        assert sorted(path.parent.iterdir()) == sorted(before)
        assert path.read_bytes() == before[path]


def test_a_closed_store_that_changes_while_it_is_read_is_read_again(path, monkeypatch):
    closed(path, 1)
    copy_of_closed = _sqlite._copy_of_closed
    recommenders = []

    def overtaken(*arguments):
        copy = copy_of_closed(*arguments)
        recommenders.append(served(path, ["ann"]))
        return copy

    monkeypatch.setattr(_sqlite, "_copy_of_closed", overtaken)
    assert len(logs.read(path)) == 6
