import errno
import importlib
import sys

import pytest
from numba.core.caching import IndexDataCacheFile

SOURCES = {
    "jit_parts": """
from typing import NamedTuple
import numpy as np
from subenv._utils.jit import kernel

FACTOR = 2
OFFSETS = np.array([10, 20])
BY_MODULE = 100
BY_CLOSURE = 0

class Pair(NamedTuple):
    first: int
    second: int

@kernel
def inner(number, extra=0):
    return number + 1000 + extra

def unrelated():
    return "a"
""",
    "jit_main": """
import jit_parts
from jit_parts import FACTOR, OFFSETS, inner
from subenv._utils.jit import kernel

def with_module(enclosed):
    def total(pair):
        by_modules = jit_parts.BY_MODULE + enclosed.BY_CLOSURE
        return inner(FACTOR * pair.first) + OFFSETS[0] + by_modules

    return kernel(total)

total = with_module(jit_parts)
""",
}
AT_FIRST = 1112


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Edit the source and load it anew. Return the result, and whether it came from the cache."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.syspath_prepend(tmp_path)

    def run(old="", new=""):
        for name, text in SOURCES.items():
            (tmp_path / f"{name}.py").write_text(text.replace(old, new))
            monkeypatch.delitem(sys.modules, name, raising=False)
        importlib.invalidate_caches()
        main = importlib.import_module("jit_main")
        result = main.total(main.jit_parts.Pair(1, 5))
        return result, bool(sum(main.total.stats.cache_hits.values()))

    return run


@pytest.mark.parametrize(
    ("old", "new", "result"),
    [
        ("FACTOR = 2", "FACTOR = 3", 1113),
        ("[10, 20]", "[30, 20]", 1132),
        ("BY_MODULE = 100", "BY_MODULE = 200", 1212),
        ("BY_CLOSURE = 0", "BY_CLOSURE = 7", 1119),
        ("+ 1000", "+ 2000", 2112),
        ("extra=0", "extra=4", 1116),
        ("first: int\n    second: int", "second: int\n    first: int", 1120),
    ],
)
def test_no_stale_kernel_is_used(start, old, new, result):
    assert start() == (AT_FIRST, False)
    assert start(old, new) == (result, False)


def test_an_edit_of_something_else_compiles_nothing(start):
    start()
    assert start('return "a"', 'return "b"') == (AT_FIRST, True)
    assert start("@kernel", "# moved down a line\n@kernel") == (AT_FIRST, True)


def test_a_full_disk_at_an_upgrade_never_brings_back_old_code(start, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    upgrade = "FACTOR = 2", "FACTOR = 3"
    start()
    with monkeypatch.context() as disk:
        disk.setattr(IndexDataCacheFile, "_save_data", full)
        assert start(*upgrade) == (1113, False)
    assert (start(*upgrade), start(*upgrade)) == ((1113, False), (1113, True))
    assert len(list(tmp_path.rglob("*total*.nb?"))) == 2


def test_a_damaged_cache_is_made_again(start, tmp_path):
    start()
    next(tmp_path.rglob("*total*.nbi")).write_bytes(b"")
    assert (start(), start()) == ((AT_FIRST, False), (AT_FIRST, True))
