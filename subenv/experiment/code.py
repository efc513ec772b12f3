"""A checksum of a user's code and objects as they are loaded, with all that they can reach.

From a class or a function it follows the global names that the code reads, its closures and its
imports, through the user's own modules. Installed libraries count by name alone. So comments, the
rest of a script and other agents' code make no difference, and neither does a file that was edited
but not reloaded.
"""

import dis
import hashlib
import importlib.util
import re
import sys
import sysconfig
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

OURS = ("subenv", "subenv_agents")
_ATOMS = (type(None), bool, int, float, complex, str, bytes, range, type(...))
_INCIDENTAL = {
    "__dict__", "__weakref__", "__module__", "__doc__", "_abc_impl", "__firstlineno__",
    "__slotnames__", "__annotations__", "__static_attributes__", "__annotate_func__",
    "__annotations_cache__", "_key",
}  # fmt: skip


class Reach:
    """
    Args:
        known: returns a description of an object that has a surer one, and otherwise None.
        packages: installed ones that count as the user's own.

    Attributes:
        modules: the user's, that were reached.
    """

    def __init__(self, known: Callable[[Any], Any], packages: tuple[str, ...] = ()) -> None:
        self._known, self._packages = known, packages
        self.modules: set[str] = set()

    def checksum(self, root: Any) -> bytes:
        running, waiting, seen = hashlib.sha256(), [root], dict[int, tuple[int, Any]]()
        while waiting:
            if type(value := waiting.pop()) in _ATOMS:
                running.update(value if type(value) is bytes else ascii(value).encode())
            elif type(value) is not tuple and id(value) in seen:
                running.update(b"again %d" % seen[id(value)][0])
            else:
                seen[id(value)] = len(seen), value  # keeping it keeps its id from being reused
                waiting += [*(parts := self._parts(value)), len(parts), type(value).__name__]
            running.update(b"\0")
        return running.digest()

    def _parts(self, value: Any) -> list[Any]:
        if type(value) in (tuple, list):
            return list(value)
        if type(value) in (dict, MappingProxyType):
            return [part for pair in value.items() for part in pair]
        if type(value) in (set, frozenset):
            return sorted(map(_in_brief, value))
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, type | FunctionType) and not self._is_theirs(_home(value)):
            return [value.__module__, value.__qualname__, getattr(value, "__wrapped__", None)]
        if isinstance(value, type):
            return [value.__qualname__, value.__bases__, _without_incidentals(vars(value))]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names, value.co_varnames]
        return self._instance(value)

    def _instance(self, value: Any) -> list[Any]:
        if isinstance(value, np.ndarray) and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest()]
        if isinstance(value, MethodType):
            return [
                value.__func__,
                value.__self__ if self._is_theirs(_home(value.__func__)) else None,
            ]
        if isinstance(value, property | cached_property):
            return [getattr(value, name, None) for name in ("fget", "fset", "func")]
        with suppress(Exception):  # a user's object can raise anything here
            if (known := self._known(value)) is not None:
                return [known]
            if inner := getattr(value, "__wrapped__", None):
                return [inner]
            if callable(value) and hasattr(value, "__qualname__"):
                return [str(value.__qualname__)]
            if hasattr(value, "detach") and hasattr(value, "numpy"):  # its pickle holds an address
                return [value.detach().cpu().numpy()]
            if not isinstance(reduced := value.__reduce_ex__(4), str):
                rest = (list(part) if isinstance(part, Iterator) else part for part in reduced)
                return [_without_incidentals(p) if type(p) is dict else p for p in rest]
            return [reduced]
        return [type(value), dict(getattr(value, "__dict__", {}))]  # such as a lock

    def _function(self, function: FunctionType) -> list[Any]:
        space = function.__globals__
        found: list[Any] = [function.__code__, function.__defaults__, function.__kwdefaults__]
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                found.append(cell.cell_contents)
        names = {name for code in _codes(function.__code__) for name in code.co_names}
        for code in _codes(function.__code__):
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            for place, step in enumerate(steps):
                if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and not step.argval.startswith("__"):
                    found += self._with_submodules(space.get(step.argval), names)
                elif step.opname == "IMPORT_NAME":
                    level, members = (earlier.argval for earlier in steps[place - 2 : place])
                    name = "." * level + step.argval
                    for ending in ("", *(f"{'.' * bool(step.argval)}{m}" for m in members or ())):
                        found.append(self._imported(name + ending, space.get("__package__")))
            if "import_module" in names:
                texts = (text for text in code.co_consts if isinstance(text, str))
                found += [self._imported(text, space.get("__package__")) for text in texts]
        return found

    def _with_submodules(self, value: Any, names: set[str]) -> list[Any]:
        """Of a package's modules, take those that the code names: others may be loaded or not."""
        found = [value]
        for module in found:
            if isinstance(module, ModuleType) and self._is_theirs(vars(module)):
                found += filter(
                    None, (sys.modules.get(f"{module.__name__}.{n}") for n in sorted(names))
                )
        return found

    def _imported(self, name: str, package: str | None) -> ModuleType | None:
        """Return a module of the user's that a function would import when it is called."""
        with suppress(Exception):  # then so will the run, which reports it
            name = importlib.util.resolve_name(name, package)
            spec: Any = importlib.util.find_spec(top := name.partition(".")[0])
            if self._is_theirs(
                {"__name__": top, "__file__": spec.origin or spec.submodule_search_locations[0]}
            ):
                return importlib.import_module(name)
        return None

    def _module(self, module: ModuleType) -> list[Any]:
        if not self._is_theirs(vars(module)):
            return [module.__name__]
        inside, members = f"{module.__name__}.", vars(module).items()
        return [
            (name, value)
            for name, value in members
            if not name.startswith("__")
            and not (isinstance(value, ModuleType) and value.__name__.startswith(inside))
        ]

    def _is_theirs(self, space: dict[str, Any]) -> bool:
        """Go by a module's namespace. A notebook's has no file."""
        top = (name := str(space.get("__name__"))).partition(".")[0]
        file = space.get("__file__") or getattr(space.get("__spec__"), "origin", None)
        installed = (
            top in sys.stdlib_module_names
            if file in (None, "built-in", "frozen")
            else _is_installed(file)
        )
        if theirs := top not in OURS and (top in (*self._packages, "__main__") or not installed):
            self.modules.add(name)
        return theirs


def _in_brief(member: Any) -> str:
    """A member of a set has no place in an order, and may refer back to the set."""
    return re.sub(" at 0x[0-9a-fA-F]+", "", repr(member))


def _home(code: Any) -> dict[str, Any]:
    if isinstance(code, FunctionType):
        return code.__globals__
    name = str(getattr(code, "__module__", "builtins"))
    return vars(sys.modules[name]) if name in sys.modules else {"__name__": name}


def _codes(code: CodeType) -> list[CodeType]:
    inner = (part for part in code.co_consts if isinstance(part, CodeType))
    return [code, *(found for part in inner for found in _codes(part))]


def _without_incidentals(space: Any) -> dict[Any, Any]:
    return {name: value for name, value in space.items() if name not in _INCIDENTAL}


@cache
def _is_installed(file: str) -> bool:
    path, standard = Path(file).resolve(), Path(sysconfig.get_path("stdlib")).resolve()
    return path.is_relative_to(standard) or not {"site-packages", "dist-packages"}.isdisjoint(
        path.parts
    )
