"""Agents that estimate a user's preferences w from their clicks."""

import numpy as np

from subenv import _checks as check
from subenv._types import Floats, Info, Ints, Observation, Seed
from subenv.envs.slates.task import SlateTask

from ..ridge import Ridge
from .base import _SlateAgent
from .filling import best_item, sparse_rows

_CLICK_NOISE = 0.5
"""R: a click is 0 or 1, so its noise is 1/2-sub-Gaussian."""


class _Linear(_SlateAgent):
    """Keeps M = λI + Σ x xᵀ and b = Σ click · x over the positions examined, and ŵ = M⁻¹b."""

    _learns = True

    def __init__(self, task: SlateTask, seed: Seed = None, *, regularisation: float = 1.0) -> None:
        super().__init__(task, seed)
        self._regularisation = regularisation
        self._shuffle_ties()
        self._rows = sparse_rows(task.topics[self._items_in_order()])
        self._ridge = Ridge(len(task.topic_names), regularisation)

    @property
    def estimate(self) -> Floats:
        """ŵ, by topic."""
        return self._ridge.weights.copy()

    def reset(self, observation: Observation, info: Info) -> None:
        self._ridge = Ridge(len(self.task.topic_names), self._regularisation)

    def _learn(self, slate: Ints, clicks: Floats, info: Info) -> None:
        examined = self.task.examined(clicks)
        self._ridge.add(self._features(slate)[:examined], clicks[:examined])

    def _features(self, slate: Ints) -> Floats:
        return self.task.features(slate)

    def _still_uncovered(self, uncovered: Floats, item: int) -> Floats:
        return uncovered * (1.0 - self.task.topics[item, :])

    def _fill(self, weights: Floats, alpha: float = 0.0, epsilon: float = 0.0) -> Ints:
        """Give each position argmax w·x(a|S) + α|x(a|S)|, or with probability ε a random item."""
        slate, uncovered = np.empty(self.task.k, np.int64), np.ones(len(weights))
        order = self._items_in_order()
        for position in range(self.task.k):
            above = slate[:position]
            if epsilon and self.rng.random() < epsilon:
                item = int(self.rng.choice(np.delete(np.arange(self.task.n_items), above)))
            else:
                item = best_item(
                    self._rows, order, uncovered, weights, self._ridge.inverse, alpha, above
                )
            slate[position] = item
            uncovered = self._still_uncovered(uncovered, item)
        return slate


class _Optimistic(_Linear):
    """
    Args:
        alpha: the weight of the bonus. "theory" is safe with probability 1 - `delta`, and slow.
        regularisation: λ.
    """

    def __init__(
        self,
        task: SlateTask,
        seed: Seed = None,
        *,
        alpha: float | str = 1.0,
        delta: float = 0.05,
        regularisation: float = 1.0,
    ) -> None:
        super().__init__(task, seed, regularisation=regularisation)
        self._delta = check.positive("delta", delta, below=1)
        self._alpha = (
            None
            if isinstance(alpha, str) and alpha == "theory"
            else check.number('alpha, if not "theory",', alpha, 0)
        )

    def act(self, observation: Observation) -> Ints:
        if (alpha := self._alpha) is None:
            alpha = self._ridge.confidence(_CLICK_NOISE, self.task.weight_bound, self._delta)
        return self._fill(self._ridge.weights, alpha)


class LSBGreedy(_Optimistic):
    """Fills each position with argmax ŵ·x(a|S) + α|x(a|S)| (Yue & Guestrin 2011).

    >>> import gymnasium as gym
    >>> topics = [[0.9, 0.0], [0.8, 0.0], [0.0, 0.7]]
    >>> env = gym.make("subenv/SlateClicks-v0", topics=topics, preferences=[0.5, 0.5], k=2)
    >>> LSBGreedy(env.unwrapped.task).act(env.reset(seed=0)[0])
    array([0, 2])
    """

    _click_model = "independent"


class CascadeLSB(_Optimistic):
    """LSBGreedy's rule, learning from the positions up to the click (Hiranandani et al. 2019)."""

    _click_model = "cascade"


class LinUCB(_Optimistic):
    """Shows the top items by ŵ·P[a] + α|P[a]|, blind to redundancy."""

    def _features(self, slate: Ints) -> Floats:
        return self.task.topics[np.asarray(slate)]

    def _still_uncovered(self, uncovered: Floats, item: int) -> Floats:
        return uncovered


class LSBThompson(_Linear):
    """Fills each position with argmax w̃·x(a|S), for one draw w̃ ~ N(ŵ, v²M⁻¹) a round.

    Args:
        scale: v.
    """

    def __init__(
        self, task: SlateTask, seed: Seed = None, *, scale: float = 0.3, regularisation: float = 1.0
    ) -> None:
        super().__init__(task, seed, regularisation=regularisation)
        self._scale = check.number("scale", scale, 0)

    def act(self, observation: Observation) -> Ints:
        ridge = self._ridge
        noise = np.linalg.cholesky(ridge.inverse) @ self.rng.standard_normal(len(ridge.weights))
        return self._fill(ridge.weights + self._scale * noise)


class EpsilonGreedy(_Linear):
    """Fills each position with argmax ŵ·x(a|S) or, with probability ε, a random item."""

    def __init__(
        self,
        task: SlateTask,
        seed: Seed = None,
        *,
        epsilon: float = 0.05,
        regularisation: float = 1.0,
    ) -> None:
        super().__init__(task, seed, regularisation=regularisation)
        self._epsilon = check.number("epsilon", epsilon, 0, 1)

    def act(self, observation: Observation) -> Ints:
        return self._fill(self._ridge.weights, epsilon=self._epsilon)
