"""`subenv list`"""

import tomllib
from importlib import import_module
from typing import Annotated

from typer import Argument

from .._utils.bundled_scenarios import bundled
from .._utils.checks import one_of
from .._utils.text import ORACLE_MARK
from ..envs import ENVIRONMENTS
from .terminal import say, show_table


def list_all(
    name: Annotated[
        str | None, Argument(help="An id, an agent, a function, a class or a scenario.")
    ] = None,
) -> None:
    """Show the environments, agents, learners and bundled scenarios, or all about one."""
    if name is not None:
        _show(name)
        return
    rows = [(id_, entry.family, entry.summary) for id_, entry in ENVIRONMENTS.items()]
    show_table(["Environment", "Family", "Task"], rows)
    say()
    index = import_module("subenv_agents.index")
    rows = [
        (name + ORACLE_MARK if entry.needs_oracle else name, entry.family or "any", entry.summary)
        for name, entry in sorted(index.AGENTS.items())
    ]
    show_table(["Agent", "Family", "Rule"], sorted(rows, key=lambda row: row[1]))
    say()
    rows = [(kind, feedback, name) for name, (kind, feedback) in index.LEARNERS.items()]
    show_table(["No-regret learner", "Feedback", "In an agent, learner="], rows)
    say()
    titles = [
        (name, tomllib.loads(path.read_text("utf-8"))["title"]) for name, path in bundled().items()
    ]
    show_table(["Scenario", "Title"], titles)
    say("\nFor the options of any of them: subenv list NAME")


def _show(name: str) -> None:
    from .api_reference import subjects, topic

    if name in bundled():
        say(bundled()[name].read_text("utf-8").rstrip())
        return
    everything = subjects()
    full_names = {full: full for full in everything}
    for full in everything:
        parts = full.replace("/", ".").split(".")
        for short in (parts[-1], parts[-1].partition("-v")[0], ".".join(parts[-2:])):
            full_names.setdefault(short, full)
    if name not in full_names and _show_suite_task(name):
        return
    full = full_names[one_of("name", name.removeprefix("subenv:"), [*full_names, *bundled()])]
    found = topic(full, everything[full])
    say("\n\n".join(filter(None, [found.name, found.call, _plain(found.text)])))
    if found.options:
        say()
        rows = [(n, "required" if d is None else d, _plain(text)) for n, d, text in found.options]
        show_table(["Option", "Default", "Meaning"], rows)
    if found.members:
        say()
        show_table(["Has", "Meaning"], [(n, _plain(text)) for n, text in found.members.items()])


def _show_suite_task(name: str) -> bool:
    """Describe the suite's task of this name, and tell whether there is one."""
    from ..suite.tasks import BY_NAME

    if name not in BY_NAME:
        return False
    task = BY_NAME[name]
    options = ", ".join(f"{key}={value}" for key, value in task.options.items())
    say(f"{name} is a task of the suite, which tests {task.tests}.")
    say(f"Its environment is {task.env_id}{options and ', with '}{options}.")
    say(f"For the rules: subenv list {task.env_id}. For all tasks: subenv suite")
    return True


def _plain(text: str) -> str:
    """Drop the dollar signs that mark a docstring's formulas for the manual."""
    return text.replace("$", "")
