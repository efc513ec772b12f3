"""Student's 95% intervals over runs, widened for the uncertainty that more runs cannot reduce."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from .._utils.types import Floats
from ..envs.metrics import EXTERNAL_USERS, FIT, USERS

_QUANTILE = 0.975
_ROUNDING_ERROR = 1e-12
_NEGLIGIBLE_VARIANCE = 1e-24
INTERVAL = ("mean", "ci_low", "ci_high", "runs")
"""The columns of an interval in a table."""


class Interval(NamedTuple):
    """A mean and its 95% interval. With one run, or one user, `low` and `high` are NaN."""

    mean: float
    low: float
    high: float
    runs: int


class ByUser(NamedTuple):
    """A run's score in parts: each user's mean, and their share of the episodes."""

    users: Floats
    means: Floats
    shares: Floats


class Scores(NamedTuple):
    """One agent's scores on one metric, by run.

    Attributes:
        uncertainty_source: `USERS`, `EXTERNAL_USERS`, `FIT` or "". With one, `by_user` is set.
        is_resplit: whether each run has its own instance.
    """

    values: dict[int, float]
    by_user: dict[int, ByUser] | None = None
    uncertainty_source: str = ""
    is_resplit: bool = False


def half_width(deviation: Any, runs: Any) -> Any:
    return stdtrit(runs - 1, _QUANTILE) * deviation / np.sqrt(runs)


def interval(*terms: tuple[float, Scores]) -> Interval | None:
    """Return that of a weighted sum of scores, over the runs that all have, if there are any.

    >>> np.round(interval((1, Scores({0: 1.0, 1: 2.0, 2: 3.0}))), 3)
    array([ 2.   , -0.484,  4.484,  3.   ])
    """
    runs = sorted(set.intersection(*(set(scores.values) for _, scores in terms)))
    if not runs:
        return None
    parts = np.array([[weight * scores.values[run] for run in runs] for weight, scores in terms])
    values = parts.sum(axis=0)
    if len(terms) > 1:  # rounding must not part two that are equal
        values[np.abs(values) <= _ROUNDING_ERROR * (1 + np.abs(parts[-1]))] = 0.0
    count = len(runs)
    mean = float(values.mean())
    if count == 1:
        return Interval(mean, np.nan, np.nan, 1)
    spread = float(values.var(ddof=1))
    of_runs = spread / count
    degrees = count - 1.0
    variance = of_runs
    fits = [(w, s) for w, s in terms if s.uncertainty_source == FIT and s.is_resplit]
    if fits:
        # Each run is of another resampled fit. Their spread, less a run's own noise, is the fit's
        # variance. One below the spread's standard error cannot be ruled out.
        unseen = spread * min(np.sqrt(2 / degrees), 1.0)
        variance += max(spread - _noise_of_a_run(_residuals(fits, runs), count), unseen)
    sampled = [(w, s) for w, s in terms if s.uncertainty_source in (USERS, EXTERNAL_USERS)]
    if sampled:
        of_users, users = _variance_of_users(_residuals(sampled, runs), count)
        if users == 1:
            return Interval(mean, np.nan, np.nan, count)
        if any(scores.is_resplit and scores.uncertainty_source == USERS for _, scores in sampled):
            of_users *= 2  # each sways the result twice: as a held-out user, and as a known one
        if of_users > _NEGLIGIBLE_VARIANCE:  # Satterthwaite's degrees of freedom
            variance += of_users
            degrees = variance**2 / (of_runs**2 / degrees + of_users**2 / (users - 1))
    margin = float(stdtrit(degrees, _QUANTILE) * np.sqrt(variance))
    return Interval(mean, mean - margin, mean + margin, count)


def advantage(first: Scores, second: Scores, better: str, by: float = 1.0) -> Interval | None:
    """Return by how much the first is more than `by` times as good."""
    if better == "higher":
        return interval((1.0, first), (-by, second))
    return interval((1.0, second), (-by, first))


def _residuals(terms: Sequence[tuple[float, Scores]], runs: list[int]) -> Any:
    """Return what each user adds to each run's departure from the mean, as (runs, users)."""
    from scipy import sparse

    rows = []
    users = []
    amounts = []
    for weight, scores in terms:
        mean = np.mean([scores.values[run] for run in runs])
        for row, run in enumerate(runs):
            own = (scores.by_user or {})[run]
            rows.append(np.full(len(own.users), row))
            users.append(own.users)
            amounts.append(weight * own.shares * (own.means - mean))
    columns = np.unique(np.concatenate(users), return_inverse=True)[1]
    return sparse.csr_array((np.concatenate(amounts), (np.concatenate(rows), columns)))


def _variance_of_users(residuals: Any, runs: int) -> tuple[float, int]:
    """Return what the mean owes to the sample of users, as a variance, and their number.

    That is the covariance of one user's scores in different runs. For users who are all in
    every run, it comes to the variance of their scores over their number.
    """
    users = residuals.shape[1]
    across_runs = (residuals.sum(axis=0) ** 2).sum() - (residuals.data**2).sum()
    return float(across_runs / runs / (runs - 1) * users / max(users - 1, 1)), users


def _noise_of_a_run(residuals: Any, runs: int) -> float:
    """Return the variance that a run's score gets from drawing only so many users."""
    noise = 0.0
    for row in range(runs):
        own = residuals.data[residuals.indptr[row] : residuals.indptr[row + 1]]
        noise += len(own) * own.var(ddof=1) if len(own) > 1 else 0.0
    return noise / runs
