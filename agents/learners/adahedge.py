"""Exponential weights that tune themselves (de Rooij, van Erven, Grünwald & Koolen 2014)."""

import numpy as np

from subenv._utils.jit import kernel
from subenv._utils.types import Floats

from .base import Learner, expectation, exponential_weights


class AdaHedge(Learner):
    """AdaHedge: exponential weights with a learning rate that tunes itself.

    $p ∝ exp(-ηL)$, with $η = ln N / Δ$, where Δ sums the gaps between h and the mix loss (de Rooij,
    van Erven, Grünwald & Koolen 2014). While Δ is 0 it is uniform over the leaders.

    Regret is at most $sqrt(T ln N) + 16/3 ln N + 2$.
    """

    def start(self) -> None:
        self._totals = np.zeros_like(self.probabilities)
        self._gaps = np.zeros(self.copies)

    def learn(self, losses: Floats) -> None:
        _adahedge(self.probabilities, self._totals, self._gaps, losses)


@kernel
def _adahedge(p: Floats, totals: Floats, gaps: Floats, losses: Floats) -> None:
    for copy, loss in enumerate(losses):
        eta = _rate(len(loss), gaps[copy])
        before = _mix(totals[copy], eta)
        totals[copy] += loss
        mix_loss = _mix(totals[copy], eta) - before
        gaps[copy] += max(0.0, expectation(p[copy], loss) - mix_loss)
        totals[copy] -= totals[copy].min()  # changes nothing, and keeps the digits that matter
        exponential_weights(totals[copy], -_rate(len(loss), gaps[copy]), p[copy])


@kernel
def _rate(n_choices: int, gap: float) -> float:
    return np.log(n_choices) / gap if gap > 0 else np.inf


@kernel
def _mix(totals: Floats, eta: float) -> float:
    least = totals.min()
    if eta == np.inf or len(totals) == 1:
        return float(least)
    return float(least - np.log(np.exp(-eta * (totals - least)).mean()) / eta)
