"""Greedy with linear structure, after Chen & Crawford (2024). The constants are reconstructed."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from subenv._utils.types import Floats, Ints, Seed
from subenv.envs.noisy.task import NoisyTask

from ..ridge import Ridge
from .base import Script, _Selector
from .linear_model import LinearModel, checked_options


class LinearGreedy(_Selector):
    """Linear Greedy (LG): each pick is a best-arm identification in a linear bandit over topics.

    With i the best item by a ridge estimate ŵ, it queries until
    $max_j (x_j - x_i)·ŵ + width(x_j - x_i) ≤ ε / k$, and picks i. Here x is an item's marginal
    topic coverage, and width is that of ŵ's confidence ellipsoid (Chen & Crawford 2024, with
    reconstructed constants).

    With probability $1 - δ$, $f(S) ≥ (1 - 1/e) OPT - ε$, unless a `budget` cuts a pick short.

    Args:
        allocation: "lp" may ask about any feature vector so far, and "direct" only about those two.
        regularisation: λ, the ridge penalty.
    """

    _needs = "features"

    def __init__(
        self,
        task: NoisyTask,
        seed: Seed = None,
        *,
        allocation: str = "lp",
        regularisation: float = 1.0,
        **options: Any,
    ) -> None:
        super().__init__(task, seed, **options)
        self._model_options = checked_options(allocation, regularisation)

    def _select(self) -> Script[None]:
        model = LinearModel(self, self.delta, *self._model_options)
        for _ in range(self.task.k):
            items = self._unpicked()
            for item in items:
                yield from model.ask(item, 1)
            x = model.features[items]
            while True:
                best, rival, gap = closest_rival(x, model.estimate(x), model.width)
                if gap <= self.epsilon / self.task.k or not self._affordable():
                    break
                yield from model.shrink(int(items[best]), less=int(items[rival]))
            yield from self._pick(items[best])


class StaticLinearGreedy(_Selector):
    """Linear greedy with a static allocation of queries (LBSS), which ignores the answers.

    For each pick it starts afresh, queries each item once, and then always $argmax xᵀA⁺x$, where
    $A = Σ x xᵀ$. It stops by `LinearGreedy`'s rule (Chen & Crawford 2024, with reconstructed
    constants).

    With probability $1 - δ$, $f(S) ≥ (1 - 1/e) OPT - ε$, unless a `budget` cuts a pick short.
    """

    _needs = "features"

    def _select(self) -> Script[None]:
        for _ in range(self.task.k):
            items = self._unpicked()
            best = yield from self._best(items)
            yield from self._pick(items[best])

    def _best(self, items: Ints) -> Script[int]:
        # In these coordinates Σ x xᵀ = I once each item has had one answer. So a ridge with λ = 1
        # that is given only those answers' Σ r x is plain least squares, and its inverse is A⁺.
        features = self.task.features(self.picks)[items]
        x = np.linalg.svd(features, full_matrices=False)[0][:, : np.linalg.matrix_rank(features)]
        x = np.ascontiguousarray(x)
        counts = np.ones(len(items))
        first = np.empty(len(items))
        for i, item in enumerate(items):
            first[i] = yield from self.ask(item)
        ridge = Ridge(x.shape[1], moments=first @ x)
        n = self.task.n_items
        k = self.task.k
        noise = self.task.noise_bound

        def width(y: Floats) -> Floats:
            events = math.pi**2 * counts.sum() ** 2 * n**2 * k / 6
            return noise * math.sqrt(2 * math.log(events / self.delta)) * ridge.norms(y)

        while True:
            best, _, gap = closest_rival(x, x @ ridge.weights, width)
            if gap <= self.epsilon / k or not self._affordable():
                return best
            i = int(ridge.norms(x).argmax())
            batch = self.next_batch(counts[i])
            answer = yield from self.ask(items[i], batch)
            ridge.add(x[i : i + 1], np.array([answer]), batch)
            counts[i] += batch


def closest_rival(
    x: Floats, estimates: Floats, width: Callable[[Floats], Floats]
) -> tuple[int, int, float]:
    """Return the best row, the other that could exceed it by most, and by how much."""
    best = int(estimates.argmax())
    gaps = estimates - estimates[best] + width(x - x[best])
    gaps[best] = -np.inf
    return best, int(gaps.argmax()), float(gaps.max())
