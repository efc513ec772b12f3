"""The base class of the slate agents."""

from typing import Any, ClassVar

import numpy as np

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Bools, Floats, Info, Ints, Observation, Seed
from subenv.envs import SLATES
from subenv.envs.slates.oracle import SlateOracle
from subenv.envs.slates.task import LOGGED_ATTENTION, SlateTask
from subenv.envs.task import available_in

from ..base import BuiltIn
from .filling import top_available

_AGENTS_BY_CLICK_MODEL = {"independent": "LSBGreedy, ", "cascade": "CascadeLSB, CascadeKLUCB, "}


class _SlateAgent(BuiltIn):
    """A slate agent. It checks the task, and keeps what was eligible when the slate was shown."""

    family = SLATES
    task: SlateTask
    _click_model: ClassVar[str | None] = None
    """The one that the agent needs, or None for either."""
    _eligible: Bools | None = None
    """The items that were available for the slate whose feedback is awaited."""
    _awake: Floats | None = None
    """Likewise, 1 for each topic that was not resting after fatigue."""

    def __init__(
        self, task: SlateTask, seed: Seed = None, *, oracle: SlateOracle | None = None
    ) -> None:
        super().__init__(task, seed, oracle=oracle)
        if self._click_model is not None and not task.suits(self._click_model):
            suitable = _AGENTS_BY_CLICK_MODEL.get(task.click_model, "")
            raise InputError(
                f'{type(self).__name__} needs click_model="{self._click_model}", but this task '
                f'has "{task.click_model}". These fit it: {suitable}'
                "LSBThompson, EpsilonGreedy, LinUCB, RankedBandits"
            )

    def reset(self, observation: Observation, info: Info) -> None:
        self._eligible = self._available(observation)
        self._awake = self._awake_in(observation)
        self._forget()

    def observe(self, action: Any, observation: Observation, reward: float, info: Info) -> None:
        next_eligible = self._available(observation)
        next_awake = self._awake_in(observation)
        super().observe(action, observation, reward, info)
        self._eligible = next_eligible
        self._awake = next_awake

    def _forget(self) -> None:
        """Start afresh, for a new user."""

    def _available(self, observation: Observation) -> Bools | None:
        return available_in(self.task, observation)

    def _allowed(self, observation: Observation) -> Bools:
        available = self._available(observation)
        return np.ones(self.task.n_items, bool) if available is None else available

    def _awake_in(self, observation: Observation) -> Floats | None:
        """Return 0 for each topic that rests and 1 for the others, where topics can rest."""
        if "resting" not in observation:
            return None
        return np.where(self._by_topic(observation, "resting") == 0, 1.0, 0.0)

    def _by_topic(self, observation: Observation, key: str) -> Floats:
        names = self.task.topic_names
        name = f'observation["{key}"]'
        return check.array(name, observation.get(key), {"topics": len(names)}, 0, 1, [[names]])

    def _examined(self, slate: Ints, clicks: Floats) -> Ints:
        """Return the positions to learn from: those examined, less items already shown."""
        positions = np.arange(self.task.examined(clicks))
        if self._eligible is None:
            return positions
        return positions[self._eligible[slate[positions]] | (clicks[positions] > 0)]

    def _attention(self, info: Info) -> Floats:
        """Return the examination probability of each position of the slate that is observed."""
        if isinstance(info, dict) and LOGGED_ATTENTION in info:
            return np.asarray(info[LOGGED_ATTENTION])
        return self.task.attention

    def _top(self, scores: Floats, observation: Observation, order: Ints) -> Ints:
        """Return the k available items of greatest score. Ties go to the first in `order`."""
        return top_available(scores, self._allowed(observation), order, self.task.k)

    def _known_preferences(self, needed_by: str | None = None) -> Floats:
        known = self.task.known_preferences
        if known is None:
            raise InputError(
                f"{needed_by or type(self).__name__} learns from known users, but this task has "
                "none. It needs data in which users have min_ratings and, in SlateClicks-v0, "
                'people="test" (held-out users). For a cold start, use SharedTastes'
            )
        return known

    def _known_likes(self) -> Any:
        self._known_preferences()
        if self.task.known_likes is None:
            raise InputError(
                f"{type(self).__name__} needs known users' ratings, but this task has none. "
                "Give data with ratings in place of preferences, or use PopulationSlate"
            )
        return self.task.known_likes

    def _refuse_unless_replay(self) -> None:
        if "available" not in self.task.observation_space.spaces:
            raise InputError(
                f"{type(self).__name__} is for users who click what they like, once. Use "
                'SlateReplay-v0, which needs data with ratings, or LSBGreedy with prior="known"'
            )
