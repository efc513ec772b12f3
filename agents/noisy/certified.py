"""Our own rule for the greedy guarantee: bound the optimum by the answers, and stop early."""

import math

import numpy as np

from subenv._utils.types import Floats

from .base import Script, _Selector

_ROUNDING = 1e-12


class CertifiedGreedy(_Selector):
    """Noisy greedy that stops querying once confidence bounds certify its approximation ratio.

    With $c_i = (1 - 1/k)^(k-i)$, the margin after i picks is $c_i f(S) - (c_i - 1/e) OPT + ε$. It
    starts at ε or more, and must end at 0 or more. Each pick is the item of greatest lower bound,
    once the bounds show that it uses no more than its share of the margin. It need not be the best
    item, since $OPT - f(S)$ is at most the sum of the k greatest gains. The rule is our own, and
    bounding OPT from the data is the idea of OPIM (Tang et al. 2018). It needs values.

    With probability $1 - δ$, $f(S) ≥ (1 - 1/e) OPT - ε$, unless a `budget` cuts a pick short.
    """

    _needs = "values"

    def _select(self) -> Script[None]:
        k = self.task.k
        epsilon = self.epsilon
        margin = epsilon  # a lower bound on the margin
        value = 0.0  # a lower bound on f(S)
        gap = math.inf  # an upper bound on OPT - f(S)
        upper = np.full(self.task.n_items, math.inf)  # gains only shrink, so these carry over
        for i in range(k):
            c = (1 - 1 / k) ** (k - i - 1)
            free = self._unpicked()
            counts, means, lower = np.zeros((3, self.task.n_items))
            for item in free.tolist():
                yield from self._double(item, counts, means, lower, upper)
            while True:
                best = free[np.lexsort((-means[free], -lower[free]))[0]]
                leaders = free[np.argsort(-upper[free], kind="stable")[:k]]
                gain = lower[best]
                gap = min(gap, upper[leaders].sum())
                next_margin = max(
                    margin + c * (gain - gap / k),
                    epsilon + (value + gain) / math.e - (c - 1 / math.e) * max(gap - gain, 0),
                )
                item = min([best, *leaders], key=counts.__getitem__)
                reserved = min(margin, epsilon) * (k - i - 1) / (k - i)  # for the later picks
                if next_margin >= reserved - _ROUNDING * gap:
                    break
                if counts[item] > self._affordable():
                    best = self._best_unpicked(means)
                    gain = 0.0
                    next_margin = margin - c * gap / k
                    break
                yield from self._double(item, counts, means, lower, upper)
            margin = next_margin
            value += gain
            gap = max(gap - gain, 0)
            yield from self._pick(best)

    def _double(
        self, item: int, counts: Floats, means: Floats, lower: Floats, upper: Floats
    ) -> Script[None]:
        """Double an item's answers. Its bounds hold for all items, picks and counts at once."""
        task = self.task
        more = max(int(counts[item]), 1)
        mean = yield from self.ask(item, more)
        counts[item] += more
        means[item] += (mean - means[item]) * more / counts[item]
        j = math.log2(counts[item])
        events = 2 * task.n_items * task.k * (j + 1) * (j + 2)
        radius = task.noise_bound * math.sqrt(2 * math.log(events / self.delta) / counts[item])
        lower[item] = max(lower[item], means[item] - radius)
        upper[item] = max(min(upper[item], means[item] + radius), 0)
