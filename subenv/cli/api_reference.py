"""The API reference, read from the docstrings. `subenv list NAME` and the manual show it."""

import ast
import importlib
import inspect
import json
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from inspect import Parameter
from itertools import pairwise
from typing import Any, NamedTuple

from .._agent import Agent
from ..envs import ENVIRONMENTS
from ..report.tables import Results

PACKAGES = (
    "subenv",
    "subenv.data",
    "subenv.logs",
    "subenv.objectives",
    "subenv.suite",
    "subenv.wrappers",
    "subenv_agents",
    "subenv_agents.learners",
)
_ONLY_RETURNED = ("Catalogue", "Results", "RunError")
"""Classes that users hold, and never build."""
_SECTION = re.compile(r"^(Args|Attributes):\n((?:    .*\n?)+)", re.MULTILINE)
_ENTRY = re.compile(r"^    (\w+): (.*(?:\n        .*)*)", re.MULTILINE)


class Option(NamedTuple):
    """A documented parameter of a function or a class."""

    name: str
    default: str | None
    """None if it must be given."""
    meaning: str


@dataclass(frozen=True)
class Topic:
    """The reference's entry for one environment, class or function."""

    name: str
    text: str
    call: str = ""
    options: list[Option] = field(default_factory=list)
    members: dict[str, str] = field(default_factory=dict)
    """Attributes and methods, and what each is."""


def subjects() -> dict[str, Any]:
    """Return every id, and every public function and class by its full name."""
    found: dict[str, Any] = {}
    for id_, entry in ENVIRONMENTS.items():
        module, name = entry.entry_point.split(":")
        found[id_] = getattr(importlib.import_module(f"subenv.envs.{module}"), name)
    for package in map(importlib.import_module, PACKAGES):
        for name in package.__all__:
            value = getattr(package, name)
            if callable(value):
                found[f"{package.__name__}.{name}"] = value
    return found | {"Results": Results}


def topic(name: str, subject: Any) -> Topic:
    text = _SECTION.sub("", _docstring(subject)).strip()
    found = Topic(name, re.sub(r"\n{3,}", "\n\n", text))
    options = [] if subject.__name__ in _ONLY_RETURNED else list(_options(subject))
    if name in ENVIRONMENTS:
        return _environment(replace(found, options=options), subject)
    package, _, short = name.rpartition(".")
    if package == "subenv_agents.learners" and isinstance(subject, type):
        notation = _docstring(importlib.import_module(package)).partition("\n\n")[2]
        summary, _, rest = found.text.partition("\n\n")
        found = replace(found, text=f"{summary}\n\n{notation}\n{rest}")
    if isinstance(subject, type) and issubclass(subject, Agent) and subject is not Agent:
        given = ["task", "seed=None"]
        if subject.needs_oracle:
            given.append("oracle=...")
        options = [o for o in options if o.name not in ("task", "seed", "oracle")]
        needed = [name if name == "..." else f"{name}=..." for name in _needed(options)]
        return replace(found, call=_call(short, [*given, *needed]), options=options)
    call = _call(short, _needed(options)) if options else ""
    return replace(found, call=call, options=options, members=_members(subject))


def _needed(options: list[Option]) -> list[str]:
    needed = [option.name for option in options if option.default is None]
    return [*needed, "..."] if len(needed) < len(options) else needed


def _call(name: str, arguments: list[str]) -> str:
    return f"{name}({', '.join(arguments)})"


def _environment(found: Topic, cls: Any) -> Topic:
    """Add what the family's base class says of actions, observations and rewards."""
    family = [text for text in map(_docstring, cls.__mro__[1:]) if "Action:" in text]
    rules = [_SECTION.sub("", text[text.index("Action:") :]).strip() for text in family[:1]]
    text = re.sub(r"^`\w+-v\d+`\. ", "", "\n\n".join([found.text, *rules]))
    metrics = {m.name: f"A metric: {m.meaning}. {m.better.title()} is better." for m in cls.metrics}
    declared = map(inspect.get_annotations, _ours(cls))
    known = _fields(next(names["task"] for names in declared if "task" in names))
    options = {option.name: "As the option of this name." for option in found.options}
    members = {
        f"task.{name}": meaning or options.get(name, "")
        for name, meaning in known.items()
        if name[0] != "_"
    }
    return replace(
        found, text=text, call=f'gymnasium.make("{found.name}")', members=members | metrics
    )


def _docstring(subject: Any) -> str:
    return inspect.cleandoc(subject.__doc__ or "") + "\n"


def _ours(subject: Any) -> list[Any]:
    """Return the subject and its base classes, less those of other packages."""
    chain = subject.__mro__ if isinstance(subject, type) else [subject]
    return [link for link in chain if link.__module__.startswith("subenv")]


def _described(subject: Any, section: str) -> dict[str, str]:
    """Return a section's entries. Those of a class hide those of its bases."""
    return {
        name: " ".join(meaning.split())
        for link in reversed(_ours(subject))
        for title, body in _SECTION.findall(_docstring(link))
        if title == section
        for name, meaning in _ENTRY.findall(body)
    }


def _options(subject: Any) -> Iterator[Option]:
    """Follow `**options` to the base classes, less what a subclass decides for them."""
    meanings = _described(subject, "Args")
    seen: set[str] = set()
    n_positional = 0
    is_class = isinstance(subject, type)
    hidden = (Parameter.POSITIONAL_ONLY, Parameter.VAR_KEYWORD) if is_class else ()
    chain = [link for link in _ours(subject) if "__init__" in vars(link)] if is_class else [subject]
    for link in chain:
        parameters = list(inspect.signature(link).parameters.values())
        seen |= {parameter.name for parameter in parameters[:n_positional]}
        for p in parameters:
            if p.name not in seen and p.kind not in hidden:
                yield Option(p.name, _default(p), meanings.get(p.name, ""))
        if not is_class or all(p.kind is not p.VAR_KEYWORD for p in parameters):
            return
        call = _call_to_base(link)
        seen |= {p.name for p in parameters} | {str(keyword.arg) for keyword in call.keywords}
        n_positional = len(call.args)


def _default(parameter: Parameter) -> str | None:
    if parameter.kind is parameter.VAR_KEYWORD:
        return ""
    return None if parameter.default is parameter.empty else _written(parameter.default)


def _call_to_base(cls: Any) -> ast.Call:
    calls = (node for node in ast.walk(_parsed(cls.__init__)) if isinstance(node, ast.Call))
    return next(call for call in calls if ast.unparse(call.func) == "super().__init__")


def _fields(cls: type) -> dict[str, str]:
    """Return the fields of a dataclass, each with the string that follows it, if one does."""
    found = {}
    for link in reversed(_ours(cls)):
        for node, after in pairwise([*_parsed(link).body, None]):
            if isinstance(node, ast.AnnAssign) and "ClassVar" not in ast.unparse(node.annotation):
                text = ast.literal_eval(after.value) if isinstance(after, ast.Expr) else ""
                found[ast.unparse(node.target)] = " ".join(text.split())
    return found


def _parsed(subject: Any) -> Any:
    return ast.parse(textwrap.dedent(inspect.getsource(subject))).body[0]


def _written(value: Any) -> str:
    return json.dumps(value) if isinstance(value, str) else getattr(value, "__name__", repr(value))


def _members(subject: Any) -> dict[str, str]:
    if not isinstance(subject, type):
        return {}
    found = _described(subject, "Attributes")
    for link in reversed(_ours(subject)):
        for name, member in vars(link).items():
            if name.startswith("_"):
                continue
            if not isinstance(member, property | cached_property):
                member = getattr(subject, name)
                if not inspect.isroutine(member):
                    continue
                taken = inspect.signature(member).parameters.values()
                bare = (str(p.replace(annotation=p.empty)) for p in taken if p.name != "self")
                name = f"{name}({', '.join(bare)})"
            text = (member.__doc__ or "").partition(">>>")[0]
            if text:
                found[name] = " ".join(text.split())
    return found
