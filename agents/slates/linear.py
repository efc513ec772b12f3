"""Linear bandits for slates: they estimate a user's topic preferences w by ridge regression."""

import numpy as np

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Bools, Floats, Info, Ints, Observation, Seed
from subenv.envs.slates.features import slate_features
from subenv.envs.slates.task import SlateTask

from ..ridge import Ridge
from .base import _SlateAgent
from .filling import best_item, fill, sparse_rows

_CLICK_NOISE = 0.5
"""R: a click is 0 or 1, so its noise is 1/2-sub-Gaussian."""
_CLICK_VARIANCE = 0.2
"""That of a typical click. It turns a prior's precision into a number of observations."""
_MIN_SQUARED_NORM = 1e-6


class _Linear(_SlateAgent):
    """A linear bandit. Over the positions examined, $M = λI + Σ x xᵀ$ and $ŵ = M⁻¹ Σ click · x$.

    Args:
        regularisation: λ. With a prior, it multiplies the prior's weight.
        prior: "known" starts from the mean and the covariance of the known users' preferences.
    """

    _learns = True

    _prior: tuple[Floats, Floats] | None = None

    def __init__(
        self,
        task: SlateTask,
        seed: Seed = None,
        *,
        regularisation: float = 1.0,
        prior: str | None = None,
    ) -> None:
        super().__init__(task, seed)
        self._regularisation = check.positive("regularisation", regularisation)
        if prior is not None:
            check.one_of("prior", prior, ["known"])
            self._prior = _gaussian(self._known_preferences('prior="known"'))
        self._shuffle_ties()
        self._rows = sparse_rows(task.topics[self._items_in_order()])
        self._forget()

    @property
    def estimate(self) -> Floats:
        """ŵ, by topic."""
        return self._ridge.weights.copy()

    def _forget(self) -> None:
        matrix, moments = self._prior or (None, None)
        self._ridge = Ridge(len(self.task.topic_names), self._regularisation, moments, matrix)

    def _learn(self, slate: Ints, clicks: Floats, info: Info) -> None:
        examined = self._examined(slate, clicks)
        features = self._features(slate[examined]) * self._attention(info)[examined, None]
        if self._awake is not None:
            features = features * self._awake
        self._ridge.add(features, clicks[examined])

    def _features(self, slate: Ints) -> Floats:
        return slate_features(self.task.topics, slate[None])[0, :]

    def _still_uncovered(self, uncovered: Floats, item: int) -> Floats:
        return uncovered * (1.0 - self.task.topics[item, :])

    def _fill(
        self, observation: Observation, weights: Floats, alpha: float = 0.0, epsilon: float = 0.0
    ) -> Ints:
        """Give each position argmax w·x(a|S) + α|x(a|S)|, or with probability ε a random item."""
        order = self._items_in_order()
        inverse = self._ridge.inverse

        def best(uncovered: Floats, allowed: Bools) -> int:
            if epsilon and self.rng.random() < epsilon:
                return int(self.rng.choice(np.flatnonzero(allowed)))
            return best_item(self._rows, order, uncovered, weights, inverse, alpha, allowed)

        awake = self._awake_in(observation)
        uncovered = np.ones(len(weights)) if awake is None else awake
        return fill(self.task.k, self._allowed(observation), uncovered, best, self._still_uncovered)


def _gaussian(known: Floats) -> tuple[Floats, Floats]:
    """Return the M and b that stand for w ~ N(the mean, the covariance) of known preferences."""
    mean = known.mean(axis=0)
    covariance = (known - mean).T @ (known - mean) / len(known)
    # A little variance on the diagonal makes the covariance invertible.
    jitter = max(float(mean @ mean), _MIN_SQUARED_NORM) / len(mean) / len(known)
    matrix = _CLICK_VARIANCE * np.linalg.inv(covariance + jitter * np.eye(len(mean)))
    return matrix, matrix @ mean


class _Optimistic(_Linear):
    """A linear bandit that adds an upper confidence bonus to each item's estimate.

    Args:
        alpha: α, the weight of the bonus. "theory" is the confidence radius, and learns slowly.
        delta: with `alpha="theory"`, δ: the probability that the confidence bound fails.
    """

    def __init__(
        self,
        task: SlateTask,
        seed: Seed = None,
        *,
        alpha: float | str = 1.0,
        delta: float = 0.05,
        regularisation: float = 1.0,
        prior: str | None = None,
    ) -> None:
        super().__init__(task, seed, regularisation=regularisation, prior=prior)
        self._delta = check.positive("delta", delta, below=1)
        self._alpha: float | None = None
        if not (isinstance(alpha, str) and alpha == "theory"):
            self._alpha = check.number('alpha, if not "theory",', alpha, 0)
        if self._alpha is None and prior is not None:
            raise InputError('alpha="theory" is safe only without a prior: leave one of them out')

    def act(self, observation: Observation) -> Ints:
        alpha = self._alpha
        if alpha is None:
            alpha = self._ridge.confidence(_CLICK_NOISE, self.task.weight_bound, self._delta)
        return self._fill(observation, self._ridge.weights, alpha)


class LSBGreedy(_Optimistic):
    """Linear submodular bandit: fills a diverse slate greedily by upper confidence bounds.

    It fills each position with $argmax ŵ·x + α sqrt(xᵀM⁻¹x)$ (Yue & Guestrin 2011). Here
    $x = x(a|S) = P[a] Π_(s in S) (1 - P[s])$ is the topic coverage that item a adds to the items S
    above it. Over the positions examined, $M = λI + Σ x xᵀ$ and $ŵ = M⁻¹ Σ click · x$, with each x
    weighted by its examination probability.

    With `alpha="theory"`, $α = sqrt(ln det(M/λ) + 2 ln(1/δ)) / 2 + sqrt(λ) W$, where W bounds the
    norm of the true preferences w. If clicks are linear in x, then with probability $1 - δ$ every
    score is an upper bound on $w·x$ (Abbasi-Yadkori, Pál & Szepesvári 2011). The default $α = 1$
    learns faster, and voids this guarantee and any regret bound that rests on it.

    >>> import gymnasium as gym
    >>> topics = [[0.9, 0.0], [0.8, 0.0], [0.0, 0.7]]
    >>> env = gym.make("subenv/SlateClicks-v0", topics=topics, preferences=[0.5, 0.5], k=2)
    >>> LSBGreedy(env.unwrapped.task).act(env.reset(seed=0)[0])
    array([0, 2])
    """

    _click_model = "independent"


class CascadeLSB(_Optimistic):
    """Cascading linear submodular bandit, for users who leave at their first click.

    It fills each position with $argmax ŵ·x + α sqrt(xᵀM⁻¹x)$, for $x = x(a|S)$ as in `LSBGreedy`.
    It learns from the positions up to the click, or from all if there was none (Hiranandani et al.
    2019).

    `LSBGreedy`'s confidence bound holds with `alpha="theory"`. The default $α = 1$ voids it.
    """

    _click_model = "cascade"


class LinUCB(_Optimistic):
    """Linear UCB on each item's topics, blind to redundancy within a slate.

    It shows the top items by $ŵ·x + α sqrt(xᵀM⁻¹x)$, where $x = P[a]$ is the item's topics. It is
    the baseline that `LSBGreedy` becomes without diminishing returns. Where items share topics,
    clicks are not linear in this x, so no α gives a guarantee.
    """

    def _features(self, slate: Ints) -> Floats:
        return self.task.topics[np.asarray(slate)]

    def _still_uncovered(self, uncovered: Floats, item: int) -> Floats:
        return uncovered


class LSBThompson(_Linear):
    """Thompson sampling for the linear submodular bandit.

    It fills each position with $argmax w̃·x(a|S)$, for one draw $w̃ ~ N(ŵ, v²M⁻¹)$ a round, with x,
    ŵ and M as in `LSBGreedy`. It is our own variant of that agent. The default v is a practical
    one, and no regret bound is claimed.

    Args:
        scale: v, which widens the posterior.
    """

    def __init__(
        self,
        task: SlateTask,
        seed: Seed = None,
        *,
        scale: float = 0.3,
        regularisation: float = 1.0,
        prior: str | None = None,
    ) -> None:
        super().__init__(task, seed, regularisation=regularisation, prior=prior)
        self._scale = check.number("scale", scale, 0)

    def act(self, observation: Observation) -> Ints:
        ridge = self._ridge
        if not self._scale:
            return self._fill(observation, ridge.weights)
        noise = np.linalg.cholesky(ridge.inverse) @ self.rng.standard_normal(len(ridge.weights))
        return self._fill(observation, ridge.weights + self._scale * noise)


class EpsilonGreedy(_Linear):
    """Epsilon-greedy baseline for the linear submodular bandit.

    It fills each position with $argmax ŵ·x(a|S)$, as in `LSBGreedy`, or with probability ε with a
    random item. ε does not decay, so regret grows linearly.

    Args:
        epsilon: ε, the probability of a random item.
    """

    def __init__(
        self,
        task: SlateTask,
        seed: Seed = None,
        *,
        epsilon: float = 0.05,
        regularisation: float = 1.0,
        prior: str | None = None,
    ) -> None:
        super().__init__(task, seed, regularisation=regularisation, prior=prior)
        self._epsilon = check.number("epsilon", epsilon, 0, 1)

    def act(self, observation: Observation) -> Ints:
        return self._fill(observation, self._ridge.weights, epsilon=self._epsilon)
