"""The published agents for subenv's environments, and baselines."""

if __name__ != "subenv_agents":
    # Under a second name, the compiled kernels on disk would refer to the wrong module.
    raise ImportError(f'import this package as "subenv_agents", not as "{__name__}"')

from . import learners
from .random_agent import RandomAgent
from .ranking.leader import FollowTheLeader
from .ranking.offline import (
    OfflineAdaptiveResidual,
    OfflineCumulativeGreedy,
    adaptive_residual,
    cumulative_greedy,
)
from .ranking.online import OnlineAdaptiveResidual, OnlineCumulativeGreedy

__all__ = [
    "FollowTheLeader",
    "OfflineAdaptiveResidual",
    "OfflineCumulativeGreedy",
    "OnlineAdaptiveResidual",
    "OnlineCumulativeGreedy",
    "RandomAgent",
    "adaptive_residual",
    "cumulative_greedy",
    "learners",
]
