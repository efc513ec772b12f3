"""Send cells, with the user's code, to another process, and do runs there."""

import pickle
import sys
from collections.abc import Iterable
from typing import Any

import cloudpickle

from .._building.shipping import importer
from .._errors import InputError
from .plan import Plan
from .runner import Runner


def packed(plan: Plan) -> bytes:
    """The user's modules go as they are loaded, which their files may no longer be."""
    loaded = (sys.modules.get(name) for name in plan.modules - {"__main__", *importer.sources})
    try:
        return _packed(plan, [module for module in loaded if module])
    except Exception:  # one holds something such as a lock, so its file must do
        try:
            return _packed(plan, [])
        except Exception as error:  # a user's object can raise anything here
            raise InputError(
                f"cannot send this to another process: {error}. "
                "In Python, use jobs=1 and no timeout"
            ) from None


def _packed(plan: Plan, modules: Iterable[Any]) -> bytes:
    new = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in new:
            cloudpickle.register_pickle_by_value(module)
        return pickle.dumps((importer.sources, cloudpickle.dumps(plan.cells)))
    finally:
        for module in new:
            cloudpickle.unregister_pickle_by_value(module)


def opened(parcel: bytes) -> Runner:
    sources, cells = pickle.loads(parcel)
    importer.offer(sources)
    return Runner(pickle.loads(cells))
