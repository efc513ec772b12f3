"""The greedy slate for any topic weights, negative ones too, among the available items."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._jit import kernel
from ..._types import Bools, Floats, Ints
from ...objectives.maximise import TIE
from ..task import ListTask

_by_topic: WeakKeyDictionary[ListTask, Floats] = WeakKeyDictionary()


def greedy_slates(task: Any, weights: Floats, available: Bools | None = None) -> Ints:
    """Return a slate for each row of weights. Ties go to the lowest item."""
    if task not in _by_topic:
        _by_topic[task] = np.ascontiguousarray(task.topics.T)
    allowed = np.ones((len(weights), 0), bool) if available is None else available
    return _fill(_by_topic[task], np.ascontiguousarray(weights, float), allowed, task.k)


def greedy_slate(task: Any, weights: Floats, available: Bools | None = None) -> Ints:
    return greedy_slates(task, weights[None], None if available is None else available[None])[0, :]


@kernel
def _fill(by_topic: Floats, weights: Floats, available: Bools, k: int) -> Ints:
    """Each gain is Σ_g worth_g P[a, g]. An item changes the worth of its own topics alone."""
    d, n = by_topic.shape
    slates = np.empty((len(weights), k), np.int64)
    gains, worth, change = np.empty(n), np.empty(d), np.empty(d)
    for i in range(len(weights)):
        scale = np.abs(weights[i]).sum()
        gains.fill(0.0)
        for topic in range(d):
            worth[topic] = 0.0
            change[topic] = weights[i, topic] / scale if scale > 0 else 0.0
        for item in range(available.shape[1]):
            gains[item] = 0.0 if available[i, item] else -4.0  # now below every available item
        for position in range(k):
            for topic in range(d):
                step = change[topic]
                if step != 0:
                    worth[topic] += step
                    for item in range(n):
                        gains[item] += step * by_topic[topic, item]
            best = _first_greatest(gains)
            slates[i, position], gains[best] = best, -np.inf
            for topic in range(d):
                change[topic] = -worth[topic] * by_topic[topic, best]
    return slates


@kernel
def _first_greatest(gains: Floats) -> int:
    best, to_beat = 0, -np.inf
    for item in range(len(gains)):
        if gains[item] > to_beat:
            best, to_beat = item, gains[item] + TIE
    return best
