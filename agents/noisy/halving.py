"""Greedy on a fixed budget, with each pick made by sequential halving."""

import numpy as np

from subenv import InputError
from subenv._utils.types import Floats, Ints, Seed
from subenv.envs.noisy.task import MOST_DOUBLINGS, NoisyTask

from .base import Script, _Selector

_PAIRINGS = 16
"""With more pairings than twice this in a stage, each pair is asked several times in one step."""


class HalvingGreedy(_Selector):
    """Fixed-budget noisy greedy: each pick is made by sequential halving.

    A pick among n items has ⌈log₂ n⌉ stages. Each queries all survivors equally, and keeps the
    better half (Karnin, Koren & Somekh 2013). With preferences, the survivors are paired at random,
    and each answer counts for both.

    Its use within greedy is our own. It needs neither a noise bound nor β, and claims no bound on
    $f(S)$.

    Args:
        budget: the most queries to spend. It must be given.
        batch: false asks one query a step.
    """

    def __init__(
        self, task: NoisyTask, seed: Seed = None, *, budget: int | None = None, batch: bool = True
    ) -> None:
        super().__init__(task, seed, budget=budget, batch=batch)
        if budget is None:
            raise InputError(f"HalvingGreedy needs a budget, of at least {self._least_budget():,}")
        self.upcoming: list[tuple[int, int]] = []
        """The pairs that this stage has still to ask about, which many could answer at once."""

    def _select(self) -> Script[None]:
        for pick in range(self.task.k):
            limit = self.queries + _share(
                self._budget - self.queries, _least_by_pick(self.task)[pick:]
            )
            survivors = self._unpicked()
            scores, counts = np.zeros((2, self.task.n_items))
            while len(survivors) > 1:
                share = _share(limit - self.queries, _least_by_stage(self.task, len(survivors)))
                if self.task.feedback == "values":
                    ranked = yield from self._by_values(survivors, share, scores, counts)
                else:
                    ranked = yield from self._by_preferences(survivors, share, scores)
                survivors = ranked[: (len(ranked) + 1) // 2]
            yield from self._pick(survivors[0])

    def _by_values(self, items: Ints, share: int, sums: Floats, counts: Floats) -> Script[Ints]:
        """Rank by the mean of all of this pick's answers."""
        each = share // len(items)
        for item in items.tolist():
            sums[item] += each * (yield from self.ask(item, each))
        counts[items] += each
        return items[np.argsort(-sums[items] / counts[items], kind="stable")]

    def _by_preferences(self, items: Ints, share: int, scores: Floats) -> Script[Ints]:
        """Rank the unbeaten first, and then by wins less losses, with half of the score before."""
        pairings = share // ((len(items) + 1) // 2)
        doublings = (pairings // _PAIRINGS).bit_length() - 1 if self._batch else 0
        times = 1 << min(max(doublings, 0), MOST_DOUBLINGS)
        self.upcoming = list(self._recorded_draw(lambda: self._pairs(items, share // times)))
        beaten = np.zeros(len(scores), bool)
        scores /= 2
        while self.upcoming:
            item, other = self.upcoming[-1]
            won = yield self.task.compare(item, other, times)
            self.upcoming.pop()
            self.queries += times
            net_wins = times * (2 * won - 1)
            scores[item] += net_wins
            scores[other] -= net_wins
            beaten[item] |= won < 1
            beaten[other] |= won > 0
        return items[np.lexsort((-scores[items], beaten[items]))]

    def _pairs(self, items: Ints, count: int) -> list[tuple[int, int]]:
        """Pair all items, again and again. Of an odd number, one is in two pairs."""
        pairs: list[tuple[int, int]] = []
        while len(pairs) < count:
            order = self.rng.permutation(items).tolist()
            pairs += zip(order[::2], [*order[1::2], order[0]], strict=False)
        return pairs[:count][::-1]

    @staticmethod
    def least_budget(task: NoisyTask) -> int:
        return sum(_least_by_pick(task))

    def _least_budget(self) -> int:
        return self.least_budget(self.task)


def _least_by_pick(task: NoisyTask) -> list[int]:
    """Return the fewest queries of each pick."""
    return [sum(_least_by_stage(task, task.n_items - pick)) for pick in range(task.k)]


def _least_by_stage(task: NoisyTask, survivors: int) -> list[int]:
    """Return the queries that ask about each survivor once, in each stage from here on."""
    if survivors <= 1:
        return []
    half = (survivors + 1) // 2
    return [survivors if task.feedback == "values" else half, *_least_by_stage(task, half)]


def _share(total: float, least: list[int]) -> int:
    """Return the first part of a total. Each gets its least, and an equal share of the rest."""
    return least[0] + int(total - sum(least)) // len(least)
