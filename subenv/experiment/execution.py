"""Do the runs of a plan that are still missing, and publish what there is."""

import re
from collections.abc import Callable, Generator
from contextlib import closing, nullcontext
from functools import partial

import joblib

from .. import _checks as check
from .._errors import InputError, RunError
from ..report.tables import Results
from ..results.manifest import setting_label
from ..results.records import Record
from ..results.runs import Runs
from ..results.store import Store
from .plan import Plan
from .workers import Outcome, local_outcomes

Progress = Callable[[int, int], None]
"""Takes the number of runs that are finished, and the number in all."""


def execute(
    plan: Plan,
    store: Store | None,
    jobs: int | None,
    scheduler: str | None = None,
    progress: Progress = lambda *_: None,
) -> Runs:
    """An agent that raises is given no more runs. The others finish, and `RunError` follows."""
    jobs = joblib.cpu_count() if jobs in (None, -1) else check.whole("jobs", jobs)
    spread = None if scheduler is None else _on_cluster(scheduler)
    manifest, wanted = plan.manifest, plan.manifest.wanted()
    with store.locked() if store else nullcontext():
        if store:
            store.begin(manifest)
        records = store.records(manifest) if store else {}
        failures: dict[str, tuple[int, str]] = {}
        progress(len(records), len(wanted))
        missing = [run for run in wanted if run not in records]
        runs = (run for run in missing if run[0] not in failures)
        if spread is None or not missing:
            spread = partial(local_outcomes, jobs=max(1, min(jobs, len(missing))))
        with closing(spread(plan.cells, runs)) as outcomes:
            for key, run, outcome in outcomes:
                if not isinstance(outcome, Record):
                    failures.setdefault(key, (run, outcome))
                    continue
                if store:
                    store.save(key, run, outcome)
                records[key, run] = outcome
                progress(len(records), len(wanted))
        finished = Runs(manifest, records)
        if store and records:
            from ..report.pages import publish  # matplotlib is slow to import

            publish(finished, store)
    if failures:
        raise RunError(_account(plan, failures), Results(finished) if records else None)
    return finished


def _on_cluster(address: str) -> Callable[..., Generator[Outcome, None, None]]:
    if not isinstance(address, str) or not re.fullmatch(r"(\w+://)?[^/\s]+:\d+/?", address):
        raise InputError(f"scheduler must be like tcp://HOST:PORT, not {check.shown(address)}")
    try:
        from .cluster import cluster_outcomes
    except ImportError:
        raise InputError('a scheduler needs the extra "cluster": pip install distributed') from None
    return partial(cluster_outcomes, address=address)


def _account(plan: Plan, failures: dict[str, tuple[int, str]]) -> str:
    """Give each failed agent's first traceback."""
    accounts: dict[str, str] = {}
    for cell in plan.manifest.cells:
        if cell.key in failures:
            run, traceback = failures[cell.key]
            where = f" ({setting_label(cell.setting)})" if cell.setting else ""
            text = f'run {run} of the agent "{cell.agent}"{where} raised:\n\n{traceback}'
            accounts.setdefault(cell.agent, text)
    return "\n".join(accounts.values())
