"""The oracle agent, against which regret is measured."""

from subenv import InputError
from subenv._utils.types import Ints, Observation, Seed
from subenv.envs.slates.oracle import SlateOracle
from subenv.envs.slates.task import SlateTask

from .base import _SlateAgent


class GreedySlate(_SlateAgent):
    """Oracle baseline: the greedy slate for the user's true preferences.

    It fills each position with $argmax w·x(a|S)$, for the true preferences w and the topic coverage
    $x(a|S)$ that item a adds to the items S above it. In a replay it shows what the user likes.

    Where the expected reward is $w·Σ x(a|S)$, as with independent clicks and no position bias, it
    gets at least $1 - 1/e$ of the best slate's (Nemhauser, Wolsey & Fisher 1978). It is not
    optimal, so regret against it can be negative.
    """

    needs_oracle = True
    oracle: SlateOracle

    def __init__(
        self, task: SlateTask, seed: Seed = None, *, oracle: SlateOracle | None = None
    ) -> None:
        super().__init__(task, seed, oracle=oracle)
        if not hasattr(oracle, "greedy_slate"):
            raise InputError(
                "GreedySlate cannot read the preferences of a custom Person. Give an agent of "
                "your own needs_oracle = True, and let it read oracle.person"
            )

    def act(self, observation: Observation) -> Ints:
        return self.oracle.greedy_slate(self._available(observation))
