"""What ranking agents may know, and what only the offline ones may."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import ArrayLike

from ..._utils.errors import InputError
from ..._utils.pickling import Restorable
from ..._utils.types import Floats, Ints
from ...objectives import Objective
from .. import RANKING
from ..task import ListTask
from .cover_losses import GainRule
from .users import Population, Round, Script

Expert = Callable[[Any], ArrayLike]
"""Takes the round's context, and returns a ranking of items or a distribution over them."""


@dataclass(frozen=True, kw_only=True, eq=False)
class RankingTask(ListTask):
    """What an agent knows of an online ranking problem."""

    family = RANKING
    feedback: str
    loss: str
    per_round: int
    experts: tuple[Expert, ...] = field(repr=False)
    """Functions from a context to a ranking or a distribution, for Exp4. There may be none."""


class RankingOracle(Restorable):
    """The coming round, and the distribution that it was drawn from."""

    def __init__(self, users: Population | Script, k: int) -> None:
        self._users = users
        self._k = k
        self.coming = Round(0, ())

    @property
    def objectives(self) -> tuple[Objective, ...]:
        """The objectives on which the next list will be scored."""
        return self.coming.objectives

    def distribution(self) -> tuple[list[Objective], Floats]:
        """Return the objectives of the coming round's context, and their probabilities."""
        return self.population().distribution(self.coming.context)

    def offline_list(self, rule: GainRule) -> Ints:
        return self.population().offline_list(rule, self.coming.context, self._k)

    def population(self) -> Population:
        if not isinstance(self._users, Population):
            raise InputError(
                "an offline agent needs a distribution, but these objectives come from a callable. "
                "Give a list of objectives, or use FollowTheLeader or an online agent"
            )
        return self._users
