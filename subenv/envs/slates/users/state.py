"""User state: what each user was shown and clicked, for simulated and real users alike."""

from typing import NamedTuple

import numpy as np

from ...._utils.jit import kernel
from ...._utils.types import Floats, Int8s, Ints, Observation
from ..features import NOTHING, write_features
from ..task import SlateTask

_HALF_SHOWN = 10.0
"""The exposure to a topic at which `shown` is one half."""


class Examined(NamedTuple):
    """The items that one user examined, in order, with their examination probabilities."""

    items: Ints
    attention: Floats
    clicks: Floats


class SlateResponse:
    """One slate for each of some users, and their answers. Its arrays are used again and again.

    Attributes:
        items: the slates, with `NOTHING` for each item that does not count.
        examined: how many positions each user is known to have examined.
        expected: their clicks, on average.
    """

    def __init__(self, count: int, k: int, d: int) -> None:
        self.items = np.zeros((count, k), np.int64)
        self.examined = np.zeros(count, np.int64)
        self.features = np.zeros((count, k, d))
        self.attractions = np.zeros((count, k))
        self.clicks = np.zeros((count, k))
        self.expected = np.zeros(count)
        self.covered = np.zeros(count)


class UserState:
    """The impression and click history of a batch of users, with a row for each.

    Attributes:
        totals: the summed features of the items that were examined, and of those clicked.
        available: the items not yet shown, or None where items may be shown again.
    """

    def __init__(self, task: SlateTask, count: int, tracks_shown: bool) -> None:
        d = len(task.topic_names)
        self.task = task
        self.last = SlateResponse(count, task.k, d)
        self.rounds = np.zeros(count, np.int64)
        self.totals = np.zeros((count, 2, d))
        self.available = np.ones((count, task.n_items), np.int8) if tracks_shown else None
        self._summary_shape = (2, count, d)
        self._all_awake = np.ones((1, d))

    def begin(self, members: Ints) -> None:
        self.rounds[members] = 0
        self.totals[members] = 0.0
        self.last.clicks[members] = 0.0
        if self.available is not None:
            self.available[members] = 1

    def show(self, slates: Ints, awake: Floats, visit: SlateResponse) -> None:
        """Write what the slates offer. `awake` is 0 for a topic that rests."""
        topics = self.task.topics
        available = self.available
        write_features(topics, awake, available, slates, visit.items, visit.features, visit.covered)

    def record(self, attention: Floats) -> None:
        """Take in the last visit, once its `clicks` and `examined` are written."""
        last = self.last
        add_visits(attention, last.features, last.clicks, last.examined, self.totals, self.rounds)
        if self.available is not None:
            _mark_shown(last.items, last.clicks, last.examined, self.available)

    def show_one(self, slate: Ints) -> None:
        """Show the only user a slate, which may be shorter than k."""
        lacking = self.task.k - len(slate)
        if lacking:
            slate = np.append(slate, [NOTHING] * lacking)
        self.show(slate[None], self._all_awake, self.last)

    def record_one(self, clicks: Floats, attention: Floats) -> None:
        self.last.clicks.fill(0.0)
        self.last.clicks[0, : len(clicks)] = clicks
        self.last.examined[0] = self.task.examined(clicks)
        self.record(attention)

    def observation(self, rows: int | slice) -> Observation:
        """Return new arrays, of one user or of some."""
        summaries = np.empty(self._summary_shape)
        summarise(self.totals, summaries)
        clicks = self.last.clicks[rows].copy()
        found = {"clicked": summaries[1, rows], "clicks": clicks, "shown": summaries[0, rows]}
        if self.available is None:
            return found
        return {"available": self.available[rows].copy(), **found}


@kernel
def add_visits(
    attention: Floats,
    features: Floats,
    clicks: Floats,
    examined: Ints,
    totals: Floats,
    rounds: Ints,
) -> None:
    d = np.uint64(totals.shape[2])
    for i in range(np.uint64(len(totals))):
        rounds[i] += 1
        for position in range(np.uint64(len(attention))):
            click = clicks[i, position]
            examination = attention[position]
            if position < examined[i] or click:
                for topic in range(d):
                    totals[i, 0, topic] += examination * features[i, position, topic]
            if click:
                for topic in range(d):
                    totals[i, 1, topic] += features[i, position, topic]


@kernel
def summarise(totals: Floats, summaries: Floats) -> None:
    """Write each user's `shown` and `clicked`, from 0 to 1."""
    for i in range(np.uint64(len(totals))):
        for topic in range(np.uint64(totals.shape[2])):
            exposure = totals[i, 0, topic]
            summaries[0, i, topic] = exposure / (exposure + _HALF_SHOWN)
            summaries[1, i, topic] = min(totals[i, 1, topic] / (exposure + 1.0), 1.0)


@kernel
def _mark_shown(items: Ints, clicks: Floats, examined: Ints, available: Int8s) -> None:
    for i in range(len(items)):
        for position in range(items.shape[1]):
            if items[i, position] != NOTHING and (position < examined[i] or clicks[i, position]):
                available[i, items[i, position]] = 0
