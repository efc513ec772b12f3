"""Exponential weights, with three ways to set the learning rate."""

import numpy as np

from subenv._utils import checks as check
from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Ints, Seed

from .base import Learner, expectation, exponential_weights

_SECOND_ORDER_CONSTANT = 1.0739
"""sqrt(2 (sqrt(2) - 1) / (e - 2))"""


class Hedge(Learner):
    """Hedge: exponential weights for full feedback, with a rate set by the horizon.

    $p ∝ exp(-ηL)$, with $η = sqrt(8 ln N / T)$ unless given (Freund & Schapire 1997).

    With that η, regret is at most $sqrt(T ln N / 2)$ with a horizon, and about twice that without.

    Args:
        eta: η, the learning rate.
    """

    def __init__(
        self,
        n_choices: int,
        *,
        copies: int = 1,
        horizon: int | None = None,
        seed: Seed = None,
        eta: float | None = None,
    ) -> None:
        super().__init__(n_choices, copies=copies, horizon=horizon, seed=seed)
        self._eta = 0.0 if eta is None else check.positive("eta", eta)
        self._totals = np.zeros_like(self.probabilities)

    def learn(self, losses: Floats) -> None:
        _hedge(self.probabilities, self._totals, losses, self.rounds, self.horizon or 0, self._eta)


@kernel
def _hedge(
    p: Floats, totals: Floats, losses: Floats, rounds: Ints, horizon: int, given_eta: float
) -> None:
    for copy, loss in enumerate(losses):
        totals[copy] += loss
        eta = given_eta or np.sqrt(8 * np.log(len(loss)) / max(horizon, rounds[copy] + 1))
        exponential_weights(totals[copy], -eta, p[copy])


class SecondOrder(Learner):
    """Exponential weights with a second-order learning rate, set by the variance of the losses.

    $p ∝ exp(-ηL)$, with $η = min(1, 1.0739 sqrt(ln N / V))$, where V sums $Σ p_i (l_i - h)²$ over
    the rounds (Cesa-Bianchi, Mansour & Stoltz 2007).

    Regret is at most $4 sqrt(V ln N) + 2 ln N + 1/2$.
    """

    def start(self) -> None:
        self._totals = np.zeros_like(self.probabilities)
        self._variances = np.zeros(self.copies)

    def learn(self, losses: Floats) -> None:
        _second_order(self.probabilities, self._totals, self._variances, losses)


@kernel
def _second_order(p: Floats, totals: Floats, variances: Floats, losses: Floats) -> None:
    for copy, loss in enumerate(losses):
        expected = expectation(p[copy], loss)
        variances[copy] += expectation(p[copy], (loss - expected) ** 2)
        totals[copy] += loss
        eta = 1.0
        if variances[copy] > 0:
            eta = min(1.0, _SECOND_ORDER_CONSTANT * np.sqrt(np.log(len(loss)) / variances[copy]))
        exponential_weights(totals[copy], -eta, p[copy])


class SmallGains(Learner):
    """Exponential weights on gains, with the doubling trick on the best choice's total gain.

    $p ∝ exp(η Σ (1 - l))$, with $η = ln(1 + sqrt(2 ln N / G))$ (Cesa-Bianchi & Lugosi 2006, chapter
    2). G guesses the best choice's total gain. It starts at 1; when that gain passes it, G doubles
    and the learner restarts.

    Each stage has regret at most $sqrt(2 G ln N) + ln N$, plus its last round.
    """

    def start(self) -> None:
        self._gains = np.zeros_like(self.probabilities)
        self._guesses = np.ones(self.copies)

    def learn(self, losses: Floats) -> None:
        _small_gains(self.probabilities, self._gains, self._guesses, losses)


@kernel
def _small_gains(p: Floats, gains: Floats, guesses: Floats, losses: Floats) -> None:
    for copy, loss in enumerate(losses):
        gains[copy] += 1.0 - loss
        if gains[copy].max() > guesses[copy]:
            guesses[copy] *= 2
            gains[copy] = 0.0
        eta = np.log(1 + np.sqrt(2 * np.log(len(loss)) / guesses[copy]))
        exponential_weights(gains[copy], eta, p[copy])
