"""The environments of value queries and of preference queries, and their noise.

A batch's mean has exactly the distribution of the mean of that many single answers.
"""

from typing import Any

import numpy as np
from scipy.special import expit

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Floats
from ..slates.features import slate_features
from .env import NoisyEnvironment
from .problems import Problem
from .task import Move, rivals

_BIT_VALUES = 0.5 ** np.arange(1, 54)
_USERS_PER_BLOCK = 1000
_FEW = 512
"""Up to this many answers are quicker to draw one by one."""


class ValueQueries(NoisyEnvironment):
    """`ValueQueries-v0`. Submodular maximisation from noisy values.

    The agent picks $k$ items to maximise a hidden submodular function $f$. Before each pick it may
    query items. An answer is the marginal gain $f(a|S)$ of item $a$ over the picks $S$, with noise
    (Singla, Tschiatschek & Krause 2016).

    Args:
        noise: "uniform" within ± `noise_scale`; "gaussian" with that deviation; or "users", for
            the gain of one user drawn at random.
        noise_scale: the size of the noise.
    """

    def __init__(self, *, noise: str = "uniform", noise_scale: float = 0.5, **options: Any) -> None:
        self._noise = check.one_of("noise", noise, ["uniform", "gaussian", "users"])
        self._scale = check.number("noise_scale", noise_scale, 0, 1e30)
        super().__init__("values", None, **options)

    def _noise_bound(self, hidden: Problem) -> float:
        """A user's gain lies between 0 and the best single value, so R is half of that."""
        if self._noise != "users":
            return self._scale
        if hidden.users is None or len(hidden.users) < 2:
            raise InputError(
                'noise="users" needs several users: give data, several rows of preferences, '
                "or a list as objective"
            )
        if isinstance(hidden.users, list):
            return max(float(f.gains().max()) for f in hidden.users) / 2
        topics: Any = hidden.topics
        blocks = np.array_split(hidden.users, 1 + len(hidden.users) // _USERS_PER_BLOCK)
        return max(float((block @ topics.T).max()) for block in blocks) / 2

    def _answer(self, move: Move, chosen: list[int], gains: Floats) -> float:
        rng = self.np_random
        times = move.times
        if self._noise == "users":
            return mean_of_draws(self._users_gains(move.item, chosen), times, rng)
        if self._noise == "gaussian":
            return float(gains[move.item] + self._scale * rng.standard_normal() / times**0.5)
        return float(gains[move.item] + self._scale * (2 * mean_of_uniforms(times, rng) - 1))

    def _users_gains(self, item: int, chosen: list[int]) -> Any:
        users: Any = self._problem.users
        topics: Any = self.task.topics
        if isinstance(users, list):
            return np.concatenate([f.start(chosen).gains(np.array([item])) for f in users])
        return users @ slate_features(topics, np.array([[*chosen, item]]))[0, -1]


class PreferenceQueries(NoisyEnvironment):
    """`PreferenceQueries-v0`. Submodular maximisation from noisy comparisons.

    The agent picks $k$ items to maximise a hidden submodular function $f$. Before each pick it may
    ask which of two items adds more to the picks $S$. Item $a$ beats $b$ with probability
    $1 / (1 + exp(-β (f(a|S) - f(b|S))))$, as in the Bradley-Terry model. An item can also be
    compared with a random other, which is drawn anew for each answer from those outside $S$.

    Args:
        beta: β. At 0 the answers are coin flips.
        beta_known: whether the task tells agents β.
    """

    def __init__(self, *, beta: float = 5.0, beta_known: bool = True, **options: Any) -> None:
        self._beta = check.number("beta", beta, 0)
        public_beta = self._beta if check.flag("beta_known", beta_known) else None
        super().__init__("preferences", public_beta, **options)

    def _noise_bound(self, hidden: Problem) -> float:
        return 0.5

    def _answer(self, move: Move, chosen: list[int], gains: Floats) -> float:
        others = rivals(len(gains), move.item, chosen) if move.other is None else [move.other]
        win_probability = expit(self._beta * (gains[move.item] - gains[others])).mean()
        return float(self.np_random.binomial(move.times, win_probability) / move.times)


def mean_of_uniforms(count: int, rng: np.random.Generator) -> float:
    """A uniform number is 53 fair bits, so a sum of many is 53 binomial counts."""
    if count <= _FEW:
        return float(rng.random(count).sum()) / count
    return float(rng.binomial(count, 0.5, len(_BIT_VALUES)) @ _BIT_VALUES) / count


def mean_of_draws(values: Floats, count: int, rng: np.random.Generator) -> float:
    if count <= max(_FEW, len(values)):
        return float(values[rng.integers(len(values), size=count)].mean())
    return float(rng.multinomial(count, np.full(len(values), 1 / len(values))) @ values) / count
