"""CascadeKL-UCB, the cascading bandit of Kveton et al. (2015)."""

import numpy as np

from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs.slates.task import SlateTask

from .base import _SlateAgent

_BISECTIONS = 40


class CascadeKLUCB(_SlateAgent):
    """Cascading bandit with a KL-UCB index for each item, and no use of topics.

    It shows the top items by $max{q : N_a kl(mean_a, q) <= ln t + 3 ln ln t}$, where item a was
    examined $N_a$ times by round t (Kveton et al. 2015). Unseen items come first.

    The paper's analysis assumes that items attract independently, so it does not cover items that
    share topics.
    """

    _click_model = "cascade"
    _learns = True

    def __init__(self, task: SlateTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        self._shuffle_ties()
        self._forget()

    def _forget(self) -> None:
        self._round = 1
        self._counts = np.zeros(self.task.n_items)
        self._clicks = np.zeros(self.task.n_items)

    def act(self, observation: Observation) -> Ints:
        log_t = np.log(max(self._round, 3))
        level = log_t + 3 * np.log(log_t)
        items = self._items_in_order()
        unavailable = items[:0]
        available = self._available(observation)
        if available is not None:
            unavailable = items[~available[items]]
            items = items[available[items]]
        k = min(self.task.k, len(items))
        if k:
            items = items[top_by_bound(self._clicks[items], self._counts[items], level, k)]
        return np.append(items, unavailable[: self.task.k - k])

    def _learn(self, slate: Ints, clicks: Floats, info: Info) -> None:
        examined = self._examined(slate, clicks)
        seen = slate[examined]
        np.add.at(self._counts, seen, 1)
        np.add.at(self._clicks, seen, clicks[examined])
        self._round += 1


@kernel
def top_by_bound(clicks: Floats, counts: Floats, level: float, k: int) -> Ints:
    """Return the k items of greatest bound. Only those that can pass the k-th need their own."""
    items = np.zeros(k, np.int64)
    bounds = np.full(k, -1.0)
    for item, count in enumerate(counts):
        if bounds[-1] == np.inf:
            break
        bound = np.inf
        if count > 0:
            mean = clicks[item] / count
            if mean <= bounds[-1] and count * _kl(mean, bounds[-1]) > level:
                continue
            bound = _upper_bound(mean, level / count)
        if bound > bounds[-1]:
            slot = k - 1
            while slot > 0 and bound > bounds[slot - 1]:
                items[slot] = items[slot - 1]
                bounds[slot] = bounds[slot - 1]
                slot -= 1
            items[slot] = item
            bounds[slot] = bound
    return items


@kernel
def _upper_bound(mean: float, divergence: float) -> float:
    low = mean
    high = 1.0
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        if _kl(mean, middle) <= divergence:
            low = middle
        else:
            high = middle
    return high


@kernel
def _kl(p: float, q: float) -> float:
    hit = p * np.log(p / q) if p > 0 else 0.0
    miss = (1 - p) * np.log((1 - p) / (1 - q)) if p < 1 else 0.0
    return float(hit + miss)
