"""The benchmark for regret."""

from subenv._types import Ints, Observation
from subenv.envs.slates.task import SlateOracle

from .base import _SlateAgent


class GreedySlate(_SlateAgent):
    """Shows the greedy slate for the user's true preferences."""

    needs_oracle = True
    oracle: SlateOracle

    def act(self, observation: Observation) -> Ints:
        return self.oracle.greedy_slate()
