"""A folder that one command at a time writes whole files to."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from .._errors import InputError


class Folder:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(os.path.expanduser(folder))  # noqa: PTH111

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other commands out. The system lets go of the lock however this one ends."""
        lock = FileLock(self.folder / ".lock", timeout=0)
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise InputError(f"{self.folder} is in use by another command. Let it finish") from None
        except OSError as error:
            raise InputError(f"cannot write to {self.folder}: {error.strerror}") from None
        try:
            yield
        finally:
            lock.release()

    def write(self, name: str | Path, content: bytes) -> None:
        """Write a file whole or not at all. Hold the lock meanwhile."""
        partial = self.folder / ".partial"
        try:
            with partial.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            partial.replace(self.folder / name)
        except OSError as error:
            raise InputError(
                f"cannot write {self.folder / name}: {error.strerror}. Finished runs are kept: "
                "once that is mended, the same command does the rest"
            ) from None
        finally:
            partial.unlink(missing_ok=True)
