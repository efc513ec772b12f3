"""The baseline that learns nothing."""

from typing import Any

from subenv import Agent
from subenv._types import Observation


class RandomAgent(Agent):
    """Chooses uniformly, without repeats and within the mask."""

    def act(self, observation: Observation) -> Any:
        return self.task.random_action(observation, self.rng)
