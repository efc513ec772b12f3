"""What the benchmarks share. Each prints ratios that were measured in one run, on one thread."""

import os
import time
import tracemalloc
from pathlib import Path

from threadpoolctl import threadpool_limits


def films():
    """Return ml-latest-small's folder in SUBENV_TEST_DATA, or else None, for synthetic films."""
    folder = Path(os.environ.get("SUBENV_TEST_DATA", ""), "ml-latest-small")
    return str(folder.resolve()) if folder.is_dir() else None


def seconds(work, repeats=3):
    """Return the least time of some calls, after one that compiles and warms the caches."""
    times = []
    with threadpool_limits(1):
        for _ in range(1 + repeats):
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    return min(times[1:] or times)


def show(what, ratio, *, at_least=None, at_most=None, detail=""):
    target = ""
    if at_least is not None:
        target = f"at least {at_least:g}: {'met' if ratio >= at_least else 'MISSED'}"
    if at_most is not None:
        target = f"at most {at_most:g}: {'met' if ratio <= at_most else 'MISSED'}"
    print(f"{what:<72} {ratio:8.2f}  {target:<20} {detail}", flush=True)


def peak_bytes(work):
    """Return the most that Python and NumPy held at once during a call."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
