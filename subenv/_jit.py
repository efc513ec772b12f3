"""The decorator for compiled kernels."""

import hashlib
import importlib.util
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile a function on its first call, and keep the machine code on disk if it can."""
    compiled = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError):  # no folder is writable, as in some containers
        vars(compiled)["_cache"] = _Cache(function)
    return cast(F, compiled)


class _Cache(FunctionCache):  # type: ignore[misc]
    """numba's own looks at a kernel's file alone, though what it calls or imports is built in.

    The stamp is in the files' names. numba writes its index before the code, so a failure in
    between would otherwise leave a new index that names old code.
    """

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._current = f"{self._impl.filename_base}.{_stamp()}"
        self._cache_file = IndexDataCacheFile(self._cache_path, self._current, None)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # damage surfaces as many kinds of error
            with suppress(OSError):
                for path in self._files():
                    path.unlink()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # such as a full disk
            super().save_overload(*arguments)
            for path in self._files():
                if not path.name.startswith(self._current):
                    path.unlink()

    def _files(self) -> list[Path]:
        """Return this kernel's files for this Python, whatever their stamp and line number."""
        name, python = re.split(r"-\d+\.", self._impl.filename_base)
        return list(Path(self._cache_path).glob(f"{name}-*.{python}.*nb[ic]"))


@cache
def _stamp() -> str:
    """Return a checksum of all of the source."""
    folders = [Path(__file__).parent]
    if agents := importlib.util.find_spec("subenv_agents"):
        folders += map(Path, agents.submodule_search_locations or ())
    checksum = hashlib.sha256()
    for folder in folders:
        for path in sorted(folder.rglob("*.py")):
            checksum.update(path.read_bytes())
    return checksum.hexdigest()[:16]
