"""The example on which cumulative greedy fails (Guillory & Bilmes 2011, section 5.1)."""

from typing import Any

import numpy as np

from ..._utils import checks as check
from ...objectives import CappedSum
from ..base import list_length
from .env import RankingEnvironment
from .users import Population


class AdPlacement(RankingEnvironment):
    """`AdPlacement-v0`. Each round's ad needs `goal` clicks: F is $min(clicks, goal) / goal$.

    A common ad, of probability $(n - 1)/n$, gets 1 click from action 0 and the rest from action 1.
    A rare ad gets all its clicks from one of the other actions, drawn uniformly.

    Args:
        n_actions: n, the number of placements.
        goal: n² by default. At most 10⁸, so that one click is more than a rounding error.
        k: the length of a list. n by default.
        shuffle: whether the actions are numbered at random. Otherwise 0, 1, 2, ... is a best list.
        instance_seed: decides that numbering, and has no other effect.
    """

    unit = "placements"

    def __init__(
        self,
        *,
        n_actions: int = 25,
        goal: int | None = None,
        k: int | None = None,
        feedback: str = "bandit",
        shuffle: bool = False,
        instance_seed: int = 0,
        **options: Any,
    ) -> None:
        check.integer("instance_seed", instance_seed, 0)
        n = check.integer("n_actions", n_actions, 3, 10_000)
        goal = check.integer("goal", n**2 if goal is None else goal, 2, 10**8)
        common = np.zeros(n)
        common[:2] = 1 / goal, (goal - 1) / goal
        order = np.arange(n)
        if check.flag("shuffle", shuffle):
            order = np.random.default_rng(instance_seed).permutation(n)
        ads = [CappedSum(common[order]), *(CappedSum(order == action) for action in range(2, n))]
        weights = [(n - 1) / n] + [1 / n / (n - 2)] * (n - 2)
        names = ["broad placement, 1 click", f"broad placement, {goal - 1:,} clicks"]
        names += [f"narrow placement {action}" for action in range(2, n)]
        names = [names[action] for action in order]
        source = "Synthetic ads, as in Guillory & Bilmes 2011, section 5.1"
        k = list_length(k, n, n)
        super().__init__(Population(ads, weights), names, source, k, feedback, **options)
