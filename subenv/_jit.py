"""The decorator for compiled kernels."""

import hashlib
import importlib.util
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
    """numba's own looks at a kernel's file alone, though the kernels that it calls are built in."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, _stamp())

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return super().load_overload(*arguments)
        except Exception:  # damage surfaces as many kinds of error
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # such as a full disk
            super().save_overload(*arguments)


@cache
def _stamp() -> str:
    """Return a checksum of every file with a kernel, or with the one constant that they import."""
    agents = importlib.util.find_spec("subenv_agents")
    folders = [
        Path(__file__).parent,
        *map(Path, (agents and agents.submodule_search_locations) or ()),
    ]
    checksum = hashlib.sha256()
    for path in (path for folder in folders for path in sorted(folder.rglob("*.py"))):
        if b"@kernel" in (text := path.read_bytes()) or b"\nTIE =" in text:
            checksum.update(text)
    return checksum.hexdigest()
