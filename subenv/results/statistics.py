"""Student's 95% intervals over runs."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._types import Floats

INTERVAL = ("mean", "ci_low", "ci_high", "runs")
"""The columns of an interval in a table."""


class Interval(NamedTuple):
    """With one run, `low` and `high` are NaN."""

    mean: float
    low: float
    high: float
    runs: int


def half_width(deviation: Any, runs: Any) -> Any:
    return stdtrit(runs - 1, 0.975) * deviation / np.sqrt(runs)


def interval(values: Floats) -> Interval:
    """
    >>> np.round(interval(np.array([1.0, 2.0, 3.0])), 3)
    array([ 2.   , -0.484,  4.484,  3.   ])
    """
    runs, mean = len(values), float(values.mean())
    margin = float(half_width(values.std(ddof=1), runs)) if runs > 1 else np.nan
    return Interval(mean, mean - margin, mean + margin, runs)


def advantage(first: dict[int, float], second: dict[int, float], better: str) -> Interval | None:
    """Return by how much the first is better, over the runs that both have, if there are any."""
    if not (runs := sorted(first.keys() & second.keys())):
        return None
    ours, theirs = (np.array([values[run] for run in runs]) for values in (first, second))
    differences = np.where(np.isclose(ours, theirs, 1e-12, 1e-12), 0.0, ours - theirs)
    return interval(differences if better == "higher" else 0.0 - differences)
