"""Threshold greedy, after Chen & Crawford (2024). The constants are reconstructed."""

import math
from abc import abstractmethod
from typing import Any

import numpy as np

from subenv._utils import checks as check
from subenv._utils.types import Floats, Seed
from subenv.envs.noisy.task import NoisyTask

from .base import Script, _Selector
from .linear_model import LinearModel, checked_options

_MAX_ALPHA = 0.44
_BATCH_DIGITS = 5
"""Rounding a count up to so many binary digits saves steps, and adds under 1/16."""


class _FallingThreshold(_Selector):
    """Threshold greedy: picks each item whose gain clears a threshold that falls by 1 - α.

    With probability $1 - δ$, $f(S) ≥ (1 - 1/e - α) OPT - ε$.
    """

    def __init__(
        self, task: NoisyTask, seed: Seed = None, *, alpha: float = 0.1, **options: Any
    ) -> None:
        super().__init__(task, seed, **options)
        self._alpha = check.number("alpha", check.positive("alpha", alpha), 0, _MAX_ALPHA)
        self._precision = self.epsilon / (2 * task.k)  # ε₁

    def _select(self) -> Script[None]:
        k = self.task.k
        threshold = best_single = yield from self._opening()
        while threshold > self._alpha * best_single / k and len(self.picks) < k:
            for item in self._unpicked().tolist():
                if len(self.picks) < k and item not in self.picks:
                    yield from self._consider(item, threshold)
            threshold *= 1 - self._alpha
        while len(self.picks) < k:
            yield from self._pick(self._best_unpicked(self._estimates()))

    def _consider(self, item: int, threshold: float) -> Script[None]:
        """Pick the item if it clears. If this pick's budget runs out, pick the best estimate."""
        clears = False
        if self._affordable():
            clears = yield from self._clears(item, threshold)
        if clears:
            yield from self._pick(item)
        elif not self._affordable():
            yield from self._pick(self._best_unpicked(self._estimates()))

    def _enough(self, tests: float) -> int:
        """Return the answers that make each of some means right within ε₁, but for δ/2 in all.

        With a budget, return at most an item's even part of this pick's share.
        """
        spread = 2 * (self.task.noise_bound / self._precision) ** 2
        needed = math.ceil(spread * math.log(4 * tests / self.delta))
        if self._batch:
            unit = 1 << max(needed.bit_length() - _BATCH_DIGITS, 0)
            needed = -(-needed // unit) * unit
        even = self._budget / self.task.k / self.task.n_items
        return max(1, int(min(needed, even, self._affordable())))

    @abstractmethod
    def _opening(self) -> Script[float]:
        """Return g, the best single value, within ε₁."""

    @abstractmethod
    def _clears(self, item: int, threshold: float) -> Script[bool]: ...

    @abstractmethod
    def _estimates(self) -> Floats: ...


class ThresholdGreedy(_FallingThreshold):
    """Threshold greedy (TG) that estimates each marginal gain from fresh samples.

    With g the best single value, the threshold runs through $g, g (1 - α), ...$ down to $α g / k$.
    An item is picked if the mean of $(2R² / ε₁²) ln(4 n h / δ)$ fresh answers reaches it, where R
    bounds the noise, $ε₁ = ε / 2k$, and h counts the thresholds (Chen & Crawford 2024, with
    reconstructed constants).

    With probability $1 - δ$, $f(S) ≥ (1 - 1/e - α) OPT - ε$, unless a `budget` limits the answers.

    Args:
        alpha: the share by which the threshold falls, at most 0.44.
    """

    _needs = "values"

    def _opening(self) -> Script[float]:
        n = self.task.n_items
        self._means = np.empty(n)
        for item in self._unpicked():
            self._means[item] = yield from self.ask(item, self._enough(n))
        return float(self._means.max())

    def _clears(self, item: int, threshold: float) -> Script[bool]:
        n_thresholds = math.ceil(math.log(self._alpha / self.task.k) / math.log1p(-self._alpha))
        self._means[item] = yield from self.ask(
            item, self._enough(self.task.n_items * n_thresholds)
        )
        return bool(self._means[item] >= threshold)

    def _estimates(self) -> Floats:
        return self._means


class LinTG(_FallingThreshold):
    """Linear Threshold Greedy: tests each marginal gain with one linear estimate over topics.

    With g the best single value, the threshold τ runs through $g, g (1 - α), ...$ down to
    $α g / k$. For each item it queries until $x·ŵ - width(x) ≥ τ - ε / 2k$, and picks it, or
    $x·ŵ + width(x) ≤ τ + ε / 2k$, and passes. x, ŵ and width are as in `LinearGreedy` (Chen &
    Crawford 2024, with reconstructed constants).

    With probability $1 - δ$, $f(S) ≥ (1 - 1/e - α) OPT - ε$, unless a `budget` limits the answers.

    Args:
        allocation: "lp", or "direct", which is the paper's LinTG-H.
        opening: "linear" finds the best single value with the estimate. "paper" samples each item.
        alpha: the share by which the threshold falls, at most 0.44.
        regularisation: λ, the ridge penalty.
    """

    _needs = "features"

    def __init__(
        self,
        task: NoisyTask,
        seed: Seed = None,
        *,
        allocation: str = "lp",
        opening: str = "linear",
        regularisation: float = 1.0,
        **options: Any,
    ) -> None:
        super().__init__(task, seed, **options)
        self._model_options = checked_options(allocation, regularisation)
        self._as_published = check.one_of("opening", opening, ["linear", "paper"]) == "paper"

    def _opening(self) -> Script[float]:
        delta = self.delta / 2 if self._as_published else self.delta
        model = self._model = LinearModel(self, delta, *self._model_options)
        if self._as_published:
            n = self.task.n_items
            means = np.empty(n)
            for item in self._unpicked():
                means[item] = yield from model.ask(item, self._enough(n))
            return float(means.max())
        while True:
            estimates = model.estimate(model.features)
            widths = model.width(model.features)
            upper = estimates + widths
            lower = estimates - widths
            if upper.max() - lower.max() <= 2 * self._precision or not self._affordable():
                return float(upper.max() + lower.max()) / 2
            yield from model.ask(self._best_unpicked(upper))

    def _clears(self, item: int, threshold: float) -> Script[bool]:
        model = self._model
        x = self._model.features[item]
        yield from model.ask(item, 1)
        while True:
            estimate = model.estimate(x)
            width = model.width(x)
            if estimate - width >= threshold - self._precision:
                return True
            if estimate + width <= threshold + self._precision or not self._affordable():
                return False
            yield from model.shrink(item)

    def _estimates(self) -> Floats:
        return self._model.estimate(self._model.features)
