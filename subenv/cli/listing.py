"""`subenv list`"""

import inspect

from .._text import ORACLE_MARK
from ..envs import ENVIRONMENTS
from .terminal import say, show_table


def list_all() -> None:
    """Show the environments, the agents and the bundled scenarios."""
    from .._building.agents import built_in_agents
    from ..experiment.scenario import bundled, read_scenario

    rows = [(id_, entry.family, entry.summary) for id_, entry in ENVIRONMENTS.items()]
    show_table(["Environment", "Family", "Task"], rows)
    say()
    rows = [
        (name + ORACLE_MARK * kind.needs_oracle, kind.family or "any", _first_line(kind))
        for name, kind in built_in_agents().items()
    ]
    show_table(["Agent", "Family", "Rule"], sorted(rows, key=lambda row: row[1]))
    say()
    titles = [(name, read_scenario(path).title) for name, path in bundled().items()]
    show_table(["Scenario", "Title"], titles)


def _first_line(kind: type) -> str:
    return (inspect.getdoc(kind) or "").partition("\n")[0]
