"""Describe settings as JSON, so exactly that equal descriptions give equal results."""

import hashlib
import math
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from types import FunctionType
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np

from .._building.shipping import imported_names, sources_beside
from .._models import normaliser_of
from ..data import Catalogue
from ..data.catalogue import checksum
from ..objectives import FromCallable, Objective
from ..objectives.base import Sum, definition, digest, ingredients
from ..results.descriptions import fingerprint

_OURS = ("subenv", "subenv_agents")


def describe(value: Any) -> Any:
    """Return plain values as they are, and anything else as a name and a checksum.

    >>> describe({"rounds": np.int64(5), "sizes": (1, 2)})
    {'rounds': 5, 'sizes': [1, 2]}
    """
    match value:
        case np.generic():
            return describe(value.item())
        case float() if not math.isfinite(value):
            return str(value)
        case None | bool() | int() | float() | str():
            return value
        case Mapping():
            return {str(key): describe(item) for key, item in value.items()}
        case list() | tuple() | range():
            return [describe(item) for item in value]
        case Catalogue():
            return {"name": value.source, "checksum": checksum(value)}
        case np.ndarray() if value.dtype.kind in "biuf":
            name = str(value.tolist()) if value.size <= 8 else f"array of shape {value.shape}"
            return _named(name, digest(value))
        case Sum():
            return _named(repr(value), fingerprint(describe(ingredients(value))).encode())
        case FromCallable():
            return _named(repr(value), fingerprint(describe(ingredients(value)[0])).encode())
        case Objective() if _is_ours(type(value)):
            return _named(repr(value), repr(definition(value)).encode())
        case partial():
            return describe({"function": value.func, "args": value.args, **value.keywords})
        case gym.Env(spec=spec) if spec is not None:
            wrappers = [[wrapper.name, wrapper.kwargs] for wrapper in spec.additional_wrappers]
            limit = spec.max_episode_steps
            return describe({"id": spec.id, **spec.kwargs, "wrappers": wrappers, "limit": limit})
        case type() | FunctionType():
            return _describe_code(value)
    # A pickle of torch's tensors holds their addresses, so a network goes by its weights.
    if callable(weights := getattr(getattr(value, "policy", value), "state_dict", None)):
        arrays = [tensor.detach().cpu().numpy() for tensor in weights().values()]
        scales = getattr(normaliser_of(value), "scales", {}).values()
        arrays += [part for scale in scales for part in scale]
        return _named(type(value).__name__, digest(*arrays))
    return _named(type(value).__name__, _pickled(value))


def _describe_code(code: type | FunctionType) -> Any:
    if _is_ours(code):
        return code.__name__
    file = Path(getattr(sys.modules.get(code.__module__), "__file__", None) or "")
    if "<" in code.__qualname__ or not file.is_file():  # made in a function, or in a notebook
        return _named(code.__name__, _pickled(code))
    # Checksums of the text, not the bytes: line ends change with the system that saved it.
    beside = sources_beside(file.resolve().parent, imported_names(own := file.read_bytes()))
    texts = [text.replace(b"\r\n", b"\n") for text in (own, *(s.text for s in beside.values()))]
    return _named(f"{file.name}:{code.__name__}", b"\0".join([code.__qualname__.encode(), *texts]))


def _is_ours(code: type | FunctionType) -> bool:
    return str(code.__module__).partition(".")[0] in _OURS


def _pickled(value: Any) -> bytes:
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:  # then it equals nothing but itself
        return np.random.default_rng().bytes(16)


def _named(name: str, content: bytes) -> dict[str, str]:
    return {"name": name, "checksum": hashlib.sha256(content).hexdigest()}
