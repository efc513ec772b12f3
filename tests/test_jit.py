import errno

import pytest
from numba.core.caching import IndexDataCacheFile

from subenv import _jit

FACTOR = 2


def scaled(number):
    return FACTOR * number


def start():
    """Return the result of a new process's first call, and whether it came from the cache."""
    result = (compiled := _jit.kernel(scaled))(1)
    return result, sum(compiled.stats.cache_hits.values())


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))


def test_a_full_disk_at_an_upgrade_never_brings_back_old_code(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    assert (start(), start()) == ((2, 0), (2, 1))
    monkeypatch.setattr(_jit, "_stamp", lambda: "upgraded")
    monkeypatch.setitem(globals(), "FACTOR", 3)
    with monkeypatch.context() as disk:
        disk.setattr(IndexDataCacheFile, "_save_data", full)
        assert start() == (3, 0)
    assert (start(), start()) == ((3, 0), (3, 1))
    assert ["upgraded" in path.name for path in tmp_path.rglob("*.nb?")] == [True, True]


def test_a_damaged_cache_is_made_again(tmp_path):
    start()
    next(tmp_path.rglob("*.nbi")).write_bytes(b"")
    assert (start(), start()) == ((2, 0), (2, 1))
