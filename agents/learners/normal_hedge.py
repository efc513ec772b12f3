"""Weights from each choice's regret, with no learning rate (Chaudhuri, Freund & Hsu 2009)."""

import numpy as np

from subenv._utils.jit import kernel
from subenv._utils.types import Floats

from .base import Learner, expectation

_MAX_NEWTON_STEPS = 50
_LAST_STEP = 1e-6
"""Convergence is quadratic, so after a step this small the error is about 1e-12."""


class NormalHedge(Learner):
    """NormalHedge: weights from each choice's regret, with no learning rate.

    R sums $h - l$. With $r = max(R, 0) / max R$, $p ∝ r exp(s r²)$, where s solves
    $mean exp(s r²) = e$ (Chaudhuri, Freund & Hsu 2009). It is uniform while no R is positive.

    Regret grows as $sqrt(3 T (1 + ln N))$.
    """

    _fixed_scale = False

    def start(self) -> None:
        self._regrets = np.zeros_like(self.probabilities)

    def learn(self, losses: Floats) -> None:
        _normal_hedge(self.probabilities, self._regrets, losses, self._fixed_scale)


class NormalHedgeFixed(NormalHedge):
    """NormalHedge with a fixed scale, which commits to a leader sooner.

    $p ∝ R₊ exp(R₊² / 2)$, where R sums $h - l$ and $R₊ = max(R, 0)$. It is the variant of Guillory
    & Bilmes (2011), and has no guarantee.
    """

    _fixed_scale = True


@kernel
def _normal_hedge(p: Floats, regrets: Floats, losses: Floats, fixed_scale: bool) -> None:
    n = p.shape[1]
    ahead = np.empty(n, np.int64)  # the choices of positive regret, soon few
    r = np.empty(n)
    for copy, loss in enumerate(losses):
        expected = expectation(p[copy], loss)
        count = 0
        top = 0.0
        for i in range(n):
            regrets[copy, i] += expected - loss[i]
            if regrets[copy, i] > 0:
                ahead[count] = i
                r[count] = regrets[copy, i]
                count += 1
                top = max(top, regrets[copy, i])
        if count == 0:
            p[copy] = 1 / n
            continue
        weights = r[:count]
        weights /= top
        scale = top**2 / 2 if fixed_scale else _scale(weights, n)
        for j in range(count):
            weights[j] *= np.exp(scale * (weights[j] ** 2 - 1))  # the 1 keeps it from overflowing
        total = weights.sum()
        p[copy] = 0.0
        for j in range(count):
            p[copy, ahead[j]] = weights[j] / total


@kernel
def _scale(r: Floats, n: int) -> float:
    """Solve ln mean exp(s r²) = 1, where n - len(r) more choices have r = 0.

    The left side is convex, so Newton's steps fall from the upper limit 1 + ln N to the root.
    """
    scale = 1 + np.log(n)
    for _ in range(_MAX_NEWTON_STEPS):
        total = float(n - len(r))
        slope = 0.0
        for value in r:
            term = np.exp(scale * value**2)
            total += term
            slope += value**2 * term
        step = (np.log(total / n) - 1) * total / slope
        scale -= step
        if abs(step) < _LAST_STEP:
            break
    return float(scale)
