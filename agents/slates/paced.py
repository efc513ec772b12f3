"""A heuristic that paces topics against user fatigue."""

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Floats, Observation, Seed
from subenv.envs.slates.task import SlateTask

from .baselines import PopulationSlate


class PacedSlate(PopulationSlate):
    """Fatigue-aware baseline: the greedy slate for the mean user, less a penalty on tiring topics.

    It fills each position with $argmax v·x(a|S)$, where
    $v = w + floor - price × (fatigue / patience)^(power)$, and w is the known users' mean
    preferences. It is our own heuristic, with no guarantee.

    Args:
        price: how much a topic's weight falls as it is about to become boring.
        power: the higher, the later a topic is held back.
        floor: is added to each weight, so that the topics that few users like take a share.
    """

    _power = 2.0
    _floor = 0.0

    def __init__(
        self,
        task: SlateTask,
        seed: Seed = None,
        *,
        price: float = 0.5,
        power: float = 2.0,
        floor: float = 0.0,
    ) -> None:
        super().__init__(task, seed)
        if "fatigue" not in task.observation_space.spaces:
            raise InputError(
                "PacedSlate is for users with fatigue. Use SlateSessions-v0, or PopulationSlate"
            )
        self._price = check.number("price", price, 0)
        self._power = check.positive("power", power)
        self._floor = check.number("floor", floor, 0)

    def _weights(self, observation: Observation) -> Floats:
        fatigue = self._by_topic(observation, "fatigue")
        return self._mean + self._floor - self._price * fatigue**self._power
