"""A Gymnasium vector environment in the form that Stable-Baselines3 trains on."""

from typing import Any

import numpy as np
from gymnasium.vector import VectorEnv
from stable_baselines3.common.vec_env import VecEnv, VecMonitor

from .._types import Info


def monitored(envs: VectorEnv[Any, Any, Any]) -> Any:
    return VecMonitor(_Adapter(envs))


class _Adapter(VecEnv):  # type: ignore[misc]
    def __init__(self, envs: VectorEnv[Any, Any, Any]) -> None:
        self._envs = envs
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)

    def reset(self) -> Any:
        observations, _ = self._envs.reset(seed=self._seeds, options=self._options[0] or None)
        self._reset_seeds()
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[Any, Any, Any, list[Info]]:
        observations, rewards, terminated, truncated, info = self._envs.step(self._actions)
        ended, infos = terminated | truncated, [Info() for _ in range(self.num_envs)]
        _share_out(info, infos)
        _share_out(info.get("final_info", {}), infos)
        for member in np.flatnonzero(ended).tolist():
            last = info["final_obs"][member] if "final_obs" in info else _row(observations, member)
            infos[member]["terminal_observation"] = last
            infos[member]["TimeLimit.truncated"] = not terminated[member]
        if ended.any() and "final_obs" not in info:
            observations, _ = self._envs.reset(options={"reset_mask": ended.copy()})
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self._envs.close()

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        core, members = self._envs.unwrapped, self._get_indices(indices)
        if hasattr(core, attr_name):
            return [getattr(core, attr_name) for _ in members]
        if not hasattr(core, "envs"):
            raise AttributeError(attr_name)
        return [core.envs[member].get_wrapper_attr(attr_name) for member in members]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self._envs.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        """A native environment's method, such as `action_masks`, gives a row for each member."""
        if not hasattr(core := self._envs.unwrapped, method_name):
            return [method(*args, **kwargs) for method in self.get_attr(method_name, indices)]
        rows = getattr(core, method_name)(*args, **kwargs)
        return [None if rows is None else rows[member] for member in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]


def _share_out(info: Info, infos: list[Info]) -> None:
    for key, values in info.items():
        if f"_{key}" in info and isinstance(values, np.ndarray) and key != "final_obs":
            for own, value, has in zip(
                infos, values.tolist(), info[f"_{key}"].tolist(), strict=True
            ):
                if has:
                    own[key] = value


def _row(observations: Any, member: int) -> Any:
    if isinstance(observations, dict):
        return {key: values[member].copy() for key, values in observations.items()}
    return observations[member].copy()
