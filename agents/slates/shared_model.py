"""`SharedTastes`: online collaborative filtering, with one model that all users share."""

import numpy as np

from subenv._utils import checks as check
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs.slates.task import SlateTask
from subenv.envs.slates.users.state import Examined

from .item_counts import _SharedModelAgent
from .online_ppca import OnlinePPCA

_MAX_HISTORY = 200
"""The most impressions from which a user's factors are inferred. The latest are kept."""
_NO_HISTORY = Examined(np.arange(0), np.zeros(0), np.zeros(0))


class SharedTastes(_SharedModelAgent):
    """Online collaborative filtering by probabilistic PCA, learned from all users' clicks.

    It shows the top items by $p_a + f_a·E[z] + α sd(p_a)$. Each item's click rate $p_a$ and factors
    $f_a$ come from the known users' likes, if there are any, and from every user since, by
    incremental EM (Neal & Hinton 1998). The current user's factors $z ~ N(0, I)$ are inferred from
    their own clicks. Unless α is 0, a further bonus gives up to about 1% of the impressions to
    untried items.

    It is our own method, and has no regret bound.

    Args:
        alpha: α, the weight of the exploration bonus.
    """

    crowd: OnlinePPCA

    def __init__(self, task: SlateTask, seed: Seed = None, *, alpha: float = 0.75) -> None:
        super().__init__(task, seed)
        self._alpha = check.number("alpha", alpha, 0)
        self._own = _NO_HISTORY
        self._counted = 0

    def _new_shared_model(self) -> OnlinePPCA:
        return OnlinePPCA(self.task)

    def _forget(self) -> None:
        self._update_shared_model()
        self._own = _NO_HISTORY
        self._counted = 0

    def act(self, observation: Observation) -> Ints:
        scores = self.crowd.attraction(self._own)
        if self._alpha:
            scores += self._alpha * self.crowd.deviations + self.crowd.untried_bonus
        return self._top(scores.round(9), observation, self._items_in_order())

    def _learn(self, slate: Ints, clicks: Floats, info: Info) -> None:
        parts = zip(self._own, self._seen(slate, clicks, info), strict=True)
        self._own = Examined._make(map(np.concatenate, parts))
        if len(self._own.items) > _MAX_HISTORY:
            self._update_shared_model()
            self._counted = _MAX_HISTORY // 2
            self._own = Examined._make(part[-self._counted :] for part in self._own)

    def _update_shared_model(self) -> None:
        """Pass on the current user's impressions. The first `_counted` were passed on before."""
        if self._updates_shared_model and len(self._own.items) > self._counted:
            is_new = (np.arange(len(self._own.items)) >= self._counted).astype(float)
            self.crowd.take(self._own, is_new, is_new * self._own.clicks)
