"""Algorithms 1 and 2 of Singla, Tschiatschek & Krause (2016), which assume nothing of f."""

import math
from functools import partial
from typing import Any

import numpy as np

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.jit import kernel
from subenv._utils.types import Floats, Ints, Observation, Seed
from subenv.envs import NOISY
from subenv.envs.noisy.task import NoisyOracle, NoisyTask
from subenv.objectives import greedy

from ..base import BuiltIn
from .base import Script, _Selector


class ExpGreedy(_Selector):
    """Noisy greedy with adaptive sampling: each pick is a top-l best-arm identification (TopX).

    After t answers, an item with N of them has the radius $R sqrt(2 ln(4 n k t³ / δ) / N)$, where R
    bounds the noise. TopX queries the most uncertain contenders until, within these radii, no l
    items can beat the top l by more than $l ε / k$ in sum. The pick is a random one of those l
    (Singla, Tschiatschek & Krause 2016).

    With probability $1 - δ$, "top-l" has an expected $f(S)$ of at least $(1 - 1/e) OPT - ε$,
    "top-1" has that $f(S)$ itself, and "exact" returns the greedy set. A `budget` that cuts a pick
    short voids this.

    Args:
        variant: "top-l", "top-1", or "exact", which needs a budget.
        tau: with preferences, an answer is the share of wins in this many comparisons.
    """

    def __init__(
        self,
        task: NoisyTask,
        seed: Seed = None,
        *,
        variant: str = "top-l",
        tau: int = 1,
        **options: Any,
    ) -> None:
        self._tau = self._queries_an_answer = check.integer("tau", tau)
        super().__init__(task, seed, **options)
        check.one_of("variant", variant, ["top-l", "top-1", "exact"])
        if self._tau > 1 and task.feedback == "values":
            raise InputError("tau counts comparisons, but this task gives values: leave it out")
        sizes = np.arange(1.0, (task.k if variant == "top-l" else 1) + 1)
        slack_per_item = 0.0 if variant == "exact" else self.epsilon / task.k  # the paper's ε'
        self._slacks: Floats = sizes * slack_per_item
        if task.feedback == "preferences":
            self._slacks = borda_gaps(self._slacks, task.beta or 0.0, task.n_items)
        if not self._slacks[0] and self._budget == math.inf:
            cause = 'variant="exact"' if variant == "exact" else "a beta that is unknown, or 0"
            raise InputError(f"with {cause}, a tie would never be settled: give a budget")
        self.upcoming: list[int] = []
        """The items that will be asked about next, whatever the answers."""

    def _select(self) -> Script[None]:
        for _ in range(self.task.k):
            top = yield from self._top_x(self._unpicked())
            yield from self._pick(self._recorded_draw(partial(self.rng.choice, top)))

    def _top_x(self, items: Ints) -> Script[Ints]:
        """Return the best l items, for whichever l is first settled."""
        if len(items) == 1:
            return items
        n = self.task.n_items
        delta = self.delta / self.task.k
        noise = self.task.noise_bound / math.sqrt(self._tau)
        means = np.zeros(len(items))
        counts = np.zeros(len(items))
        to_ask = np.arange(len(items))
        while True:
            self.upcoming = items[to_ask].tolist()
            least = counts[to_ask].min()  # one batch size a pass, or a hard l starves an easy one
            for i in to_ask.tolist():
                batch = self.next_batch(least)
                if not batch:
                    return items[[means.argmax()]]
                answer = yield from self.ask(self.upcoming[0], batch * self._tau)
                del self.upcoming[0]
                counts[i] += batch
                means[i] += (answer - means[i]) * batch / counts[i]
            radii = noise * np.sqrt(2 * math.log(4 * n * counts.sum() ** 3 / delta) / counts)
            top, uncertain = settle(means, radii, self._slacks)
            if len(top):
                return items[top]
            to_ask = self._to_ask(uncertain)

    def _to_ask(self, uncertain: Any) -> Ints:
        return np.flatnonzero(uncertain)


class UniformGreedy(ExpGreedy):
    """Uniform-sampling baseline for noisy greedy: queries every item equally often.

    It stops by `ExpGreedy`'s "top-1" rule: no item's upper bound exceeds the leader's lower bound
    by more than $ε / k$ (Singla, Tschiatschek & Krause 2016).

    With probability $1 - δ$, $f(S) ≥ (1 - 1/e) OPT - ε$, unless a `budget` cuts a pick short.
    """

    def __init__(self, task: NoisyTask, seed: Seed = None, **options: Any) -> None:
        if "variant" in options:
            raise InputError("UniformGreedy has no variant: leave it out, or use ExpGreedy")
        super().__init__(task, seed, variant="top-1", **options)

    def _to_ask(self, uncertain: Any) -> Ints:
        return np.arange(len(uncertain))


class NoiseFreeGreedy(BuiltIn):
    """Oracle baseline: greedy on the true function, with no queries.

    Each pick is $argmax f(S + a) - f(S)$. For a monotone submodular f, $f(S) ≥ (1 - 1/e) OPT$
    (Nemhauser, Wolsey & Fisher 1978).
    """

    family = NOISY
    needs_oracle = True
    oracle: NoisyOracle

    def act(self, observation: Observation) -> Any:
        picked = int(np.count_nonzero(observation["picks"] >= 0))
        return self.task.pick(greedy(self.oracle.objective, picked + 1)[-1])


def borda_gaps(gaps: Floats, beta: float, n_items: int) -> Floats:
    """Return the least gap in Borda score that each gap in value causes.

    The paper's β·gap / (2 (n - 1)) is this for small β·gap, and too large otherwise. For l items
    the whole gap l·ε' goes inside the tanh, since all of it may fall on one of them.
    """
    return np.tanh(beta * gaps / 2) / max(n_items - 1, 1)


@kernel
def settle(means: Floats, radii: Floats, slacks: Floats) -> tuple[Ints, Any]:
    """Lines 5 to 13 of TopX. Return the first top l that is settled, or else mark what to query."""
    order = np.argsort(-means, kind="mergesort")
    adjusted = means + radii
    uncertain = np.zeros(len(means), np.bool_)
    for size in range(1, min(len(slacks), len(means)) + 1):
        top = order[:size]
        adjusted[top] = means[top] - radii[top]
        sides = np.zeros(len(means))  # 1 in the rival set alone, and -1 in the top alone
        sides[np.argsort(-adjusted, kind="mergesort")[:size]] += 1
        sides[top] -= 1
        if (sides * adjusted).sum() <= slacks[size - 1]:
            return top.copy(), uncertain
        uncertain[np.where(sides != 0, radii, -1.0).argmax()] = True
    return order[:0].copy(), uncertain
