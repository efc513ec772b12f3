"""A hand-made rule for people who tire."""

from subenv import InputError
from subenv import _checks as check
from subenv._types import Floats, Observation, Seed
from subenv.envs.slates.task import SlateTask

from .population import PopulationSlate


class PacedSlate(PopulationSlate):
    """Shows what people like on average, but holds back a topic as this person tires of it.

    It plays the greedy slate for the known people's mean w less `price` × (fatigue / patience)².

    Args:
        price: how much a topic's weight falls as it is about to become boring.
    """

    def __init__(self, task: SlateTask, seed: Seed = None, *, price: float = 0.5) -> None:
        super().__init__(task, seed)
        if "fatigue" not in task.observation_space.spaces:
            raise InputError(
                "PacedSlate is for people who tire. Use SlateSessions-v0, or PopulationSlate"
            )
        self._price = check.number("price", price, 0)

    def _weights(self, observation: Observation) -> Floats:
        return self._mean - self._price * self._by_topic(observation, "fatigue") ** 2
