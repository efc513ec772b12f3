"""Thompson sampling for online ranking, from bandit feedback and stochastic users."""

import numpy as np

from subenv._utils import checks as check
from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs import RANKING
from subenv.envs.ranking.cover_losses import COVERED
from subenv.envs.ranking.task import RankingTask

from ..base import BuiltIn
from .feedback import context_in

_PSEUDOCOUNT = 0.5
"""Jeffreys' prior: half a success and half a failure."""


class ThompsonRanking(BuiltIn):
    """Thompson sampling on each item's relative gain at each position.

    For each context, position and item, s and f start at 1/2, and sum δ and $1 - δ$ over the
    relative gains δ seen, times $2n / (n + 2)$ for n items. Each position gets the unused item of
    greatest $(s + z²/2 + z sqrt(s f / (s + f) + z²/4)) / (s + f + z²)$, with a fresh $z ~ N(0, 1)$.
    That is Wilson's score bound, which stands in for a draw from $Beta(s, f)$.

    It is our own method, and has no regret bound. It learns from any list, so also from late and
    logged feedback. It is slow to notice that an item has changed.
    """

    family = RANKING
    task: RankingTask
    _learns = True

    def __init__(self, task: RankingTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        check.product(k=task.k, items=task.n_items)
        self._sums: dict[bytes, Floats] = {}

    def act(self, observation: Observation) -> Ints:
        gained, missed = self._sums_in(context_in(self.task, "observation", observation))
        return _draw_list(gained, missed, self.rng.standard_normal(gained.shape))

    def _learn(self, items: Ints, coverage: Floats, info: Info) -> None:
        gained, missed = self._sums_in(context_in(self.task, "info", info))
        # Among many items, some lucky draw always explores, and a round can count nearly twice.
        trials = 2 * self.task.n_items / (self.task.n_items + 2)
        _credit(gained, missed, items, coverage.reshape(-1, len(items)), trials)

    def _sums_in(self, context: bytes) -> Floats:
        if context not in self._sums:
            self._sums[context] = np.zeros((2, self.task.k, self.task.n_items))
        return self._sums[context]


@kernel
def _draw_list(gained: Floats, missed: Floats, normals: Floats) -> Ints:
    k, n = gained.shape
    items = np.zeros(k, np.int64)
    free = np.ones(n, np.bool_)
    for position in range(k):
        best = -np.inf
        for item in range(n):
            hits = gained[position, item] + _PSEUDOCOUNT
            misses = missed[position, item] + _PSEUDOCOUNT
            drawn = _score_bound(hits, misses, normals[position, item])
            if drawn > best and free[item]:
                items[position] = item
                best = drawn
        free[items[position]] = False
    return items


@kernel
def _score_bound(hits: float, misses: float, z: float) -> float:
    """Return the rate from which the observed mean lies z deviations away (Wilson 1927).

    For a normal z this is much like a draw from a Beta, and far quicker. Unlike a Gaussian around
    the mean, it still explores an item that began badly.
    """
    count = hits + misses
    spread = np.sqrt(hits * misses / count + z * z / 4)
    return float((hits + z * z / 2 + z * spread) / (count + z * z))


@kernel
def _credit(gained: Floats, missed: Floats, items: Ints, coverages: Floats, trials: float) -> None:
    """Each position up to the cover counts as some trials of its item's relative gain."""
    for coverage in coverages:
        before = 0.0
        for position, item in enumerate(items):
            if before >= COVERED:
                break
            gain = max(coverage[position] - before, 0.0) / (1 - before)
            gained[position, item] += trials * gain
            missed[position, item] += trials * (1 - gain)
            before = coverage[position]
