"""The bandit that suits both stochastic and adversarial losses (Zimmert & Seldin 2021)."""

import numpy as np

from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Ints

from .base import Learner

_MAX_NEWTON_STEPS = 100
_TOLERANCE = 1e-10


class TsallisInf(Learner):
    """Tsallis-INF: a bandit for both stochastic and adversarial losses.

    $p_i = 4 / (η (L̂_i - z))²$, where z makes p sum to 1, $L̂_I$ grows by $l / p_I$, and
    $η = 2 / sqrt(t)$ in round t (Zimmert & Seldin 2021).

    Expected regret is at most $4 sqrt(N T) + 1$.
    """

    feedback = "bandit"

    def start(self) -> None:
        self._totals = np.zeros_like(self.probabilities)

    def learn(self, losses: Floats) -> None:
        _tsallis(self.probabilities, self._totals, self.drawn, losses, self.rounds)


@kernel
def _tsallis(p: Floats, totals: Floats, drawn: Ints, losses: Floats, rounds: Ints) -> None:
    for copy, loss in enumerate(losses):
        totals[copy, drawn[copy]] += loss / p[copy, drawn[copy]]
        eta = 2 / np.sqrt(rounds[copy] + 1)
        z = totals[copy].min() - 2 / eta  # the leader alone gets 1, so Newton's steps only lower z
        for _ in range(_MAX_NEWTON_STEPS):
            total = 0.0
            slope = 0.0
            for i, estimate in enumerate(totals[copy]):
                root = 2 / (eta * (estimate - z))
                p[copy, i] = root**2
                total += root**2
                slope += eta * root**3
            if total - 1 < _TOLERANCE:
                break
            z -= (total - 1) / slope
        p[copy] /= total
