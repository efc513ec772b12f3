"""What earlier releases pickled of the agents."""

from subenv._restorable import State, upgrades

from .base import BuiltIn
from .noisy.base import _Selector
from .ranking.online import _LearnerPerPosition
from .slates.ranked import RankedBandits


class _AnyAction:
    """The first release kept no record of the action just chosen, so any is taken for it."""

    def __eq__(self, other: object) -> bool:
        return True


@upgrades(_Selector, lacking="_last")
@upgrades(_LearnerPerPosition, lacking="_last")
@upgrades(RankedBandits, lacking="_last")
def _take_any_action(agent: BuiltIn, old: State) -> None:
    old["_last"] = _AnyAction()
