"""Estimate position bias, the examination probability of each position, from a log."""

import numpy as np
import pandas as pd

from .._utils import checks as check
from .._utils.errors import InputError, warn
from .._utils.types import Bools, Floats, Ints
from ..data.catalogue import Catalogue
from ..envs.slates.task import SlateTask
from ..impressions.columns import shown_rows
from ..impressions.position_model import PositionModel, why_not_measurable
from ..impressions.reading import Log, read
from .arrays import LogArrays, in_standard_order
from .click_models import TopicClickModel, alternating_least_squares, attractions

_PRIOR_BY_STRENGTH = {0: 2.001, 1: 2, 0.25: 0, 0.5: 0, 0.75: 0}
"""How far returns may diminish, and a bonus in log-likelihood: not at all, or else in full."""
_PLAUSIBLE = 2.0
"""A fit that is less far behind the best, in log-likelihood, is not ruled out."""
_WIDE_MARGIN = 0.25
_GREEDY_PROPENSITY = 0.5
"""An item with a greater propensity is the logging policy's own choice, and not exploration."""
_MIN_EFFECTIVE_ROWS = 100
_MIN_NOVELTY = 0.01


def attention(
    log: Log, by: str | None = None, topics: Catalogue | SlateTask | None = None
) -> Floats | None:
    """Return each position's examination probability, scaled to a greatest value of 1.

    It warns if the log is too short to be sure. If the log cannot tell positions from items at
    all, it warns and returns None.

    Args:
        log: as for `read`.
        by: a column, such as the query, within which an item has its own attraction. With `topics`,
            each of its values has its own preferences.
        topics: a `Catalogue` or a slate task. With it, diminishing returns are told from position
            bias, as far as the log shows any. Give it to get the `attention=` of a simulation.
    """
    found = attention_and_margins(log, by, topics)
    return None if found is None else found[0]


def attention_and_margins(
    log: Log, by: str | None, topics: Catalogue | SlateTask | None
) -> tuple[Floats, Floats] | None:
    """Return the examination probabilities and their margins of error, at about 95%."""
    frame = in_standard_order(shown_rows(read(log)))
    slates = LogArrays(frame, topics)
    groups = np.zeros(len(frame), np.int64)
    if by is not None:
        labels = {str(label): label for label in frame.columns}
        column = frame[labels[check.one_of("column", by, labels)]]
        groups = pd.factorize(column, use_na_sentinel=False)[0]
    if slates.topics is not None and not slates.has_slates:
        raise InputError("with topics, the log needs a column slate, to tell the items above")
    positions = frame["position"].to_numpy() - 1
    items = _paired(groups, slates.items[slates.slate_of_row, positions])
    clicks = frame["click"].to_numpy(float)
    strata, weights = _strata_and_weights(slates, items, positions)
    cause = why_not_measurable(strata, positions, clicks * weights)
    if cause:
        warn(f"attention cannot be measured: {cause}")
        return None
    if slates.items.shape[1] > 1 and not (slates.propensities < 1).any():
        warn(
            "the log has no probabilities below 1. If its logging policy put each user's "
            "favourites first, that is taken for position bias"
        )
    discounts = [np.ones(len(items))]
    if slates.topics is not None:
        novelty = _novelty(slates, slates.topics, groups)[slates.slate_of_row, positions]
        discounts = _plausible_discounts(novelty, _paired(items, strata), positions, clicks)
    models = [
        PositionModel(strata, positions, clicks * weights, weights * discount)
        for discount in discounts
    ]
    return _best_fit_and_margins(models)


def _best_fit_and_margins(models: list[PositionModel]) -> tuple[Floats, Floats]:
    """A margin has the first model's sampling error, and how far the other models differ."""
    fits = np.array([model.likeliest_attention() for model in models])
    sampling_error = 2 * fits[0] * models[0].relative_errors()
    margins = np.hypot(sampling_error, np.abs(fits - fits[0]).max(axis=0))
    if margins.max() > _WIDE_MARGIN:
        warn(
            f"this attention could be off by {margins.max():.1f}. It takes more clicks on items "
            "that changed position: log for longer, or explore more"
        )
    return fits[0], margins


def _paired(first: Ints, second: Ints) -> Ints:
    """Number the distinct pairs."""
    pairs: Ints = pd.factorize(first * (second.max() + 1) + second)[0]
    return pairs


def _strata_and_weights(log: LogArrays, items: Ints, positions: Ints) -> tuple[Ints, Floats]:
    """Return which rows are alike but for their position, and how much each row counts.

    A logging policy that personalises puts each user's favourites first, so one item in two
    positions is no fair comparison. Without propensities, nothing can be done about that.
    """
    if not (log.propensities < 1).any():
        return items, np.ones(len(items))
    propensities = log.propensities[log.slate_of_row, positions]
    has_propensity = ~np.isnan(propensities)
    greedy_share = (propensities[has_propensity] > _GREEDY_PROPENSITY).mean()
    if log.has_slates and greedy_share > 0.5:
        return _strata_by_greedy_rank(log, items, positions), 1.0 * has_propensity
    return items, _inverse_propensity_weights(log, positions, has_propensity)


def _strata_by_greedy_rank(log: LogArrays, items: Ints, positions: Ints) -> Ints:
    """Compare an ε-greedy policy's first choices with each other, its second ones, and so on.

    When it puts a random item before its own choice, it pushes that choice down at random. That is
    a natural experiment, and less noisy than weighting.
    """
    cells = log.slate_of_row, positions
    is_greedy = log.propensities > _GREEDY_PROPENSITY
    if _is_unpersonalised(log, is_greedy):
        choices = items
    else:
        choices = (np.cumsum(is_greedy, axis=1) - is_greedy)[cells]
    return _paired(choices, is_greedy[cells].astype(np.int64))


def _inverse_propensity_weights(log: LogArrays, positions: Ints, has_propensity: Bools) -> Floats:
    """Return each row's weight. Those of a position sum to its effective sample size."""
    inverses = 1 / log.propensities
    if log.has_slates:
        inverses = np.cumprod(np.nan_to_num(inverses, nan=1.0), axis=1)
    weights = np.where(has_propensity, inverses[log.slate_of_row, positions], 0.0)
    totals = np.bincount(positions, weights)
    effective = totals**2 / np.maximum(np.bincount(positions, weights**2), 1e-300)
    tenth_of_rows = np.bincount(positions) / 10
    if (effective < np.minimum(_MIN_EFFECTIVE_ROWS, tenth_of_rows)).any():
        warn("a few rows with small probabilities decide this attention, so it cannot be trusted")
    scaled: Floats = weights * (effective / np.maximum(totals, 1e-300))[positions]
    return scaled


def _is_unpersonalised(log: LogArrays, is_greedy: Bools) -> bool:
    """Tell whether the logging policy starts all users with one item, and never reverses two."""
    if not _has_common_start(log, is_greedy):
        return False
    n_items = log.items.max() + 1
    neighbours = is_greedy[:, :-1] & is_greedy[:, 1:]
    above = log.items[:, :-1][neighbours]
    below = log.items[:, 1:][neighbours]
    return not np.isin(np.unique(above * n_items + below), below * n_items + above).any()


def _has_common_start(log: LogArrays, is_greedy: Bools) -> bool:
    """Tell whether one item is the policy's first choice in some slate of every user.

    Any slate will do, since slate ids need not tell which came first.
    """
    slates = np.flatnonzero(is_greedy.any(axis=1))
    first_choices = log.items[slates, is_greedy[slates].argmax(axis=1)]
    users = log.users[slates] if len(log.user_ids) > 1 else slates
    users_by_choice = pd.Series(users).groupby(first_choices).nunique()
    return bool(users_by_choice.max() == len(np.unique(users)))


def _novelty(log: LogArrays, topics: Floats, groups: Ints) -> Floats:
    """Return the share of each item's attraction that the items above leave, by the topics."""
    of_slate = np.zeros(len(log.items), np.int64)
    of_slate[log.slate_of_row] = groups
    check.product(
        groups=int(groups.max()) + 1, positions=log.items.shape[1], pairs=topics.shape[1] ** 2
    )
    model = TopicClickModel(log, topics, of_slate)
    _, weights = alternating_least_squares(model.squares, model.moments)
    weights = np.maximum(weights, 1e-9)
    alone = np.hstack(
        [attractions(topics, column[:, None], weights, of_slate) for column in log.items.T]
    )
    in_slate = attractions(topics, log.items, weights, of_slate)
    shares = np.divide(in_slate, alone, out=np.ones(alone.shape), where=alone > 0)
    novelty: Floats = np.maximum(shares, _MIN_NOVELTY)
    return novelty


def _plausible_discounts(
    novelty: Floats, strata: Ints, positions: Ints, clicks: Floats
) -> list[Floats]:
    """Return each row's discount for each plausible strength of diminishing returns, best first."""
    candidates = [1 - strength * (1 - novelty) for strength in _PRIOR_BY_STRENGTH]
    log_likelihoods = []
    for discount in candidates:
        model = PositionModel(strata, positions, clicks, discount)
        log_likelihoods.append(clicks @ np.log(discount) + model.log_likelihood())
    scores = np.add(log_likelihoods, list(_PRIOR_BY_STRENGTH.values()))
    order = np.argsort(-scores, kind="stable")
    return [candidates[index] for index in order if scores[index] >= scores.max() - _PLAUSIBLE]
