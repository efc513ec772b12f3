"""The reference pages, as Markdown."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

from typer.main import get_command

from subenv.cli import app
from subenv.cli.api_reference import subjects, topic
from subenv.envs import ENVIRONMENTS
from subenv.experiment.scenario import bundled, read_scenario

latex = runpy.run_path(Path(__file__).with_name("_formulas.py"))["latex"]

MARKUP = re.compile(r"`[^`]*`|\$(?P<formula>[^$]+)\$|(?P<special>[*_\[\]<>|]|^[-+])", re.M)


def prose(text):
    """Typeset formulas, keep other signs from being read as markup, and set examples apart."""
    parts = []
    for paragraph in text.split("\n\n"):
        if paragraph.startswith(">>>"):
            parts.append(f"```pycon\n{paragraph}\n```")
        else:
            parts.append(MARKUP.sub(markdown, paragraph.lstrip()))
    return "\n\n".join(parts)


def markdown(match):
    if match["formula"]:
        return f"${latex(match['formula'])}$"
    return f"\\{match[0]}" if match["special"] else match[0]


def entry(name, subject):
    found = topic(name, subject)
    lines = [f"## {prose(name.removeprefix('subenv_agents.'))}", ""]
    lines += [f"```python\n{found.call}\n```", ""] * bool(found.call)
    lines += [prose(found.text), ""]
    for option, default, meaning in found.options:
        lines.append(f"- `{option}{f'={default}' if default else ''}`: {prose(meaning)}")
    lines += ["", "It has:", ""] * bool(found.members)
    lines += [f"- `{name}`{text and ': '}{prose(text)}" for name, text in found.members.items()]
    return "\n".join(lines)


def entries(pattern):
    return "\n\n".join(entry(*pair) for pair in subjects().items() if re.match(pattern, pair[0]))


def environments():
    pages = {id_: f"../environments/{id_.removeprefix('subenv/')}" for id_ in ENVIRONMENTS}
    lines = ["| Environment | Family | Task |", "|---|---|---|"]
    for id_, found in ENVIRONMENTS.items():
        lines.append(f"| [{id_}]({pages[id_]}.md) | {found.family} | {found.summary} |")
    return "\n".join([*lines, "", "```{toctree}", ":hidden:", *pages.values(), "```"])


def command_names():
    for name, command in get_command(app).commands.items():
        inner = getattr(command, "commands", None)
        yield from [f"{name} {each}" for each in inner] if inner else [name]


def commands():
    parts = []
    for name in command_names():
        words = [sys.executable, "-m", "subenv", *name.split(), "--help"]
        parts.append(f"## subenv {name}\n\n```text\n{subprocess.check_output(words).decode()}```")
    return "\n\n".join(parts)


def scenarios():
    return "\n".join(f"- `{name}`: {read_scenario(path).title}" for name, path in bundled().items())


PARTS = {
    "environments": environments,
    "agents": lambda: entries("subenv_agents"),
    "library": lambda: entries(r"subenv\.|Results"),
    "commands": commands,
    "scenarios": scenarios,
}
