"""Where each name lives and what each agent does, from the source, without running it."""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from subenv.envs import INTERACTIVE, NOISY, RANKING, SHORTLIST, SLATES

_HERE = Path(__file__).parent
_FAMILIES = {
    "interactive": INTERACTIVE,
    "noisy": NOISY,
    "ranking": RANKING,
    "shortlist": SHORTLIST,
    "slates": SLATES,
}


class Entry(NamedTuple):
    family: str | None
    needs_oracle: bool
    summary: str


def load(name: str) -> object:
    if (home := _homes()[name]) == ".":
        return import_module(f".{name}", __package__)
    return getattr(import_module(home, __package__), name)


def agents() -> dict[str, Entry]:
    found = {}
    for name, home in sorted(_homes().items()):
        if name[0].isupper():
            classes = _classes(home)
            summary = (ast.get_docstring(classes[name]) or "").partition("\n")[0]
            family = _FAMILIES.get(home.split(".")[1])
            found[name] = Entry(family, _needs_oracle(name, classes), summary)
    return found


@cache
def _homes() -> dict[str, str]:
    tree = ast.parse((_HERE / "__init__.py").read_bytes())
    lines = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return {
        alias.name: "." * n.level + (n.module or "")
        for n in lines
        for alias in n.names
        if n.module != "typing"
    }


@cache
def _classes(home: str) -> dict[str, ast.ClassDef]:
    tree = ast.parse(_HERE.joinpath(*home.split(".")).with_suffix(".py").read_bytes())
    return {node.name: node for node in tree.body if isinstance(node, ast.ClassDef)}


def _needs_oracle(name: str, classes: dict[str, ast.ClassDef]) -> bool:
    if name not in classes:
        return False
    assignments = (ast.unparse(node) for node in classes[name].body if isinstance(node, ast.Assign))
    bases = map(ast.unparse, classes[name].bases)
    return "needs_oracle = True" in assignments or any(_needs_oracle(b, classes) for b in bases)
