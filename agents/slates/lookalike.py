"""User-based collaborative filtering: a posterior over the known users that a user resembles."""

from functools import lru_cache
from typing import Any

import numpy as np

from subenv._utils import checks as check
from subenv._utils.immutable import Shared
from subenv._utils.pickling import Restorable
from subenv._utils.types import Bools, Floats, Info, Ints, Observation, Seed
from subenv.envs.slates.task import SlateTask
from subenv.objectives.maximise import first_best

from ..ridge import Ridge
from .base import _SlateAgent
from .filling import fill, top_available
from .low_rank_model import LikeFactors, like_factors

_OWN_LIKES = 0.3
"""The share of p[h] that is known user h's own likes. The rest is their smoothed likes."""
_MOST_HYPOTHESES = 1000
_CANDIDATES_PER_POSITION = 8
"""A cascade slate is chosen among so many leading items for each of its positions."""
_MIN_RANK = 5
_MAX_RANK = 40
"""The limits of the rank at which likes are smoothed."""
_PROBABILITY_LIMITS = (0.01, 0.99)
"""No one click or miss rules a hypothesis out."""
_MIN_LOG_WEIGHT = -50
"""Of a hypothesis, relative to the likeliest. It keeps single precision from underflowing."""
_RESIDUAL_VARIANCE = 0.01
"""Added to each click's variance, for what the factor model misses."""
_DECIMALS = 6
"""Scores are rounded, so that rounding errors break no ties."""


class LookalikeCoverage(_SlateAgent):
    """Bayesian user-based collaborative filtering, blended with a Gaussian factor model.

    Each known user h is a hypothesis, with a probability $p[h, a]$ of liking each item, and
    $posterior[h] ∝ likelihood(clicks | h)^(trust)$. An item's attraction probability is
    $q_a = (1 - g) Σ_h posterior[h] p[h, a] + g (mean_a + f_a·E[z])$, where the second term is a
    factor model of the known likes, and g is `gaussian`.

    Under independent clicks it shows the top items by q. Under the cascade model it shifts each
    $p[h, a]$ so that its posterior mean is $q_a$, and among the leading items it is greedy for the
    probability of any click, $Σ_h posterior[h] (1 - Π_a (1 - p[h, a]))$.

    It is our own method, and has no regret bound.

    Args:
        trust: how far a click shifts the weight towards matching users. It multiplies
            log-likelihoods, and is below 1 since no known user matches a held-out user exactly.
        gaussian: g, the weight of the Gaussian factor model.
    """

    _learns = True

    def __init__(
        self, task: SlateTask, seed: Seed = None, *, trust: float = 0.45, gaussian: float = 0.5
    ) -> None:
        super().__init__(task, seed)
        self._refuse_unless_replay()
        self._trust = check.number("trust", trust, 0, 100)
        self._gaussian = check.number("gaussian", gaussian, 0, 1)
        self._known_likes()
        self._known_users = _known_users(task)
        self._shuffle_ties()
        self._forget()

    def _forget(self) -> None:
        self._log_posterior = np.zeros(self._known_users.like_probabilities.shape[1], np.float32)
        self._preferences = Ridge(self._known_users.factors.shape[1])

    def _posterior(self) -> Floats:
        log_weights = self._log_posterior - self._log_posterior.max()
        weights: Floats = np.exp(np.maximum(log_weights, _MIN_LOG_WEIGHT))
        weights /= weights.sum()
        return weights

    def act(self, observation: Observation) -> Ints:
        known = self._known_users
        k = self.task.k
        posterior = self._posterior()
        by_lookalikes = known.like_probabilities @ posterior
        by_factors = known.mean + known.factors @ self._preferences.weights
        correction = self._gaussian * (by_factors - by_lookalikes)
        like_probabilities = (by_lookalikes + correction).round(_DECIMALS)
        if self.task.click_model == "independent":
            return self._top(like_probabilities, observation, self._items_in_order())
        available = self._allowed(observation)
        count = max(k, min(_CANDIDATES_PER_POSITION * k, int(np.count_nonzero(available))))
        items = top_available(like_probabilities, available, self._items_in_order(), count)
        p = known.like_probabilities[items] + correction[items, None].astype(np.float32)
        return items[_cover(p.clip(0, 1), posterior, available[items], k)]

    def _learn(self, slate: Ints, clicks: Floats, info: Info) -> None:
        examined = self._examined(slate, clicks)
        known = self._known_users
        items = slate[examined]
        clicks = clicks[examined]
        examination = self._attention(info)[examined]
        p = known.like_probabilities[items]
        missed = 1 - examination[:, None].astype(np.float32) * p
        likelihoods = np.where(clicks[:, None] > 0, p, missed)
        self._log_posterior += self._trust * np.log(likelihoods).sum(axis=0)
        expected = examination * known.mean[items]
        noise = np.sqrt(expected * (1 - expected) + _RESIDUAL_VARIANCE)
        features = known.factors[items] * (examination / noise)[:, None]
        self._preferences.add(features, (clicks - expected) / noise)


def _cover(p: Any, posterior: Floats, available: Bools, k: int) -> Ints:
    """Run greedy on a probabilistic coverage whose topics are the known users."""

    def best(unserved: Floats, allowed: Bools) -> int:
        return first_best(np.where(allowed, (p @ unserved).astype(float).round(_DECIMALS), -1.0))

    def after(unserved: Floats, item: int) -> Floats:
        left: Floats = unserved * (1 - p[item])
        return left / max(left.sum(), 1e-30)

    return fill(k, available, posterior, best, after)


class _KnownUsers(Shared, Restorable):
    """The known users' smoothed likes. The more users there are, the less is smoothed away.

    Attributes:
        like_probabilities: (items, hypotheses), for a sample of the users if there are many.
        mean, factors: a user's likes are about mean + factors @ z, for a standard normal z.
    """

    def __init__(self, likes: Any, factorisation: LikeFactors) -> None:
        n_users = likes.shape[0]
        self.mean = factorisation.mean
        self.factors = factorisation.factors
        sample = np.sort(np.random.default_rng(0).permutation(n_users)[:_MOST_HYPOTHESES])
        rank = min(max(round(n_users**0.5) // 2, _MIN_RANK), _MAX_RANK)
        basis = factorisation.basis[:rank].T.astype(np.float32)
        scores = factorisation.scores[sample, :rank].T.astype(np.float32)
        like_probabilities = np.float32(1 - _OWN_LIKES) * (basis @ scores)
        like_probabilities[likes[sample].T.nonzero()] += _OWN_LIKES
        self.like_probabilities = like_probabilities.clip(*_PROBABILITY_LIMITS)


@lru_cache(maxsize=2)
def _known_users(task: SlateTask) -> _KnownUsers:
    return _KnownUsers(task.known_likes, like_factors(task))
