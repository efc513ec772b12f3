"""What the wrappers ask of a vector environment, or say when they take none."""

from typing import Any

from gymnasium.vector import VectorEnv

from .._utils.errors import InputError


def vector_task(envs: VectorEnv[Any, Any, Any]) -> object:
    """Return the task of a vector environment's members, or None if they have none."""
    core: Any = envs.unwrapped
    if not hasattr(core, "get_attr"):
        return getattr(core, "task", None)
    return core.get_attr("task")[0] if all(core.call("has_wrapper_attr", "task")) else None


def refuse_vector(env: object, wrapper: str, has_vector_form: bool = False) -> None:
    """Refuse a vector environment in a wrapper of single ones."""
    if not isinstance(env, VectorEnv):
        return
    way_out = f'give make_vec vectorization_mode="sync" and wrappers=[{wrapper}]'
    if has_vector_form:
        way_out = f"use Vector{wrapper}"
    raise InputError(f"{env} is a vector environment: {way_out}")
