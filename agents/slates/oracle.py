"""The benchmark for regret."""

from subenv._types import Ints, Observation
from subenv.envs.slates.task import SlateOracle

from .base import _SlateAgent


class GreedySlate(_SlateAgent):
    """Knows the person's true tastes, and fills each position with the best item for them.

    In a replay it shows what they like.
    """

    needs_oracle = True
    oracle: SlateOracle

    def act(self, observation: Observation) -> Ints:
        return self.oracle.greedy_slate(self._available(observation))
