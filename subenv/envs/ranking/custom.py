"""Online ranking with the user's own objectives."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.errors import InputError, warn
from ...objectives import Objective, SetCoverage
from ..base import list_length
from .env import RankingEnvironment
from .users import Population, Script, memorisation_warning, warn_if_unscaled

_PAGES = {
    "front page": {"politics", "sport"},
    "match report": {"sport"},
    "markets": {"business", "politics"},
    "gadgets": {"science", "business"},
    "reviews": {"arts"},
    "weekend": {"arts", "travel"},
    "space": {"science"},
    "city guide": {"travel"},
}
_READERS = {
    ("politics", "business"): 0.3,
    ("sport",): 0.25,
    ("science", "arts"): 0.2,
    ("travel", "arts", "politics"): 0.15,
    ("science", "sport", "business"): 0.1,
}


class Ranking(RankingEnvironment):
    """`Ranking-v0`. Online ranking, or min-sum submodular cover, on objectives of your own.

    Each round the agent lists items, and a user is drawn. The user has a submodular objective $F$,
    and is covered by the first $i$ items $S_i$ once $F(S_i) ≥ 1$. The least such $i$ is the cover
    time (Guillory & Bilmes 2011). By default, synthetic readers look through eight pages for their
    topics.

    Args:
        objectives: a list to draw from, each scaled so that 1 means covered. Or a callable
            `(round, rng)` that returns one objective, for drifting and adversarial sequences.
        weights: how often each objective of the list is drawn. Equal by default.
        contexts: a label, or a vector of numbers, for each objective of the list. Many should
            share each one, or agents can memorise the users.
        item_names: for reports. Without them, a callable is tried once to count the items.
        k: the length of a list. All the items by default.
        instance_seed: has no effect, since nothing in the instance is random.
    """

    def __init__(
        self,
        *,
        objectives: Sequence[Objective]
        | Callable[[int, np.random.Generator], Objective]
        | None = None,
        weights: ArrayLike | None = None,
        contexts: ArrayLike | None = None,
        item_names: Sequence[str] | None = None,
        k: int | None = None,
        feedback: str = "full",
        instance_seed: int = 0,
        **options: Any,
    ) -> None:
        check.integer("instance_seed", instance_seed, 0)
        source = "Your own objectives"
        if objectives is None:
            source = "Synthetic readers of eight pages"
            objectives = [_reader(topics) for topics in _READERS]
            weights = list(_READERS.values()) if weights is None else weights
            item_names = list(_PAGES) if item_names is None else item_names
        users: Population | Script
        if isinstance(objectives, Objective) or not callable(objectives):
            users = Population(objectives, weights, contexts)
            warn_if_unscaled(users.objectives)
        elif weights is None and contexts is None:
            named = None if item_names is None else check.listed("item_names", item_names, "names")
            users = Script(objectives, None if named is None else len(named))
        else:
            raise InputError("weights and contexts go with a list of objectives, not a callable")
        names = check.names("item_names", item_names, users.n_items, "item")
        k = list_length(k, users.n_items, users.n_items)
        super().__init__(users, names, source, k, feedback, **options)
        warning = memorisation_warning(users)
        if warning:
            warn(warning)

    def remarks(self) -> list[str]:
        warning = memorisation_warning(self.users)
        return [f"The option {warning}."] if warning else []


def _reader(topics: Sequence[str]) -> Objective:
    wanted = [page & set(topics) for page in _PAGES.values()]
    return SetCoverage(wanted, dict.fromkeys(topics, 1 / len(topics)))
