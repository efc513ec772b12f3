"""Give each run its own copy of an agent's options, but for what is never changed."""

import copy
import gc
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any, TypeVar

import cloudpickle
import numpy as np

from .._shared import Shared

T = TypeVar("T")
_LARGE = 1 << 20
_ATOMS = (Shared, type, ModuleType, FunctionType, BuiltinFunctionType, str, bytes, int, float)


def own_copy(value: T) -> T:
    """Return a deep copy that shares read-only arrays, large models, and what cannot be copied."""
    shared: dict[int, Any] = {}
    seen, waiting = set(), [value]
    while waiting:
        if isinstance(part := waiting.pop(), _ATOMS) or id(part) in seen:
            continue
        seen.add(id(part))
        if _stays(part):
            shared[id(part)] = part
        elif not hasattr(part, "__deepcopy__"):
            waiting += gc.get_referents(part)
    return copy.deepcopy(value, shared)


def _stays(part: Any) -> bool:
    if isinstance(part, np.ndarray):
        return not part.flags.writeable
    try:
        if callable(getattr(part, "predict", None)):
            cloudpickle.dump(part, _Meter())
            copy.deepcopy(part)  # a network that has just been trained may refuse
        elif type(part) not in (dict, list, tuple, set) and not hasattr(part, "__deepcopy__"):
            part.__reduce_ex__(4)
    except Exception:  # it is large, or holds something such as a lock or a connection
        return True
    return False


class _Meter:
    """A file that takes little."""

    size = 0

    def write(self, content: Any) -> None:
        self.size += memoryview(content).nbytes
        if self.size > _LARGE:
            raise OverflowError
