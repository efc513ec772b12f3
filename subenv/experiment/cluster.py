"""Spread runs over an existing Dask cluster, whose workers share no disk with this process."""

import threading
import uuid
from collections.abc import Generator, Iterable
from contextlib import suppress
from itertools import islice
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, as_completed, get_worker

from .._errors import InputError, RunError
from .._version import __version__
from .parcels import opened, packed
from .plan import Plan
from .runner import Runner
from .workers import Lost, Outcome

_QUEUED = 256
_one_at_a_time = threading.Lock()
"""Runs in one process share caches and thread limits, and Python would not overlap them anyway."""


class _Parcel(WorkerPlugin):  # type: ignore[misc]
    """The data and the user's code. Dask sends it once to each worker, latecomers too."""

    def __init__(self, content: bytes) -> None:
        self.content, self.version = content, __version__
        self.runner: Runner | None = None


def cluster_outcomes(
    plan: Plan, runs: Iterable[tuple[str, int]], address: str
) -> Generator[Outcome, None, None]:
    """Yield each run's outcome as it finishes. Dask repeats the runs of a worker that is lost."""
    token, parcel, runs = f"subenv-{uuid.uuid4().hex}", _Parcel(packed(plan)), iter(runs)
    try:
        client: Any = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            _check_installed(client)
            client.register_plugin(parcel, name=token)
            pending: dict[Any, tuple[str, int]] = {}
            finished: Any = as_completed(loop=client.loop)

            def submit(count: int) -> None:
                for run in islice(runs, count):
                    pending[future := client.submit(_attempt, token, *run, pure=False)] = run
                    finished.add(future)

            submit(max(_QUEUED, 2 * sum(client.nthreads().values())))
            for future in finished:
                yield Outcome(*pending.pop(future), _result(future))
                submit(1)
        finally:
            with suppress(Exception):  # the scheduler may be gone, which has been reported
                if client.status == "running":
                    client.unregister_worker_plugin(token)


def _check_installed(client: Any) -> None:
    """The scheduler opens the tasks too. A local function goes by value, so it needs no subenv."""

    def installed() -> str:
        try:
            return f"subenv {__import__('subenv').__version__}"
        except ImportError as error:
            return f"no subenv ({error})"

    found = {"the scheduler": client.run_on_scheduler(installed)}
    found |= {f"the worker {name}": version for name, version in client.run(installed).items()}
    for part, version in found.items():
        if version != f"subenv {__version__}":
            raise InputError(f"{part} has {version}, and needs subenv {__version__} installed")


def _result(future: Any) -> Any:
    try:
        return future.result()
    except KilledWorker as error:
        return Lost(f"ended each worker that tried it: {error}")
    except Exception as error:
        if future.status == "error":
            raise RunError(f"a worker could not take the work: {error!r}") from None
        raise RunError(
            f"the Dask scheduler was lost ({error!r}). Once it is back, the same command goes on"
        ) from None


def _attempt(token: str, key: str, run: int) -> Any:
    parcel: Any = get_worker().plugins[token]
    if parcel.version != __version__:
        raise RuntimeError(f"it has subenv {__version__}, but the client has {parcel.version}")
    with _one_at_a_time:
        parcel.runner = parcel.runner or opened(parcel.content)
        return parcel.runner.attempt(key, run)
