"""The metrics of online ranking, and the list that an agent ended up with."""

from collections.abc import Sequence

import numpy as np

from ..._text import counted
from ..._types import Ints
from ..metrics import Curve, Exhibit, Metric, final_mean, joined, mean, mean_total, running_total
from .cover import coverage
from .users import Round

_COVER_TIME = (
    Metric(
        "cover_time",
        "items",
        "lower",
        "items shown until a user is covered, over all rounds",
    ),
    Metric(
        "final_cover_time",
        "items",
        "lower",
        "items shown until a user is covered, over the last tenth of the rounds",
        "cover_time",
        final_mean,
    ),
    Metric(
        "regret",
        "items",
        "lower",
        "an episode's loss less that of the offline adaptive residual list on the same rounds; "
        "that list is greedy, not optimal, so regret can be negative",
        "regret",
        mean_total,
    ),
    Metric(
        "covered",
        "share of users",
        "higher",
        "users covered within the list; each of the others counts as its whole length",
    ),
)
_MIN_SUM = Metric(
    "min_sum", "items", "lower", "unmet need, summed over a list's positions", "loss", mean
)
METRICS = {"cover-time": _COVER_TIME, "min-sum": (_MIN_SUM, *_COVER_TIME)}
CURVES = (
    Curve("cover_time", "round", "cover time (items)", "cover_time", joined),
    Curve("regret", "round", "regret so far (items)", "regret", running_total),
)

_MOST_CONTEXTS = 3
_MOST_POSITIONS = 30


def learned_lists(
    lists: Ints, rounds: Sequence[Round], item_names: Sequence[str], context_names: Sequence[str]
) -> list[Exhibit]:
    """Show the usual list of some late rounds, for each of their commonest contexts."""
    contexts = np.array([round_.context for round_ in rounds])
    counts = np.bincount(contexts)
    commonest = np.argsort(-counts, kind="stable")[: min(_MOST_CONTEXTS, np.count_nonzero(counts))]
    exhibits = []
    for context in commonest:
        played = lists[contexts == context, :_MOST_POSITIONS]
        usual = _usual_list(played, len(item_names))
        users = [f for round_ in rounds if round_.context == context for f in round_.objectives]
        covered = np.mean([coverage(f, usual) == 1 for f in users], axis=0)
        steady = (played == usual).mean(axis=0)
        length = min(len(usual), 1 + int(np.count_nonzero(covered < 1)))
        name = context_names[context]
        exhibits.append(
            Exhibit(
                title=f"list for {name}" if name else "final list",
                columns=["#", "Item", "Played here", "Users covered"],
                rows=[
                    [str(i + 1), item_names[usual[i]], f"{steady[i]:.0%}", _percent(covered[i])]
                    for i in range(length)
                ],
                note=f"The item most often at each position in the last "
                f"{counted(len(played), 'round')}, and the share of those rounds' users that this "
                "list has covered by then.",
            )
        )
    return exhibits


def _usual_list(played: Ints, n_items: int) -> Ints:
    usual: list[int] = []
    for column in played.T:
        counts = np.bincount(column, minlength=n_items)
        counts[usual] = -1
        usual.append(int(counts.argmax()))
    return np.array(usual)


def _percent(share: float) -> str:
    return ">99%" if 0.995 <= share < 1 else f"{share:.0%}"
