"""`subenv suite`: list the benchmark's tasks, or score an agent on them."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from .._utils.errors import RunError
from .run import DataOption
from .terminal import progress, say, show_table


def suite(
    agent: Annotated[
        str | None, Argument(help="A built-in agent's name, or my_agents.py:Mine.")
    ] = None,
    data: DataOption = None,
    tasks: Annotated[
        str | None, Option(metavar="NAME,NAME", help="Which tasks. All by default.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="Where results go. results/suite-AGENT by default.")
    ] = None,
    jobs: Annotated[int, Option(metavar="N", help="Processes. -1 is one for each core.")] = 1,
) -> None:
    """List the benchmark's tasks, or score an agent on those that it can play."""
    if agent is None:
        _list_tasks()
        return
    from ..suite import page
    from ..suite.scoring import run_suite

    name = agent.rpartition(":")[2]
    words = ["suite", name] if data is None else ["suite", name, Path(data).stem]
    folder = out or Path("results", re.sub(r"\W+", "-", " ".join(words)))
    page.check_folder(folder)
    chosen = None if tasks is None else [part.strip() for part in tasks.split(",")]
    with progress("tasks") as update:
        board = run_suite({name: agent}, chosen, data, folder, jobs, update)
    page.publish(board, name, folder)
    for source in dict.fromkeys(board.sources.values()):
        say(f"Data: {source}")
    show_table(page.HEADER, page.rows_of(board), numbers=True)
    failures = []
    for task, _, kind, reason in board.omissions:
        if kind == "failed":
            failures.append(f"{task}: {reason}")
        else:
            say(f"{task}: {reason}" if kind == "unscaled" else f"Left out {task}: {reason}")
    say(f"\nReport: {folder / 'report.html'}")
    if failures:
        raise RunError("\n".join(failures))


def _list_tasks() -> None:
    from ..suite.tasks import BY_NAME

    rows = [
        [
            name,
            task.tests,
            task.metric,
            task.baseline,
            task.reference,
            "yes" if task.holds_out_users else "no",
        ]
        for name, task in BY_NAME.items()
    ]
    show_table(["Task", "Tests", "Metric", "Baseline (0)", "Reference (1)", "Held-out users"], rows)
    say("\nTo score an agent: subenv suite my_agents.py:Mine")
