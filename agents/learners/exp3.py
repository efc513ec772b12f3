"""Exponential weights from the loss of the drawn choice alone."""

import numpy as np

from subenv._utils import checks as check
from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Ints, Seed

from .base import Learner, exponential_weights


class Exp3(Learner):
    """Exp3: exponential weights for the adversarial bandit, with uniform exploration.

    $p = (1 - γ) w / Σ w + γ / N$, and $w_I$ grows by the factor $exp(γ (1 - l) / (N p_I))$.
    $γ = min(1, sqrt(N ln N / ((e - 1) T)))$ unless given (Auer, Cesa-Bianchi, Freund & Schapire
    2002).

    With a horizon and that γ, expected regret is at most $2.63 sqrt(T N ln N)$.

    Args:
        gamma: γ, the share of uniform exploration.
    """

    feedback = "bandit"

    def __init__(
        self,
        n_choices: int,
        *,
        copies: int = 1,
        horizon: int | None = None,
        seed: Seed = None,
        gamma: float | None = None,
    ) -> None:
        super().__init__(n_choices, copies=copies, horizon=horizon, seed=seed)
        self._gamma = given_gamma(gamma)
        self._gains = np.zeros_like(self.probabilities)

    def learn(self, losses: Floats) -> None:
        p = self.probabilities
        horizon = self.horizon or 0
        _exp3(p, self._gains, self.drawn, losses, self.rounds, horizon, self._gamma)


def given_gamma(gamma: float | None) -> float:
    """Return the user's exploration rate, or 0 for none."""
    return 0.0 if gamma is None else check.number("gamma", check.positive("gamma", gamma), 0, 1)


@kernel
def exploration(n_choices: int, n_weights: int, horizon: int) -> float:
    return float(min(1.0, np.sqrt(n_choices * np.log(n_weights) / ((np.e - 1) * horizon))))


@kernel
def _exp3(
    p: Floats, gains: Floats, drawn: Ints, losses: Floats, rounds: Ints, horizon: int, given: float
) -> None:
    n = p.shape[1]
    for copy, loss in enumerate(losses):
        gains[copy, drawn[copy]] += (1 - loss) / p[copy, drawn[copy]]
        gamma = given or exploration(n, n, max(horizon, rounds[copy] + 1))
        exponential_weights(gains[copy], gamma / n, p[copy])
        for i in range(n):
            p[copy, i] = (1 - gamma) * p[copy, i] + gamma / n


class Exp3IX(Learner):
    """Exp3-IX: exponential weights for the adversarial bandit, with implicit exploration.

    $p ∝ exp(-ηL̂)$, where $L̂_I$ grows by $l / (p_I + η/2)$, and $η = sqrt(ln N / (N t))$ in round
    t (Neu 2015).

    Regret is about $4 sqrt(T N ln N)$ at most, with high probability.
    """

    feedback = "bandit"

    def start(self) -> None:
        self._totals = np.zeros_like(self.probabilities)

    def learn(self, losses: Floats) -> None:
        _exp3_ix(self.probabilities, self._totals, self.drawn, losses, self.rounds)


@kernel
def _exp3_ix(p: Floats, totals: Floats, drawn: Ints, losses: Floats, rounds: Ints) -> None:
    n = p.shape[1]
    for copy, loss in enumerate(losses):
        eta = np.sqrt(np.log(n) / (n * rounds[copy]))
        totals[copy, drawn[copy]] += loss / (p[copy, drawn[copy]] + eta / 2)
        next_eta = np.sqrt(np.log(n) / (n * (rounds[copy] + 1)))
        exponential_weights(totals[copy], -next_eta, p[copy])
