"""Spread runs over this machine's cores."""

import pickle
import signal
import uuid
import warnings
from collections.abc import Generator, Iterable
from concurrent.futures.process import BrokenProcessPool
from typing import Any

import cloudpickle
import joblib
import numpy as np

from .._building.shipping import importer
from .._errors import InputError, RunError
from ..results.records import Record
from .runner import Cell, Runner

Outcome = tuple[str, int, Record | str]
"""A run's key and index, and its record or its traceback."""

_runners: dict[str, Runner] = {}


def local_outcomes(
    cells: dict[str, Cell], runs: Iterable[tuple[str, int]], jobs: int
) -> Generator[Outcome, None, None]:
    """Yield each run's outcome as it finishes."""
    if jobs == 1:
        runner = Runner(cells)
        yield from ((key, run, runner.attempt(key, run)) for key, run in runs)
        return
    # joblib hands a large array to its workers once, as a mapped file.
    token, parcel = uuid.uuid4().hex, np.frombuffer(packed(cells), np.uint8)
    # Ctrl-C reaches the workers too. They ignore it, and this process ends them.
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1, **deaf)
    outcomes = pool(joblib.delayed(attempt)(token, parcel, key, run) for key, run in runs)
    try:
        for outcome in outcomes:  # noqa: UP028  (`yield from` would close it, with a warning)
            yield outcome
    except BrokenProcessPool as error:
        raise RunError(f"a worker process died, perhaps for lack of memory: {error}") from None
    finally:
        with warnings.catch_warnings(action="ignore"):  # that runs were cancelled
            outcomes.close()


def packed(cells: dict[str, Cell]) -> bytes:
    try:
        return pickle.dumps((importer.sources, cloudpickle.dumps(cells)))
    except Exception as error:  # a user's object can raise anything here
        raise InputError(f"cannot send this to other processes: {error}. Use one job") from None


def attempt(token: str, parcel: Any, key: str, run: int) -> Outcome:
    """Do a run in a worker. The parcel of cells is opened once for each experiment."""
    if (runner := _runners.get(token)) is None:
        _runners.clear()
        sources, cells = pickle.loads(parcel)
        importer.offer(sources)
        runner = _runners[token] = Runner(pickle.loads(cells))
    return key, run, runner.attempt(key, run)
