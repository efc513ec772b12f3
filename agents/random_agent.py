"""The baseline that learns nothing."""

from typing import Any

from subenv._types import Observation

from .base import BuiltIn


class RandomAgent(BuiltIn):
    """Chooses uniformly, without repeats and within the mask."""

    def act(self, observation: Observation) -> Any:
        return self.task.random_action(observation, self.rng)
