"""Online recommendation with diminishing returns, as Gymnasium environments.

Importing this package registers the environments. Everything heavy loads on first use.
"""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from ._agent import Agent
from ._errors import InputError, RunError
from .envs import register_all as _register_all

__version__ = "0.1.0"
__all__ = [
    "Agent",
    "InputError",
    "RunError",
    "compare",
    "data",
    "load_results",
    "objectives",
    "wrappers",
]

_register_all()

if TYPE_CHECKING:
    from . import data, objectives, wrappers
    from .experiment import compare, load_results
else:

    def __getattr__(name: str) -> object:
        if name in ("data", "objectives", "wrappers"):
            return _import_module(f".{name}", __name__)
        if name in ("compare", "load_results"):
            return getattr(_import_module(".experiment", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
