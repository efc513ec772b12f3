"""Cross-validation of the fit: how well it predicts the log's held-out users."""

import numpy as np
import pandas as pd

from ...._utils.text import format_number
from ...._utils.types import Floats
from ...metrics import Exhibit
from .dataset import InteractionsByUser
from .kernels import sequential_predictions
from .model import UserModel

_FOLDS = 5
_ENOUGH_ROWS = 100_000
_SMOOTHING = 20
"""An item's click rate counts so many rows of the overall rate too."""
RARE = 5
_COMMON = 50
_FIRST_PART = "each person's first showing"
_LATER_PART = "each person's later half"
_LABELS = {_FIRST_PART: "each user's first impression", _LATER_PART: "each user's later half"}
"""From the keys of `oracle.fit`, which programs rely on, to what a report calls them."""


def fit_table(rows: InteractionsByUser, features: Floats, attention: Floats | None) -> pd.DataFrame:
    """Leave out each fifth of the users in turn, until enough rows have been predicted."""
    folds = np.random.default_rng(0).permutation(rows.n_users) % _FOLDS
    parts = []
    for fold in range(_FOLDS):
        training = rows.of(np.flatnonzero(folds != fold))
        left_out = rows.of(np.flatnonzero(folds == fold))
        parts.append(_predictions(training, left_out, features, attention))
        if sum(map(len, parts)) >= _ENOUGH_ROWS:
            break
    found = pd.concat(parts)
    subsets = {
        "all rows": found,
        _FIRST_PART: found[found["first"]],
        _LATER_PART: found[found["later"]],
        f"items shown under {RARE} times": found[found["shown"] < RARE],
        f"items shown {RARE} to {_COMMON - 1} times": found[
            found["shown"].between(RARE, _COMMON - 1)
        ],
        f"items shown {_COMMON} times or more": found[found["shown"] >= _COMMON],
    }
    columns = ["predicted", "observed", "log_loss", "item_rates_log_loss"]
    return pd.DataFrame(
        {"part": name, "rows": len(part), **part[columns].mean().to_dict()}
        for name, part in subsets.items()
        if len(part)
    )


def _predictions(
    training: InteractionsByUser,
    rows: InteractionsByUser,
    features: Floats,
    attention: Floats | None,
) -> pd.DataFrame:
    model = UserModel(attention).fit(training, features)
    population_covariance = np.cov(model.means.T, bias=True) + model.covariances.mean(axis=0)
    examination = model.attention[np.minimum(rows.positions, len(model.attention) - 1)]
    probabilities = sequential_predictions(
        rows.starts,
        rows.items,
        rows.clicks,
        examination,
        model.thetas,
        model.uncertainties,
        model.means.mean(axis=0),
        population_covariance,
    )
    shown = np.bincount(training.items, minlength=len(features))
    clicked = np.bincount(training.items, training.clicks, len(features))
    rates = (clicked + _SMOOTHING * training.clicks.mean()) / (shown + _SMOOTHING)
    lengths = np.diff(rows.starts)
    starts = np.repeat(rows.starts[:-1], lengths)
    return pd.DataFrame(
        {
            "predicted": probabilities,
            "observed": rows.clicks,
            "log_loss": _log_loss(probabilities, rows.clicks),
            "item_rates_log_loss": _log_loss(rates[rows.items], rows.clicks),
            "first": rows.slates == rows.slates[starts],
            "later": 2 * (np.arange(len(starts)) - starts) >= np.repeat(lengths, lengths),
            "shown": shown[rows.items],
        }
    )


def _log_loss(probabilities: Floats, clicks: Floats) -> Floats:
    losses: Floats = -np.log(np.where(clicks > 0, probabilities, 1 - probabilities).clip(1e-9))
    return losses


def fit_exhibit(table: pd.DataFrame) -> Exhibit:
    columns = ["Part", "Rows", "Predicted", "Observed", "Log loss", "Log loss of item rates"]
    rows = [
        [_LABELS.get(part, part), f"{count:,}", *map(format_number, numbers)]
        for part, count, *numbers in table.itertuples(index=False, name=None)
    ]
    note = (
        "These are the click rates of logged users who were left out of a fit. Each row is "
        "predicted from that user's earlier ones. Predicted should be near observed, and the "
        "log loss below that of the items' smoothed click rates."
    )
    return Exhibit("How well the users fit the log", columns, rows, note, of_agent=False)
