"""A bandit that learns whose advice to follow (Auer, Cesa-Bianchi, Freund & Schapire 2002)."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Ints, Seed

from .base import Learner, exponential_weights
from .exp3 import exploration, given_gamma


class Exp4(Learner):
    """Exp4: exponential weights over experts' advice, for the contextual bandit.

    $p = (1 - γ) Σ q_j ξ_j + γ / N$, where expert j advises $ξ_j$ and has the share $q_j$ of the
    weight. Its weight grows by the factor $exp(γ ξ_j(I) (1 - l) / (N p_I))$. A uniform expert is
    added, making M. $γ = min(1, sqrt(N ln M / ((e - 1) T)))$ unless given (Auer, Cesa-Bianchi,
    Freund & Schapire 2002). `expert_weights` shows q.

    With a horizon and that γ, expected regret against the best expert is at most
    $2.63 sqrt(T N ln M)$.

    Args:
        experts: functions of the context. Each returns a ranking, as distinct integers, whose i-th
            choice it advises to copy i; or a distribution over the choices, as floats; or one such
            distribution for each copy. Past the end of a short ranking its advice is uniform.
        gamma: γ, the share of uniform exploration.
    """

    feedback = "bandit"

    def __init__(
        self,
        n_choices: int,
        *,
        experts: Sequence[Callable[[Any], ArrayLike]],
        copies: int = 1,
        horizon: int | None = None,
        seed: Seed = None,
        gamma: float | None = None,
    ) -> None:
        super().__init__(n_choices, copies=copies, horizon=horizon, seed=seed)
        if not isinstance(experts, Sequence) or not experts or not all(map(callable, experts)):
            raise InputError(
                "experts must be a list of functions of the context, "
                f"not {check.short_repr(experts)}"
            )
        self._experts = tuple(experts)
        self._gamma = given_gamma(gamma)
        self._advice = np.tile(self.probabilities, (len(experts) + 1, 1, 1))
        self._gains = np.zeros((self.copies, len(self._advice)))

    @property
    def expert_weights(self) -> Floats:
        """The shares q of the next draw, as (copies, experts + 1). The uniform expert is last."""
        weights = np.empty_like(self._gains)
        for copy, rounds in enumerate(self.rounds.tolist()):
            gamma = _gamma(self.n_choices, weights.shape[1], rounds, self.horizon or 0, self._gamma)
            exponential_weights(self._gains[copy], gamma / self.n_choices, weights[copy])
        return weights

    def draw(self, context: Any = None) -> Ints:
        for index, expert in enumerate(self._experts):
            _read_advice(f"experts[{index}](context)", expert(context), self._advice[index])
        p = self.probabilities
        horizon = self.horizon or 0
        _mix(p, self._advice, self._gains, self.rounds, horizon, self._gamma)
        return super().draw(context)

    def learn(self, losses: Floats) -> None:
        _credit(self.probabilities, self._advice, self._gains, self.drawn, losses)


@kernel
def _gamma(n_choices: int, n_experts: int, rounds: int, horizon: int, given: float) -> float:
    return given or exploration(n_choices, n_experts, max(horizon, rounds + 1))


@kernel
def _mix(
    p: Floats, advice: Floats, gains: Floats, rounds: Ints, horizon: int, given: float
) -> None:
    n_experts, copies, n = advice.shape
    shares = np.empty(n_experts)
    for copy in range(copies):
        gamma = _gamma(n, n_experts, rounds[copy], horizon, given)
        exponential_weights(gains[copy], gamma / n, shares)
        for i in range(n):
            p[copy, i] = gamma / n
            for j in range(n_experts):
                p[copy, i] += (1 - gamma) * shares[j] * advice[j, copy, i]


@kernel
def _credit(p: Floats, advice: Floats, gains: Floats, drawn: Ints, losses: Floats) -> None:
    for copy, loss in enumerate(losses):
        for j in range(len(advice)):
            gains[copy, j] += advice[j, copy, drawn[copy]] * (1 - loss) / p[copy, drawn[copy]]


def _read_advice(name: str, given: ArrayLike, advice: Floats) -> None:
    """Write what an expert returned into `advice`, as a distribution for each copy."""
    copies, n = advice.shape
    values = np.atleast_1d(given)
    if values.ndim == 1 and values.dtype.kind in "iu":
        was_a_ranking = _follow(values.astype(np.int64), advice)
        if was_a_ranking:
            return
    if values.shape not in ((n,), (copies, n)):
        raise InputError(
            f"{name} is {check.short_repr(given)}. It must be a ranking of distinct choices "
            f"from 0 to {n - 1}, or probabilities of shape ({n},) or ({copies}, {n})"
        )
    values = check.array(name, np.atleast_2d(values), {"copies": None, "choices": n}, 0, 1)
    totals = values.sum(axis=1, keepdims=True)
    if np.abs(totals - 1).max() > 1e-6:
        raise InputError(f"{name} gives probabilities that do not sum to 1")
    advice[:] = values / totals


@kernel
def _follow(ranking: Ints, advice: Floats) -> bool:
    """Advise a ranking, and return True, if that is what it is."""
    copies, n = advice.shape
    seen = np.zeros(n, np.bool_)
    for choice in ranking:
        if not 0 <= choice < n or seen[choice]:
            return False
        seen[choice] = True
    for copy in range(copies):
        advice[copy] = 1 / n if copy >= len(ranking) else 0.0
        if copy < len(ranking):
            advice[copy, ranking[copy]] = 1.0
    return True
