"""Baselines that know the distribution of users.

The two rules stand in `subenv.envs.ranking.offline`, since regret is measured against the first.
"""

from typing import ClassVar

from subenv._utils.types import Floats, Ints, Observation, Seed
from subenv.envs import RANKING
from subenv.envs.ranking.cover_losses import plain_gains, relative_gains
from subenv.envs.ranking.offline import adaptive_residual, cumulative_greedy
from subenv.envs.ranking.task import RankingOracle, RankingTask

from ..base import BuiltIn

__all__ = [
    "OfflineAdaptiveResidual",
    "OfflineCumulativeGreedy",
    "adaptive_residual",
    "cumulative_greedy",
]


class _Offline(BuiltIn):
    """An oracle agent that plays the greedy list under `_rule` for the true distribution."""

    family = RANKING
    needs_oracle = True
    oracle: RankingOracle
    _rule: ClassVar["staticmethod[[Floats, Floats], Floats]"]

    def __init__(
        self, task: RankingTask, seed: Seed = None, *, oracle: RankingOracle | None = None
    ) -> None:
        super().__init__(task, seed, oracle=oracle)
        self.oracle.population()  # refuses objectives that have no distribution

    def act(self, observation: Observation) -> Ints:
        return self.oracle.offline_list(self._rule)


class OfflineAdaptiveResidual(_Offline):
    """Offline adaptive residual: the greedy list by relative gain, for a known user distribution.

    For each context, position i gets $argmax E[δ(F, S_(i-1), a)]$. The relative gain $δ(F, S, a)$
    is $min((F(S + a) - F(S)) / (1 - F(S)), 1)$, or 0 once $F(S) ≥ 1$ (Azar & Gamzu 2011).

    With lists of all items, its expected cover time is at most $4 (ln(1/ε) + 2)$ times the best
    list's, where ε is the least gain that is not 0 (Guillory & Bilmes 2011, Theorem 1).
    """

    _rule = staticmethod(relative_gains)


class OfflineCumulativeGreedy(_Offline):
    """Offline cumulative greedy: the greedy list by marginal gain, for a known user distribution.

    For each context, position i gets $argmax E[min(F(S + a), 1) - min(F(S), 1)]$, where S is the
    items above it (Streeter & Golovin 2008). It puts off a small gain even where that would cover
    most users, so it lacks `OfflineAdaptiveResidual`'s bound on cover time.
    """

    _rule = staticmethod(plain_gains)
