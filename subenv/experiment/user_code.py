"""Find the Python objects that a scenario names, and the files that they come from."""

import ast
import hashlib
import importlib
import re
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from .._checks import unknown
from .._errors import InputError, RunError
from ..data.decoding import file_bytes

IN_FILE = re.compile(r"(.+\.py):([^\W\d]\w*)")
_IN_MODULE = re.compile(r"([^\W\d][\w.]*):([^\W\d]\w*)")


def named_object(reference: str, folder: Path) -> Any:
    """Return what "file.py:Name" or "package.module:Name" stands for."""
    if match := IN_FILE.fullmatch(reference):
        module = _run_file(folder / match[1].replace("\\", "/"))
    elif match := _IN_MODULE.fullmatch(reference):
        module = _import(match[1], folder)
    else:
        raise InputError(f'"{reference}" must look like "file.py:Name" or "package.module:Name"')
    if not hasattr(module, match[2]):
        public = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(f"{match[1]}: {unknown('name', match[2], public)}")
    return getattr(module, match[2])


def source_files(path: Path) -> list[Path]:
    """Return a Python file, and those beside it that it imports, however indirectly."""
    found = [path]
    for file in found:
        for name in _imported_names(file):
            beside = [path.parent / f"{name}.py"]
            if (path.parent / name / "__init__.py").is_file():
                beside += sorted((path.parent / name).rglob("*.py"))
            found += [other for other in beside if other.is_file() and other not in found]
    return found


@contextmanager
def with_traceback(doing: str) -> Iterator[None]:
    """Turn an exception in a user's code into a `RunError` that shows where it was raised."""
    try:
        yield
    except (InputError, RunError):
        raise
    except (Exception, SystemExit):
        raise RunError(f"{doing} raised:\n\n{traceback.format_exc()}") from None


def _run_file(path: Path) -> ModuleType:
    source, path = file_bytes(path), path.resolve()
    name = f"_subenv_user_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(path)
        _search_also(path.parent)
        try:
            with with_traceback(path.name):
                exec(compile(source, path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
        # Workers get the code itself, since they may not have the files.
        files = set(map(str, source_files(path)))
        for loaded in list(sys.modules.values()):
            if isinstance(loaded, ModuleType) and vars(loaded).get("__file__") in files:
                cloudpickle.register_pickle_by_value(loaded)
    return sys.modules[name]


def _import(name: str, folder: Path) -> ModuleType:
    _search_also(folder.resolve())
    with with_traceback(f"importing {name}"):
        try:
            return importlib.import_module(name)
        except ModuleNotFoundError as error:
            if not f"{name}.".startswith(f"{error.name}."):
                raise
            raise InputError(f'there is no module "{name}". Write a file as "{name}.py"') from None


def _search_also(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _imported_names(file: Path) -> list[str]:
    try:
        nodes = list(ast.walk(ast.parse(file.read_bytes())))
    except (OSError, SyntaxError, ValueError):
        return []
    names = [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    names += [node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.module]
    return sorted({name.partition(".")[0] for name in names} - {"subenv"})
