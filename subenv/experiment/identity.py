"""Describe settings as JSON, so exactly that equal descriptions give equal results."""

import hashlib
import math
import os
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import gymnasium as gym
import numpy as np

from .._agent import Agent
from .._models import normaliser_of
from ..data import Catalogue
from ..data.catalogue import checksum
from ..objectives import FromCallable, Objective
from ..objectives.base import Sum, definition, digest, ingredients
from ..objectives.mean import Mean
from ..results.descriptions import fingerprint
from .code import OURS, Reach


def describe(value: Any) -> Any:
    """Return plain values as they are, and anything else as a name and a checksum.

    >>> describe({"rounds": np.int64(5), "sizes": (1, 2)})
    {'rounds': 5, 'sizes': [1, 2]}
    """
    return Describer()(value)


class Describer:
    """
    Args:
        folder: if given, a value that names a file, there or here, stands for the file's content.

    Attributes:
        modules: the user's, that what was described depends on.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self._folder, self.modules = folder, set[str]()
        self._done: dict[int, tuple[Any, Any]] = {}

    def __call__(self, value: Any) -> Any:
        match value:
            case np.generic():
                return self(value.item())
            case float() if not math.isfinite(value):
                return str(value)
            case None | bool() | int() | float():
                return value
            case str() | os.PathLike():
                return self._files(value)
            case Mapping():
                return {str(key): self(item) for key, item in value.items()}
            case list() | tuple() | range():
                return [self(item) for item in value]
        if id(value) not in self._done:
            self._done[id(value)] = value, self._thing(value)
        return self._done[id(value)][1]

    def _thing(self, value: Any) -> Any:
        match value:
            case Catalogue():
                return {"name": value.source, "checksum": checksum(value)}
            case np.ndarray() if value.dtype.kind in "biuf":
                name = str(value.tolist()) if value.size <= 8 else f"array of shape {value.shape}"
                return named(name, digest(value))
            case Sum() | Mean():
                return named(repr(value), fingerprint(self(ingredients(value))).encode())
            case FromCallable():
                return named(repr(value), fingerprint(self(ingredients(value)[0])).encode())
            case Objective() if _is_ours(type(value)):
                return named(repr(value), repr(definition(value)).encode())
            case partial():
                return self({"function": value.func, "args": value.args, **value.keywords})
            case gym.Env(spec=spec) if spec is not None:
                extra = {"wrappers": self._wrappers(value), "limit": spec.max_episode_steps}
                return self({"id": spec.id, **spec.kwargs, **extra})
            case type() | FunctionType():
                return value.__name__ if _is_ours(value) else self._code(value)
        return self._object(value)

    def _files(self, value: Any) -> Any:
        text = os.fspath(value)
        for path in (Path(), self._folder) if self._folder else ():
            if os.path.isfile(file := path / text) and os.access(file, os.R_OK):  # noqa: PTH113
                with file.open("rb") as content:
                    return named(text, hashlib.file_digest(content, "sha256").digest())
        return text

    def _wrappers(self, env: Any) -> list[Any]:
        """A wrapper that records no arguments goes by all that it holds."""
        found = []
        while isinstance(env, gym.Wrapper):
            held = {
                k: v
                for k, v in vars(env).items()
                if k not in ("env", "_cached_spec") and not isinstance(v, gym.Space)
            }
            if type(env).__name__ not in ("TimeLimit", "OrderEnforcing", "PassiveEnvChecker"):
                recorded = (
                    held.get("_saved_kwargs")
                    if type(env).__module__.startswith("gymnasium.")
                    else None
                )
                found.append([type(env), held if recorded is None else recorded])
            env = env.env
        return found

    def _code(self, code: Any) -> Any:
        file = Path(getattr(sys.modules.get(code.__module__), "__file__", None) or "").name
        own = isinstance(code, type) and issubclass(code, Agent | Objective)
        packages = (code.__module__.partition(".")[0],) * own
        return named(f"{file}{':' * bool(file)}{code.__name__}", self._reach(code, packages))

    def _object(self, value: Any) -> Any:
        content = value
        if hasattr(type(value), "get_vec_normalize_env"):  # the rest of a model is for training
            content = type(value.policy), dict(value.policy.state_dict()), self._scales(value)
        return named(type(value).__name__, self._reach(content))

    def _scales(self, model: Any) -> Any:
        return getattr(normaliser_of(model), "scales", {})

    def _reach(self, value: Any, packages: tuple[str, ...] = ()) -> bytes:
        def known(part: Any) -> Any:
            ours = isinstance(part, Catalogue | Objective | gym.Env) and _is_ours(type(part))
            surer = ours or hasattr(type(part), "get_vec_normalize_env")
            return fingerprint(self(part)) if surer and part is not value else None

        reach = Reach(known, packages)
        found = reach.checksum(value)
        self.modules |= reach.modules
        return found


def _is_ours(code: type | FunctionType) -> bool:
    return str(code.__module__).partition(".")[0] in OURS


def named(name: str, content: bytes) -> dict[str, str]:
    return {"name": name, "checksum": hashlib.sha256(content).hexdigest()}
