"""Trained models of Stable-Baselines3, known without importing it."""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np

_FOR_TRAINING = ("env", "rollout_buffer", "replay_buffer", "_logger")


@dataclass(frozen=True)
class Normaliser:
    """What `VecNormalize` does to observations.

    Attributes:
        scales: by key, or under "" for a flat observation, the mean and the deviation.
    """

    scales: dict[str, tuple[Any, Any]]
    limit: float

    def normalize_obs(self, observation: Any) -> Any:
        if not isinstance(observation, dict):
            return self.normalize_obs({"": observation})[""]
        scaled = dict(observation)
        for key, (mean, deviation) in self.scales.items():
            values = np.clip((observation[key] - mean) / deviation, -self.limit, self.limit)
            scaled[key] = values.astype(np.float32)
        return scaled


def for_playing(value: Any) -> Any:
    """Return a model or its `VecNormalize` without what only training needs, and else the value."""
    kinds = {
        k.__name__ for k in type(value).__mro__ if k.__module__.startswith("stable_baselines3")
    }
    if "VecNormalize" in kinds:
        found = value.obs_rms if value.norm_obs else {}
        by_key = found if isinstance(found, dict) else {"": found}
        scales = {key: (r.mean.copy(), np.sqrt(r.var + value.epsilon)) for key, r in by_key.items()}
        return Normaliser(scales, value.clip_obs)
    if "BaseAlgorithm" in kinds:
        state = vars(value := copy.copy(value))
        state |= {name: None for name in _FOR_TRAINING if name in state}
        state["_vec_normalize_env"] = for_playing(state["_vec_normalize_env"])
    return value


def normaliser_of(model: Any) -> Any:
    return for_playing(getattr(model, "_vec_normalize_env", None))


def was_normalised(model: Any) -> bool | None:
    """Tell by its last observation whether a loaded model saw scaled ones. None is "perhaps"."""
    if getattr(model, "_last_original_obs", None) is None:
        return False
    if (last := getattr(model, "_last_obs", None)) is None:
        return None
    space = model.observation_space
    pairs = [(last[key], space[key]) for key in last] if isinstance(last, dict) else [(last, space)]
    boxes = [(values, box) for values, box in pairs if hasattr(box, "low")]
    return any(((values < box.low) | (values > box.high)).any() for values, box in boxes) or None
