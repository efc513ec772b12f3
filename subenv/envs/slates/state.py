"""What visitors have been shown and have clicked. It is the same for simulated and real ones."""

import numpy as np

from ..._jit import kernel
from ..._types import Floats, Int8s, Ints, Observation
from .features import NOTHING, write_features
from .task import SlateTask

HALF_SHOWN = 10.0
"""The exposure to a topic at which `shown` is one half."""


class Visit:
    """One slate for each of some people, and their answers. Its arrays are used again and again.

    Attributes:
        items: the slates, with `NOTHING` for each item that does not count.
        examined: how many positions each person is known to have looked at.
        expected: their clicks, on average.
    """

    def __init__(self, count: int, k: int, d: int) -> None:
        self.items, self.examined = np.zeros((count, k), np.int64), np.zeros(count, np.int64)
        self.features = np.zeros((count, k, d))
        self.attractions, self.clicks = np.zeros((count, k)), np.zeros((count, k))
        self.rewards, self.expected = np.zeros(count), np.zeros(count)
        self.covered = np.zeros(count)


class VisitorState:
    """Each array has a row for each visitor.

    Attributes:
        totals: the summed features of the items that were examined, and of those clicked.
        available: the items that are not spent, or None where none ever is.
        observed: the live arrays, of which an observation is a copy.
    """

    def __init__(self, task: SlateTask, count: int, spends: bool) -> None:
        k, d = task.k, len(task.topic_names)
        self.task, self.last = task, Visit(count, k, d)
        self.rounds, self.totals = np.zeros(count, np.int64), np.zeros((count, 2, d))
        self.shown, self.clicked = np.zeros((count, d)), np.zeros((count, d))
        self.observed: Observation = {
            "clicked": self.clicked,
            "clicks": self.last.clicks,
            "shown": self.shown,
        }
        if "available" in task.observation_space.spaces:
            self.observed = {"available": np.ones((count, task.n_items), np.int8), **self.observed}
        self.available: Int8s | None = self.observed["available"] if spends else None

    def begin(self, members: Ints) -> None:
        for values in (self.rounds, self.totals, self.shown, self.clicked, self.last.clicks):
            values[members] = 0
        if self.available is not None:
            self.available[members] = 1

    def show(self, slates: Ints, awake: Floats, visit: Visit) -> None:
        """Write what the slates offer. `awake` is 0 for a topic that rests."""
        topics, available = self.task.topics, self.available
        write_features(topics, awake, available, slates, visit.items, visit.features, visit.covered)

    def record(self) -> None:
        """Take in the last visit, once its `clicks` and `examined` are written."""
        last = self.last
        _add(self.task.attention, last.features, last.clicks, last.examined, self.totals)
        _summarise(self.totals, last.clicks, self.shown, self.clicked, last.rewards, self.rounds)
        if self.available is not None:
            _spend(last.items, last.clicks, last.examined, self.available)

    def show_one(self, slate: Ints) -> None:
        """Show the only visitor a slate, which may be shorter than k."""
        if lacking := self.task.k - len(slate):
            slate = np.append(slate, [NOTHING] * lacking)
        self.show(slate[None], np.ones(self.shown.shape), self.last)

    def record_one(self, clicks: Floats) -> None:
        last = self.last
        last.clicks[0, : len(clicks)], last.clicks[0, len(clicks) :] = clicks, 0.0
        last.examined[0] = self.task.examined(clicks)
        self.record()

    def observation_of_one(self) -> Observation:
        return {key: values.flatten() for key, values in self.observed.items()}


@kernel
def _add(
    attention: Floats, features: Floats, clicks: Floats, examined: Ints, totals: Floats
) -> None:
    d = np.uint64(totals.shape[2])
    for i in range(np.uint64(len(totals))):
        for position in range(np.uint64(len(attention))):
            click, seen = clicks[i, position], attention[position]
            if position < examined[i] or click:
                for topic in range(d):
                    totals[i, 0, topic] += seen * features[i, position, topic]
            if click:
                for topic in range(d):
                    totals[i, 1, topic] += features[i, position, topic]


@kernel
def _summarise(
    totals: Floats, clicks: Floats, shown: Floats, clicked: Floats, rewards: Floats, rounds: Ints
) -> None:
    for i in range(np.uint64(len(totals))):
        for topic in range(np.uint64(totals.shape[2])):
            exposure = totals[i, 0, topic]
            shown[i, topic] = exposure / (exposure + HALF_SHOWN)
            clicked[i, topic] = min(totals[i, 1, topic] / (exposure + 1.0), 1.0)
        rewards[i] = 0.0
        for position in range(np.uint64(clicks.shape[1])):
            rewards[i] += clicks[i, position]
        rounds[i] += 1


@kernel
def _spend(items: Ints, clicks: Floats, examined: Ints, available: Int8s) -> None:
    for i in range(len(items)):
        for position in range(items.shape[1]):
            if items[i, position] != NOTHING and (position < examined[i] or clicks[i, position]):
                available[i, items[i, position]] = 0
