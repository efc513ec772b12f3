"""Serialise a plan's conditions, with the user's code, for another process."""

import importlib
import io
import pickle
import sys
from dataclasses import replace
from types import ModuleType
from typing import Any

import cloudpickle

from ..._agent_building.option_files import with_paths
from ..._user_code.dependencies import needed_sources
from ..._user_code.shipping import importer
from ..._utils.errors import InputError
from ..plan import Plan
from ..runner import Condition, Runner


def packed(plan: Plan) -> bytes:
    """The user's modules go as they are loaded, which may differ from their files."""
    names = sorted(plan.modules - {"__main__", *importer.sources})
    try:
        return _packed(plan, [module for name in names if (module := sys.modules.get(name))])
    except Exception:  # one holds something such as a lock, so its file must do
        try:
            return _packed(plan, [])
        except Exception as error:  # a user's object can raise anything here
            raise InputError(
                f"cannot send this to another process: {error}. "
                "In Python, use jobs=1 and no timeout"
            ) from None


def _packed(plan: Plan, modules: list[ModuleType]) -> bytes:
    sources = needed_sources(plan.conditions)
    new = [m for m in modules if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
    try:
        for module in new:
            cloudpickle.register_pickle_by_value(module)
        content = io.BytesIO()
        _ModulePickler(content, modules).dump((modules, plan.conditions))
        return pickle.dumps((sources, content.getvalue()))
    finally:
        for module in new:
            cloudpickle.unregister_pickle_by_value(module)


class _ModulePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Keeps a module and its functions on one set of globals, where cloudpickle makes two."""

    def __init__(self, file: io.BytesIO, modules: list[ModuleType]) -> None:
        super().__init__(file)
        self._modules = modules
        self.globals_ref.update({id(vars(module)): _Globals(module) for module in modules})

    def reducer_override(self, part: Any) -> Any:
        if isinstance(part, ModuleType) and part in self._modules:
            members = {name: v for name, v in vars(part).items() if name != "__builtins__"}
            return ModuleType, (part.__name__,), members
        return super().reducer_override(part)


class _Globals:
    """A stand-in that is unpickled as a module's own namespace."""

    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __reduce__(self) -> tuple[Any, ...]:
        return vars, (self._module,)


def load_runner(payload: bytes, local_paths: dict[str, str]) -> Runner:
    """`local_paths` says where the files that options name are, on this machine."""
    sources, content = pickle.loads(payload)
    importer.offer(sources)
    modules, conditions = pickle.loads(content)
    for module in modules:  # for the imports inside functions
        sys.modules[module.__name__] = module
        parent, _, name = module.__name__.rpartition(".")
        if parent:
            vars(importlib.import_module(parent)).setdefault(name, module)
    return Runner(
        {key: _with_local_paths(condition, local_paths) for key, condition in conditions.items()}
        if local_paths
        else conditions
    )


def _with_local_paths(condition: Condition, local_paths: dict[str, str]) -> Condition:
    env, agent = with_paths(
        [condition.env.options, condition.agent.options], lambda p: local_paths.get(p, p)
    )
    return replace(
        condition,
        env=replace(condition.env, options=env),
        agent=replace(condition.agent, options=agent),
    )
