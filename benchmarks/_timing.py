"""What the benchmarks share. Each prints ratios that were measured in one run, on one thread."""

import os
import time
import tracemalloc
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits


def real_data(name):
    """Return the path of a folder or a file in SUBENV_TEST_DATA, or None if it is not there."""
    path = Path(os.environ.get("SUBENV_TEST_DATA", ""), name)
    return str(path.resolve()) if path.exists() else None


def films():
    """Return ml-latest-small's folder, or else None, for synthetic films."""
    return real_data("ml-latest-small")


def seconds(work, repeats=3):
    """Return the least time of some calls, after one that compiles and warms the caches."""
    times = []
    with threadpool_limits(1):
        for _ in range(1 + repeats):
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
    return min(times[1:] or times)


def least_seconds(*works, repeats=7):
    """Return each one's least process time. They take turns, so a busy machine slows all alike."""
    times = np.empty((repeats, len(works)))
    for repeat in range(repeats):
        for index, work in enumerate(works):
            started = time.process_time()
            work()
            times[repeat, index] = time.process_time() - started
    return times.min(axis=0)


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
