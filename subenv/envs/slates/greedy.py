"""The greedy slate for any topic weights, negative ones too, among the available items."""

from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ..._jit import kernel
from ..._types import Bools, Floats, Ints
from ...objectives.maximise import TIE
from ..task import ListTask

_BLOCK = 64
_SINGLE_STEP = 2.0**-22
"""No rounding of a rough gain is greater."""
_OFFSET, _CLOSED = 2.5, -100.0
"""Rough gains are made positive, so that their bits sort as they do. Closed items' are negative."""

_rough_topics: WeakKeyDictionary[ListTask, Any] = WeakKeyDictionary()


def greedy_slates(task: Any, weights: Floats, available: Bools | None = None) -> Ints:
    """Return a slate for each row of weights. Ties go to the lowest item."""
    if task not in _rough_topics:
        padded = np.pad(task.topics.astype(np.float32), [(0, -task.n_items % _BLOCK), (0, 0)])
        _rough_topics[task] = np.ascontiguousarray(padded.T)
    allowed = np.ones((len(weights), 0), bool) if available is None else available
    weights = np.ascontiguousarray(weights, float)
    return _fill(task.topics, _rough_topics[task], weights, allowed, task.k)


def greedy_slate(task: Any, weights: Floats, available: Bools | None = None) -> Ints:
    return greedy_slates(task, weights[None], None if available is None else available[None])[0, :]


@kernel
def _fill(topics: Floats, by_topic: Any, weights: Floats, available: Bools, k: int) -> Ints:
    """Each gain is Σ_g worth_g P[a, g]. An item changes the worth of its own topics alone.

    The leaders are found by rough gains, in single precision, and then settled in double.
    """
    n, d = topics.shape
    slates = np.empty((len(weights), k), np.int64)
    rough, worth, change = np.empty(by_topic.shape[1], np.float32), np.empty(d), np.empty(d)
    tops = np.empty(len(rough) // _BLOCK, np.int32)
    for i in range(len(weights)):
        scale, roundings = max(np.abs(weights[i]).sum(), 1e-300), 4
        for topic in range(d):
            worth[topic], change[topic] = 0.0, weights[i, topic] / scale
        rough[:n], rough[n:] = _OFFSET, _CLOSED
        for item in range(available.shape[1]):
            rough[item] = _OFFSET if available[i, item] else _CLOSED
        for position in range(k):
            for topic in range(d):
                if change[topic] != 0:
                    worth[topic] += change[topic]
                    step, row, roundings = np.float32(change[topic]), by_topic[topic], roundings + 2
                    for item in range(len(rough)):
                        rough[item] += step * row[item]
            best = _leader(topics, worth, rough, tops, roundings * _SINGLE_STEP)
            if best < 0:  # none is available, so all that are not in the slate compete
                for item in range(n):
                    rough[item] = _OFFSET + _gain(topics, worth, item)
                for earlier in range(position):
                    rough[slates[i, earlier]] = _CLOSED
                best = _leader(topics, worth, rough, tops, roundings * _SINGLE_STEP)
            slates[i, position], rough[best] = best, _CLOSED
            for topic in range(d):
                change[topic] = -worth[topic] * topics[best, topic]
    return slates


@kernel
def _leader(topics: Floats, worth: Floats, rough: Any, tops: Any, doubt: float) -> int:
    """Return the first open item of the greatest gain, or -1. `tops` gets each block's best."""
    bits = rough.view(np.int32)  # whole numbers can be compared many at a time
    for block in range(len(tops)):
        top, part = np.int32(0), bits[block * _BLOCK : (block + 1) * _BLOCK]
        for place in range(len(part)):
            top = max(top, part[place])
        tops[block] = top
    rough_tops, best, to_beat = tops.view(np.float32), -1, -np.inf
    least = max(rough_tops[tops.argmax()] - doubt, 1.0)
    for block in range(len(tops)):
        if rough_tops[block] >= least:
            for item in range(block * _BLOCK, (block + 1) * _BLOCK):
                gain = _gain(topics, worth, item) if rough[item] >= least else -np.inf
                if gain > to_beat:
                    best, to_beat = item, gain + TIE
    return best


@kernel
def _gain(topics: Floats, worth: Floats, item: int) -> float:
    gain = 0.0
    for topic in range(len(worth)):
        gain += worth[topic] * topics[item, topic]
    return gain
