"""No-regret learners for losses in [0, 1].

A learner has $N$ choices. $l$ is the round's loss, $L$ its running sum, $p$ the distribution
played, $h = p·l$, $I$ the choice drawn, and $T$ the horizon. Without a horizon, or past it, $T$ is
the current round.
"""

from .adahedge import AdaHedge
from .base import Learner
from .exp3 import Exp3, Exp3IX
from .exp4 import Exp4
from .hedge import Hedge, SecondOrder, SmallGains
from .normal_hedge import NormalHedge, NormalHedgeFixed
from .tsallis import TsallisInf

__all__ = [
    "AdaHedge",
    "Exp3",
    "Exp3IX",
    "Exp4",
    "Hedge",
    "Learner",
    "NormalHedge",
    "NormalHedgeFixed",
    "SecondOrder",
    "SmallGains",
    "TsallisInf",
]

BY_NAME: dict[str, type[Learner]] = {
    "hedge": Hedge,
    "adahedge": AdaHedge,
    "normal-hedge": NormalHedge,
    "normal-hedge-fixed": NormalHedgeFixed,
    "second-order": SecondOrder,
    "small-gains": SmallGains,
    "exp3": Exp3,
    "exp3-ix": Exp3IX,
    "tsallis-inf": TsallisInf,
    "exp4": Exp4,
}
