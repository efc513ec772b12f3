"""EASE, the item-to-item linear autoencoder of Steck (2019)."""

from functools import lru_cache
from typing import Any

import numpy as np
from scipy import linalg

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.immutable import Shared
from subenv._utils.pickling import Restorable
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs.slates.task import SlateTask

from .base import _SlateAgent

_MAX_MATRIX_SIDE = 15_000
"""The side of the largest matrix that is inverted."""
_MAX_CACHED_WEIGHTS = 2 * 10**6
"""The most numbers of B that are cached."""


class Ease(_SlateAgent):
    """EASE: item-to-item collaborative filtering by a linear autoencoder of the known likes.

    With X the known users' likes, $G = (XᵀX + λI)⁻¹$ and $B = I - G / diag(G)$ by column (Steck
    2019). It shows the top items by $Σ B[i, a]$ over the items i that this user has clicked.
    Popularity breaks ties. It does not explore, and has no regret bound.

    Args:
        regularisation: λ, the ridge penalty.
    """

    _learns = True

    def __init__(
        self, task: SlateTask, seed: Seed = None, *, regularisation: float = 500.0
    ) -> None:
        super().__init__(task, seed)
        self._refuse_unless_replay()
        like_counts = self._known_likes().sum(axis=0)
        self._model = _model(task, check.number("regularisation", regularisation, 1e-6))
        shuffled = self.rng.permutation(task.n_items)
        self._order = shuffled[np.argsort(-like_counts[shuffled], kind="stable")]
        self._forget()

    def _forget(self) -> None:
        self._scores = np.zeros(self.task.n_items)
        self._clicked = set[int]()

    def act(self, observation: Observation) -> Ints:
        return self._top(self._scores.round(12), observation, self._items_in_order())

    def _learn(self, slate: Ints, clicks: Floats, info: Info) -> None:
        for item in set(slate[clicks > 0].tolist()) - self._clicked:
            self._scores += self._model.row(item)
            self._clicked.add(item)


class _Model(Shared, Restorable):
    """EASE's weights B, a row at a time.

    With fewer users than items, G comes from the smaller inverse, by Woodbury's identity.
    """

    def __init__(self, likes: Any, regularisation: float) -> None:
        n_users, n = likes.shape
        side = min(n_users, n)
        if side > _MAX_MATRIX_SIDE or side * n > _MAX_MATRIX_SIDE**2:
            raise InputError(
                f"Ease would hold a table of {side:,} × {n:,} numbers. Lower n_items to "
                f"{_MAX_MATRIX_SIDE:,} or fewer"
            )
        self._by_users = n_users < n
        gram = (likes @ likes.T if self._by_users else likes.T @ likes).toarray(order="F")
        gram[np.diag_indices_from(gram)] += regularisation
        if self._by_users:  # λG = I - ZᵀZ
            lower = linalg.cholesky(gram, lower=True, overwrite_a=True)
            self._table = linalg.solve_triangular(lower, likes.toarray(), lower=True)
            self._diagonal = 1 - np.einsum("ij,ij->j", self._table, self._table)
        else:
            self._table = linalg.inv(gram, overwrite_a=True)
            self._diagonal = self._table.diagonal()

    def row(self, item: int) -> Floats:
        """Return a row of B. The first that are asked for are cached: popular items recur."""
        cache: dict[int, Floats] = vars(self).setdefault("_rows", {})
        if item in cache:
            return cache[item]
        column = self._table[:, item]
        row: Floats = (column @ self._table if self._by_users else -column) / self._diagonal
        row[item] = 0.0
        if len(cache) * len(row) < _MAX_CACHED_WEIGHTS:
            cache[item] = row
        return row


@lru_cache(maxsize=2)
def _model(task: SlateTask, regularisation: float) -> _Model:
    return _Model(task.known_likes, regularisation)
