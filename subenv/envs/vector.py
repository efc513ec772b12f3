"""What the native vector environments share: seeds, checks and resetting."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from .. import _checks as check
from .._errors import InputError
from .._types import Bools, Floats, Info, Ints, Observation
from .base import checked_action

Steps = tuple[Floats, Bools, Bools, Info]
"""Rewards, terminations, truncations and infos."""

_MODES = {mode.value: mode for mode in (AutoresetMode.NEXT_STEP, AutoresetMode.SAME_STEP)}
BLOCK = 64
"""Rounds whose random numbers are drawn at once."""


class NativeVector(VectorEnv[Observation, Any, Any], ABC):
    """Many users of one instance. A seed gives the steps that `SyncVectorEnv` would give.

    Only after an unseeded reset in the middle of an episode do their random numbers part ways.

    Args:
        autoreset_mode: "NextStep" spends a step on each reset, and ignores that step's action.
            "SameStep" resets at once, and puts the last observation in `info["final_obs"]`.
        options: those of the single environment.
    """

    metadata = {"autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012
    _single: ClassVar[Any]

    def __init__(
        self,
        num_envs: int = 1,
        *,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **options: Any,
    ) -> None:
        for name in ("render_mode", "max_episode_steps"):
            if options.pop(name, None) is not None:
                raise InputError(f'for {name}, give make_vec vectorization_mode="sync"')
        mode = check.one_of(
            "autoreset_mode", getattr(autoreset_mode, "value", autoreset_mode), _MODES
        )
        self.metadata = {"autoreset_mode": _MODES[mode]}
        self.num_envs = check.whole("num_envs", num_envs)
        self._env: Any = self._single(**options)
        self.task = self._env.task
        self.single_action_space = self._env.action_space
        self.single_observation_space = self._env.observation_space
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        single: Any = self.single_action_space  # batched, a list space becomes a Box
        limits = single.nvec if single.shape else single.n
        self._limits = gym.spaces.MultiDiscrete(
            np.broadcast_to(limits, self.action_space.shape or ()).copy()
        )
        self._rngs = [np.random.default_rng() for _ in range(self.num_envs)]
        self._ended: Bools | None = None
        self._allocate()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        for name in options or {}:
            check.one_of("reset option", name, self._env.reset_options)
        if seed is not None:
            first = None if isinstance(seed, Sequence) else check.whole("seed", seed, 0)
            seeds: Any = seed if first is None else range(first, first + self.num_envs)
            if len(seeds) != self.num_envs:
                raise InputError(f"seed has {len(seeds)} seeds for {self.num_envs} environments")
            pairs = zip(seeds, self._rngs, strict=True)
            self._rngs = [rng if s is None else np.random.default_rng(s) for s, rng in pairs]
        self._begin(np.arange(self.num_envs), **(options or {}))
        self._ended = np.zeros(self.num_envs, bool)
        return self._observation(), {}

    def step(self, actions: Any) -> tuple[Observation, Floats, Bools, Bools, Info]:
        if self._ended is None:
            raise gym.error.ResetNeeded("no episode is running: call reset() first")
        actions, live = checked_action(self._limits, actions), ~self._ended
        if live.any():
            rewards, terminated, truncated, info = self._play(actions, live)
            info |= {f"_{key}": live.copy() for key in info}
        else:
            rewards, terminated, truncated, info = np.zeros(len(live)), live.copy(), live.copy(), {}
        starting, self._ended = self._ended, terminated | truncated
        if self.metadata["autoreset_mode"] is AutoresetMode.SAME_STEP and self._ended.any():
            starting, self._ended = self._ended, starting
            info = self._with_finals(info, starting)
        if starting.any():
            self._begin(np.flatnonzero(starting))
        return self._observation(), rewards, terminated, truncated, info

    def _with_finals(self, info: Info, ended: Bools) -> Info:
        """Move what belongs to the episodes that ended, as `SyncVectorEnv` does."""
        last, finals = self._observation(), np.full(self.num_envs, None)
        for member in np.flatnonzero(ended):
            finals[member] = {key: values[member] for key, values in last.items()}

        def of(members: Bools) -> Info:
            parts = {key: values.copy() for key, values in info.items() if members.any()}
            for values in parts.values():
                values[~members] = None if values.dtype == object else 0
            return parts

        marks = {"_final_obs": ended.copy(), "_final_info": ended.copy()}
        return {**of(~ended), "final_obs": finals, "final_info": of(ended), **marks}

    def _allocate(self) -> None:
        """Make the arrays that last from one episode to the next."""

    @abstractmethod
    def _begin(self, members: Ints) -> None:
        """Start the episodes of some members. Takes the reset options as keywords."""

    @abstractmethod
    def _play(self, actions: Ints, live: Bools) -> Steps:
        """Step the live members, and give zeros for the others."""

    @abstractmethod
    def _observation(self) -> Observation:
        """Return new arrays."""


class Uniforms:
    """Each member's uniform numbers for one round after another, drawn a block at a time."""

    def __init__(self, rngs: list[np.random.Generator], rounds: int, width: int) -> None:
        self._rngs, self._rounds_left = rngs, rounds
        self._block = np.empty((0, len(rngs), width))

    def next(self) -> Floats:
        if not len(self._block):
            shape = min(BLOCK, self._rounds_left), self._block.shape[2]
            self._block = np.stack([rng.random(shape) for rng in self._rngs], axis=1)
        self._rounds_left -= 1
        uniforms: Floats = self._block[0]
        self._block = self._block[1:]
        return uniforms
