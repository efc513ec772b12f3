"""The published agents for subenv's environments, and baselines."""

if __name__ != "subenv_agents":
    # Under a second name, the compiled kernels on disk would refer to the wrong module.
    raise ImportError(f'import this package as "subenv_agents", not as "{__name__}"')

from . import learners
from .interactive.baselines import CoverAll, FixedOrder, LearnThenCover, ThresholdByThreshold
from .interactive.greedy import AverageCaseGreedy, WorstCaseGreedy
from .random_agent import RandomAgent
from .ranking.leader import FollowTheLeader
from .ranking.offline import (
    OfflineAdaptiveResidual,
    OfflineCumulativeGreedy,
    adaptive_residual,
    cumulative_greedy,
)
from .ranking.online import OnlineAdaptiveResidual, OnlineCumulativeGreedy
from .slates.klucb import CascadeKLUCB
from .slates.linear import CascadeLSB, EpsilonGreedy, LinUCB, LSBGreedy, LSBThompson
from .slates.oracle import GreedySlate
from .slates.ranked import RankedBandits

__all__ = [
    "AverageCaseGreedy",
    "CascadeKLUCB",
    "CascadeLSB",
    "CoverAll",
    "EpsilonGreedy",
    "FixedOrder",
    "FollowTheLeader",
    "GreedySlate",
    "LSBGreedy",
    "LSBThompson",
    "LearnThenCover",
    "LinUCB",
    "OfflineAdaptiveResidual",
    "OfflineCumulativeGreedy",
    "OnlineAdaptiveResidual",
    "OnlineCumulativeGreedy",
    "RandomAgent",
    "RankedBandits",
    "ThresholdByThreshold",
    "WorstCaseGreedy",
    "adaptive_residual",
    "cumulative_greedy",
    "learners",
]
