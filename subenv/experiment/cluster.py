"""Spread runs over an existing Dask cluster, whose workers share no disk with this process."""

import threading
import uuid
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from .._errors import InputError
from .._version import __version__
from .runner import Cell
from .workers import Outcome, attempt, packed

_QUEUED = 256
_one_at_a_time = threading.Lock()
"""Runs in one process share caches and thread limits, and Python would not overlap them anyway."""


class _Parcel(WorkerPlugin):  # type: ignore[misc]
    """The data and the user's code. Dask sends it once to each worker, latecomers too."""

    def __init__(self, content: bytes) -> None:
        self.content, self.version = content, __version__


def cluster_outcomes(
    cells: dict[str, Cell], runs: Iterable[tuple[str, int]], address: str
) -> Generator[Outcome, None, None]:
    """Yield each run's outcome as it finishes. Dask repeats the runs of a worker that is lost."""
    token, parcel, runs = f"subenv-{uuid.uuid4().hex}", _Parcel(packed(cells)), iter(runs)
    try:
        client: Any = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            _register(client, parcel, token)
            pending: dict[Any, tuple[str, int]] = {}
            finished: Any = as_completed(loop=client.loop)

            def submit(count: int) -> None:
                for run in islice(runs, count):
                    pending[future := client.submit(_attempt, token, *run, pure=False)] = run
                    finished.add(future)

            submit(max(_QUEUED, 2 * sum(client.nthreads().values())))
            for future in finished:
                yield _outcome(future, *pending.pop(future))
                submit(1)
        finally:
            with suppress(Exception):  # the scheduler may be gone, which has been reported
                if client.status == "running":
                    client.unregister_worker_plugin(token)


def _register(client: Any, parcel: _Parcel, token: str) -> None:
    try:
        client.register_plugin(parcel, name=token)
    except ImportError as error:
        raise InputError(f"the cluster needs subenv {__version__} installed: {error}") from None


def _outcome(future: Any, key: str, run: int) -> Outcome:
    try:
        outcome: Outcome = future.result()
        return outcome
    except KilledWorker as error:
        return key, run, f"each worker that tried it died, perhaps for lack of memory: {error}"
    except Exception as error:  # the scheduler is lost, or a worker cannot open the parcel
        return key, run, f"{type(error).__name__} on the cluster: {error}"


def _attempt(token: str, key: str, run: int) -> Outcome:
    parcel: Any = get_worker().plugins[token]
    if parcel.version != __version__:
        return key, run, f"a worker has subenv {__version__}, but the client has {parcel.version}"
    with _one_at_a_time:
        return attempt(token, parcel.content, key, run)
