"""A store's SQLite connection: transactions, WAL checkpoints, and safety across forks."""

import os
import sqlite3
import threading
import time
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from .._utils import sqlite as _sqlite
from .._utils.sqlite import STORE_ID, beside, error_name, is_sqlite, size_of
from . import schema
from .locking import StoreLock
from .store_errors import StoreError, explained, unusable

__all__ = ["Database", "StoreError", "is_store"]

_BUSY_TIMEOUT_S = 10.0
"""Seconds to wait for another process."""
_CHECKPOINT_PERIOD_S = 0.5
_LOCK_POLL_S = 0.05
_RETRY_PAUSE_S = 0.01


class Database:
    """A store's one connection in this process.

    SQLite writes to a -wal file first, so that readers hold up nobody. While the connection is
    open, a thread moves what is there into the main file, which is then whole by itself.

    Args:
        path: a file. None and ":memory:" are in memory.
        create: if false, this is a copy of the file as it is now, which can only be read.

    Attributes:
        lock: held during each use. A caller may hold it over several.
        is_new: whether the tables were made just now.
    """

    def __init__(self, path: str | os.PathLike[str] | None, create: bool = True) -> None:
        if path is None or os.fspath(path) == ":memory:":
            self._start(None)
        else:
            self._start(Path(path).expanduser().absolute())
        try:
            with self.lock, self._explained():
                if self.path is None:
                    self._make_tables()
                elif not self.path.parent.is_dir():
                    raise unusable(self.path, "its folder does not exist")
                elif _sqlite.is_index(self.path):
                    raise unusable(self.path, "it is the -shm file of another")
                elif create and not _is_read_only(self.path):
                    self._open_shared(self.path)
                else:
                    self._open_snapshot(self.path)
        except BaseException:
            _close(self._open, self.lock)
            raise

    def _start(self, path: Path | None) -> None:
        self.path = path
        self.is_new = False
        self.lock = StoreLock(path, _BUSY_TIMEOUT_S)
        self._open: list[sqlite3.Connection] = []
        self._is_on_disk = path is not None
        self._inodes: dict[Path, int | None] = {}  # of the files that were opened
        self._checkpointer: threading.Thread | None = None
        self._stop = threading.Event()
        weakref.finalize(self, _close, self._open, self.lock)
        _DATABASES.add(self)

    def _open_shared(self, path: Path) -> None:
        if size_of(beside(path, "-wal")) and size_of(path):
            # It may be another file's. Unlike a writer, a reader does not merge it as it leaves.
            with closing(_sqlite.connect(path, "mode=ro", self.lock.busy_timeout)) as reader:
                schema.check_pages(reader, path)
        self._connect(path, "rwc")
        schema.check_length(path)
        if schema.is_blank(self._open[0], self.path):
            if self._open[0].execute("PRAGMA journal_mode").fetchone()[0] == "wal":
                schema.check_filled(self._open[0], path)  # unless it was filled just now
            else:
                self._make_tables()
        self._enable_sharing(path)

    def _open_snapshot(self, path: Path) -> None:
        self._is_on_disk = False
        schema.check_length(path)
        try:
            self._open.append(_sqlite.snapshot(path))
        except OSError as error:
            raise unusable(path, str(error)) from None
        self._open[0].execute("PRAGMA query_only = ON")
        schema.check_filled(self._open[0], path)
        schema.check_pages(self._open[0], path)

    def _connect(self, path: Path, mode: str) -> None:
        with self.lock.waiting() as seconds:
            connection = _sqlite.connect(path, f"mode={mode}", seconds)
            try:
                connection.execute("PRAGMA synchronous = NORMAL")  # a commit waits for no disk
                connection.execute("PRAGMA secure_delete = ON")
                _set_timeout(connection, self.lock.busy_timeout)
            except BaseException:
                connection.close()
                raise
        self._open.append(connection)

    def _make_tables(self) -> None:
        """This comes before there is a -wal file, so the main file always says what it is."""
        with self.writing() as connection:
            self.is_new = schema.is_blank(connection, self.path)  # another process may be first
            if self.is_new:
                for statement in schema.TABLES:
                    connection.execute(statement)

    def _enable_sharing(self, path: Path) -> None:
        _use_write_ahead_log(self._open[0], self.lock.busy_timeout)
        self._open[0].execute("PRAGMA schema_version")  # makes the -wal and -shm files
        main = self._inodes.get(path) or _inode(path)
        others = beside(path, "-wal"), beside(path, "-shm")
        self._inodes = {path: main} | {file: _inode(file) for file in others}
        self._start_checkpoints()

    def _lost_file(self) -> Path | None:
        """SQLite would go on writing to a file that no longer has a name."""
        return next((file for file, inode in self._inodes.items() if _inode(file) != inode), None)

    @contextmanager
    def using(self) -> Iterator[sqlite3.Connection]:
        with self.lock, self._explained():
            if not self._open:
                self._reopen()
            yield self._open[0]

    def _reopen(self) -> None:
        if self.path is None:
            self._open.append(_sqlite.in_memory())
            return
        self._connect(self.path, "rw")
        try:
            schema.check_filled(self._open[0], self.path)
            self._enable_sharing(self.path)
        except BaseException:
            self.release()
            raise

    def writing(self) -> AbstractContextManager[sqlite3.Connection]:
        """Store all that is done inside, or none of it."""
        return self._transaction(writes=True)

    def reading(self) -> AbstractContextManager[sqlite3.Connection]:
        """See the store as it was at one moment."""
        return self._transaction(writes=False)

    @contextmanager
    def _transaction(self, writes: bool) -> Iterator[sqlite3.Connection]:
        with self.using() as connection:
            try:
                if writes:
                    self._begin_writing(connection)
                else:
                    connection.execute("BEGIN")
                yield connection
                connection.commit()
            finally:
                if connection.in_transaction:
                    connection.rollback()

    def _begin_writing(self, connection: sqlite3.Connection) -> None:
        lost = self._lost_file()
        if lost:
            raise unusable(
                self.path,
                f"{lost.name} was deleted, moved or replaced while in use, so this call stored "
                "nothing. Save this Recommender's log if you need it, and restart every server",
            )
        with self.lock.waiting() as seconds, self._waiting_at_most(seconds):
            connection.execute("BEGIN IMMEDIATE")

    @contextmanager
    def _waiting_at_most(self, seconds: float) -> Iterator[None]:
        if seconds == self.lock.busy_timeout:
            yield
            return
        _set_timeout(self._open[0], seconds)
        try:
            yield
        finally:
            _set_timeout(self._open[0], self.lock.busy_timeout)

    def _explained(self) -> AbstractContextManager[None]:
        return explained(self.path, self.lock.busy_timeout)

    def checkpoint(self) -> None:
        """Move the -wal file's pages into the main file and empty it, as far as readers allow.

        It waits for nobody, and a failure loses nothing: the thread tries again.
        """
        with suppress(StoreError), self.using() as connection, self._waiting_at_most(0):
            if not self._is_on_disk or self._lost_file():
                return
            _, pages, moved = connection.execute("PRAGMA wal_checkpoint(PASSIVE)").fetchone()
            if moved == pages:  # this kind keeps writers out, so it is left little to do
                connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def _start_checkpoints(self) -> None:
        if self._checkpointer or self.path is None:
            return
        self._stop = threading.Event()
        thread = threading.Thread(
            target=_make_checkpoints,
            args=(weakref.ref(self), beside(self.path, "-wal"), self._stop),
            name="subenv checkpoints",
            daemon=True,
        )
        with suppress(RuntimeError):  # Python is ending, or has no threads
            thread.start()
            self._checkpointer = thread

    def release(self) -> None:
        """Close the file. Its next use opens it again."""
        if not self._is_on_disk:
            return
        with self.lock:
            self._stop.set()
            thread = self._checkpointer
            if thread and thread is not threading.current_thread():
                thread.join()
            self._checkpointer = None
            _close(self._open, self.lock)

    def resume(self) -> None:
        """After `release`, see to any rows that a reader has kept out of the main file."""
        if self._is_on_disk and self.path and size_of(beside(self.path, "-wal")):
            self._start_checkpoints()

    def __getstate__(self) -> dict[str, Any]:
        with self.using() as connection:
            return {
                "path": self.path,
                "script": "" if self.path else "".join(connection.iterdump()),
            }

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._start(state["path"])
        with self.using() as connection:
            connection.executescript(state["script"])


def is_store(path: Any) -> bool:
    return _sqlite.application_id(path) == STORE_ID


def _is_read_only(path: Path) -> bool:
    effective = os.access in os.supports_effective_ids
    return is_sqlite(path) and not os.access(path, os.W_OK, effective_ids=effective)


def _inode(file: Path) -> int | None:
    try:
        return file.stat().st_ino
    except OSError:
        return None


def _set_timeout(connection: sqlite3.Connection, seconds: float) -> None:
    connection.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")


def _use_write_ahead_log(connection: sqlite3.Connection, busy_timeout: float) -> None:
    """This one statement does not always wait for a lock by itself."""
    deadline = time.monotonic() + busy_timeout
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if error_name(error) != "SQLITE_BUSY" or time.monotonic() > deadline:
                raise
            time.sleep(_RETRY_PAUSE_S)


def _make_checkpoints(owner: "weakref.ref[Database]", wal: Path, stop: threading.Event) -> None:
    """It goes by the file, so it also sees to what a killed process has left there."""
    while not stop.wait(_CHECKPOINT_PERIOD_S):
        database = owner()
        if database is None:
            return
        while size_of(wal) and not stop.is_set():  # `release` holds the lock, and waits for us
            is_held = database.lock.acquire(timeout=_LOCK_POLL_S)
            if is_held:
                try:
                    database.checkpoint()
                finally:
                    database.lock.release()
                break
        del database


def _close(connections: list[sqlite3.Connection], lock: StoreLock) -> None:
    lock.acquire()
    try:
        while connections:
            connections.pop().close()
    finally:
        lock.release()


_DATABASES: weakref.WeakSet[Database] = weakref.WeakSet()
_locked_for_fork: list[Database] = []


def _before_fork() -> None:
    """A child that inherits an open file would believe that it holds its parent's locks."""
    for database in list(_DATABASES):
        database.lock.acquire()
        _locked_for_fork.append(database)
        database.release()


def _after_fork_in_parent() -> None:
    for database in _locked_for_fork:
        database.resume()
    _after_fork()


def _after_fork() -> None:
    while _locked_for_fork:
        _locked_for_fork.pop().lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_before_fork, after_in_parent=_after_fork_in_parent, after_in_child=_after_fork
    )
