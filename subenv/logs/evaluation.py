"""What another policy would have earned, by a log."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from .._errors import warn
from .._text import counted, figure
from .._types import Floats, Ints
from ..data.catalogue import Catalogue
from ..envs.slates.task import SlateTask
from .models import ByItems, ByTopics, attractions
from .policies import JudgedPolicy, Policy
from .reading import Log, read
from .slates import Slates

_FEWEST_USERS, _FEWEST_ROWS, _FOLDS = 30, 100, 5
_ABOVE = "a click depends only on its item and those above"
_SUPPORT = "and the policy shows only what the logger could have"
_ASSUMES = {
    "ips": f"{_ABOVE}, {_SUPPORT}",
    "snips": f"{_ABOVE}, {_SUPPORT}",
    "doubly-robust": f"{_ABOVE}, {_SUPPORT}",
    "item-position": f"a click depends only on its item and position, {_SUPPORT}",
}


class _Row(NamedTuple):
    estimator: str
    estimate: float
    ci_low: float
    ci_high: float
    effective_rows: float
    assumes: str


def evaluate(log: Log, policy: Policy, topics: Catalogue | SlateTask | None = None) -> pd.DataFrame:
    """Estimate the clicks that one showing would get, for the people and the moments in a log.

    Returns a row for each estimator that the log allows, with `estimator`, `estimate`, `ci_low`,
    `ci_high` (95%), `effective_rows` and `assumes`. It warns where they cannot be trusted.

    Args:
        log: as for `read`.
        policy: a list of item ids, or a function `(user, ids above) -> {id: probability}`. In a log
            without `slate`, each id above is None.
        topics: a `Catalogue` or a slate task, for the "direct" and "doubly-robust" estimators.

    >>> log = pd.DataFrame({"item": [*"ab"] * 200, "click": [1, 0, 0, 0] * 100})
    >>> evaluate(log.assign(position=1, probability=0.5), ["a"])[["estimator", "estimate"]]
           estimator  estimate
    0  item-position       0.5
    """
    slates = Slates(read(log), topics)
    judged, bootstrap = JudgedPolicy(policy, slates), _Bootstrap(slates)
    usable = _with_probabilities(slates)
    direct = None
    if (slates.topics is not None and slates.whole) or not len(usable):
        direct = _Direct(slates, judged, bootstrap)
    if len(usable):
        rows = _Weighted(slates, judged, bootstrap, usable).rows(direct)
    elif direct:
        why = "The log has no probabilities, so no weighted estimator can be used"
        warn(f"{why}. The direct estimate is only as right as its model")
        rows = [direct.row._replace(assumes=f"{direct.row.assumes}. {why}")]
    return pd.DataFrame(rows)


def _with_probabilities(log: Slates) -> Ints:
    """Return the slates that the weighted estimators can use."""
    usable, shown = ~np.isnan(log.chances).all(axis=1), log.items >= 0
    gaps = usable & (shown[:, 1:] > shown[:, :-1]).any(axis=1) & log.whole
    noun = "slate" if log.whole else "row"
    for left_out, cause in (~usable, "without probabilities"), (gaps, "with a position missing"):
        if left_out.any() and usable.any():
            warn(f"the weighted estimators leave out {counted(int(left_out.sum()), noun)} {cause}")
    return np.flatnonzero(usable & ~gaps)


class _Bootstrap:
    """Draws users again or, if they are few, slates. Many are first dealt into blocks."""

    def __init__(self, log: Slates) -> None:
        self.rng, by_user = np.random.default_rng(0), len(log.user_ids) >= _FEWEST_USERS
        units = log.users if by_user else np.arange(len(log.users))
        self._dealt = self.rng.permutation(units.max() + 1)[units]
        noun = "users" if by_user else "slates" if log.whole else "rows"
        self.note = f"The interval is from a bootstrap over {noun}"

    def blocks(self, most: int) -> Ints:
        blocks: Ints = self._dealt % most
        return blocks

    def counts(self, blocks: Ints, draws: int) -> Floats:
        """Return how often each block is in the log, and then in each draw."""
        n = blocks.max() + 1
        return np.vstack([np.ones(n), self.rng.multinomial(n, np.full(n, 1 / n), draws)])


def _interval(estimates: Floats) -> Floats:
    """Take the log's own estimate, and then each draw's."""
    draws = estimates[1:][np.isfinite(estimates[1:])]
    return np.percentile(draws, [2.5, 97.5]) if len(draws) else np.zeros(2)


class _Direct:
    """A model of clicks, fitted to the log and applied to the policy."""

    def __init__(self, log: Slates, judged: JudgedPolicy, bootstrap: _Bootstrap) -> None:
        self._log, self._k = log, judged.k
        topics = log.topics if log.whole else None
        size = log.items.shape[1] * (len(log.ids) if topics is None else topics.shape[1] ** 2)
        self._blocks = blocks = bootstrap.blocks(int(np.clip(10**7 // size, 20, 100)))
        self._model = ByItems(log, blocks) if topics is None else ByTopics(log, topics, blocks)
        self._table, self._index = judged.features(topics, bootstrap.rng)
        same = not self._index.strides[0]  # for everybody, so that one slate stands for all
        estimates = []
        for counts in bootstrap.counts(blocks, 200):
            values = self._values(*self._model.fit(counts), slice(1 if same else None))
            estimates.append(np.average(values, weights=None if same else counts[blocks]))
        model = "attention[position] × each item's own attraction, with no diminishing returns"
        if topics is not None:
            model = "those of SlateClicks-v0: independent, and decided by the topics"
        assumes = f"clicks are {model}. {bootstrap.note}, and leaves out the error of that model"
        low, high = _interval(np.array(estimates))
        high = max(high, estimates[0] + 3 * judged.k / len(log.items) * (not log.clicks.any()))
        self.row = _Row("direct", estimates[0], low, high, len(log.items), assumes)

    def _values(self, attention: Floats, weights: Floats, slates: Ints | slice) -> Floats:
        values: Floats = (self._table @ weights)[self._index[slates]] @ attention[: self._k]
        return values

    def out_of_fold(self, topics: Floats) -> tuple[Floats, Floats]:
        """Return the model's value of the policy, and Q of each logged item, by the other folds."""
        folds, every = self._blocks % _FOLDS, np.arange(self._blocks.max() + 1) % _FOLDS
        fits = [self._model.fit(1.0 * (every != fold)) for fold in range(_FOLDS)]
        values = np.zeros(len(folds))
        for fold, fit in enumerate(fits):
            values[folds == fold] = self._values(*fit, np.flatnonzero(folds == fold))
        attention, weights = map(np.array, zip(*fits, strict=True))
        expected = attention[folds] * attractions(topics, self._log.items, weights, folds)
        return values, expected[:, : self._k]


class _Weighted:
    """The estimators that weigh each logged click by how much likelier the policy makes it."""

    def __init__(
        self, log: Slates, judged: JudgedPolicy, bootstrap: _Bootstrap, usable: Ints
    ) -> None:
        self._log, self._usable, self._note = log, usable, bootstrap.note
        self._clicks, chances = (a[usable, : judged.k] for a in (log.clicks, log.chances))
        ratios = np.nan_to_num(judged.chances(usable) / chances)
        self._weights = np.cumprod(ratios, axis=1) if log.whole else ratios
        self._counted = np.ones(ratios.shape) if log.whole else 1.0 * ~np.isnan(chances)
        self._blocks = np.unique(bootstrap.blocks(1000)[usable], return_inverse=True)[1]
        self._counts = bootstrap.counts(self._blocks, 1000)
        squares = (self._weights**2).sum(axis=0)
        self._effective = self._weights.sum(axis=0) ** 2 / np.where(squares > 0, squares, 1)

    def rows(self, direct: _Direct | None) -> list[_Row]:
        log, weights = self._log, self._weights
        self._warn()
        mean = self._ratio(weights * self._clicks, self._counted)
        if not log.whole:
            return [self._row("item-position", mean)]
        rows = [
            self._row("ips", mean),
            self._row("snips", self._ratio(weights * self._clicks, weights)),
        ]
        if direct and log.topics is not None:
            values, expected = (a[self._usable] for a in direct.out_of_fold(log.topics))
            terms = weights * (self._clicks - expected)
            terms[:, 0] += values
            rows += [direct.row, self._row("doubly-robust", self._ratio(terms, self._counted))]
        return rows

    def _ratio(self, terms: Floats, sizes: Floats) -> Floats:
        """Return Σ terms / Σ sizes at each position, in the log and in each draw."""
        top, bottom = (
            self._counts @ np.transpose([np.bincount(self._blocks, column) for column in table.T])
            for table in (terms, sizes)
        )
        ratios: Floats = top / np.where(bottom > 0, bottom, np.nan)
        return ratios

    def _row(self, name: str, by_position: Floats) -> _Row:
        """A position where no matching row has a click adds what 3 clicks would, and at most 1."""
        estimate, (low, high) = by_position[0].sum(), _interval(np.nansum(by_position, axis=1))
        unseen = ~(self._weights * self._clicks).any(axis=0)
        doubt = (3 / np.maximum(self._effective[unseen], 3)).sum()
        low = np.fmin(max(low - doubt * (name == "doubly-robust"), 0), estimate)
        assumes = f"{_ASSUMES[name]}. {self._note}"
        return _Row(name, estimate, low, high + doubt, self._effective.min(), assumes)

    def _warn(self) -> None:
        if (effective := self._effective.min()) < _FEWEST_ROWS:
            warn(
                f"effective_rows is {figure(effective, 2)}, below {_FEWEST_ROWS}: too little of "
                "the log is like this policy, and the weighted estimators cannot be trusted"
            )
            if effective < 10:  # too few to judge their mean by
                return
        means = self._ratio(self._weights, self._counted)
        for position in np.flatnonzero(
            (means[0] + 4 * np.nanstd(means, axis=0) < 1) & (means[0] < 0.97)
        )[:1]:
            warn(
                f"the mean weight at position {position + 1} is {figure(means[0, position], 2)}, "
                "where it should be 1. The policy shows what the logger could not have, such as "
                "spent or excluded items, so the weighted estimates are too low"
            )
