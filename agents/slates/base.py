"""What the slate agents share."""

from typing import ClassVar

from subenv import InputError
from subenv._types import Seed
from subenv.envs import SLATES
from subenv.envs.slates.task import SlateOracle, SlateTask

from ..base import BuiltIn

_FITTING = {"independent": "LSBGreedy", "cascade": "CascadeLSB, CascadeKLUCB"}


class _SlateAgent(BuiltIn):
    family = SLATES
    task: SlateTask
    _click_model: ClassVar[str | None] = None
    """The one that the agent needs, or None for either."""

    def __init__(
        self, task: SlateTask, seed: Seed = None, *, oracle: SlateOracle | None = None
    ) -> None:
        super().__init__(task, seed, oracle=oracle)
        if self._click_model not in (None, task.click_model):
            raise InputError(
                f'{type(self).__name__} needs click_model="{self._click_model}", but this task '
                f'has "{task.click_model}". These fit it: {_FITTING[task.click_model]}, '
                "LSBThompson, EpsilonGreedy, LinUCB, RankedBandits"
            )
