"""How people answer slates. Every environment of the family, single or vector, calls `visits`."""

import numpy as np
from numpy.typing import NDArray

from ..._jit import kernel
from ..._types import Bools, Floats, Ints

HALF_SHOWN = 10.0
"""The exposure to a topic at which `shown` is one half."""


@kernel
def slate_features(topics: Floats, slate: Ints) -> Floats:
    """Return x(a|S) = P[a] Π_(s in S) (1 - P[s]) for each item a of a slate, and 0 for a repeat.

    >>> slate_features(np.array([[0.5, 0.0], [0.5, 1.0]]), np.array([0, 1, 0]))
    array([[0.5 , 0.  ],
           [0.25, 1.  ],
           [0.  , 0.  ]])
    """
    features = np.zeros((len(slate), topics.shape[1]))
    uncovered = np.ones(topics.shape[1])
    for position, item in enumerate(slate):
        repeated = False
        for earlier in range(position):
            repeated |= slate[earlier] == item
        if not repeated:
            own, x = topics[item], features[position]
            for topic in range(len(uncovered)):
                x[topic] = own[topic] * uncovered[topic]
                uncovered[topic] -= x[topic]
    return features


@kernel
def visits(
    topics: Floats,
    attention: Floats,
    cascade: bool,
    weights: Floats,
    awake: Floats,
    unspent: Bools,
    likes: Bools,
    slates: Ints,
    uniforms: Floats,
    totals: Floats,
    clicks: Floats,
) -> Floats:
    """Show each person a slate. Return three rows: the clicks, their expectation, topics covered.

    From `weights` on, each array has a row for each person. `awake` is 0 for a resting topic.
    If `likes` has columns, a liked item attracts in place of the formula, and items are spent.
    `clicks` is written. `totals` sums the features of the items examined, and of those clicked.
    """
    # Unsigned indices save a check for negative ones at each access.
    k, d, replay = np.uint64(slates.shape[1]), np.uint64(topics.shape[1]), likes.shape[1] > 0
    scores, uncovered, x = np.empty((3, len(slates))), np.empty(d), np.empty(d)
    for i in range(np.uint64(len(slates))):
        count, expected, covered = 0.0, 0.0, 0.0
        for topic in range(d):
            uncovered[topic] = awake[i, topic]
        for position in range(k):
            item, clicks[i, position] = np.uint64(slates[i, position]), 0.0
            idle = replay and not unspent[i, item]
            for earlier in range(position):
                idle |= slates[i, earlier] == slates[i, position]
            if idle:
                continue
            examined = not (cascade and count > 0)
            attraction, seen = 0.0, attention[position] * examined
            for topic in range(d):
                x[topic] = new = topics[item, topic] * uncovered[topic]
                attraction += weights[i, topic] * new
                totals[i, 0, topic] += seen * new
                uncovered[topic] -= new
            chance = attention[position] * (likes[i, item] if replay else min(attraction, 1.0))
            expected += chance * (1.0 - expected) if cascade else chance
            if examined and uniforms[i, position] < chance:
                clicks[i, position], count = 1.0, count + 1
                for topic in range(d):
                    totals[i, 1, topic] += x[topic]
            if replay and examined:
                unspent[i, item] = False
        for topic in range(d):
            covered += awake[i, topic] - uncovered[topic]
        scores[0, i], scores[1, i], scores[2, i] = count, expected, covered
    return scores


@kernel
def visit_alone(
    topics: Floats,
    attention: Floats,
    cascade: bool,
    weights: Floats,
    slate: Ints,
    uniforms: Floats,
    totals: Floats,
    out: Floats,
) -> None:
    """Do all of a step for one person of the plain model, since each call from Python is dear.

    `out` gets the three scores, `clicks`, `shown` and `clicked`.
    """
    k, d, nothing = len(slate), topics.shape[1], np.empty((1, 0), np.bool_)
    awake = np.ones((1, d))
    clicks, summaries = out[3 : 3 + k].reshape(1, k), out[3 + k :].reshape(2, 1, d)
    slates, draws = slate.reshape(1, k), uniforms.reshape(1, k)
    out[:3] = visits(
        topics, attention, cascade, weights, awake, nothing, nothing, slates, draws, totals, clicks
    )[:, 0]
    summarise(totals, summaries[0], summaries[1])


@kernel
def summarise(totals: Floats, shown: Floats, clicked: Floats) -> None:
    """Write each person's `shown` and `clicked`, from 0 to 1."""
    for i in range(np.uint64(len(totals))):
        for topic in range(np.uint64(totals.shape[2])):
            examined = totals[i, 0, topic]
            shown[i, topic] = examined / (examined + HALF_SHOWN)
            clicked[i, topic] = min(totals[i, 1, topic] / (examined + 1.0), 1.0)


@kernel
def keyed_uniforms(keys: NDArray[np.uint64], rounds: Ints, width: int) -> Floats:
    """Return each person's uniform numbers for a round, by SplitMix64 (Steele, Lea & Flood 2014).

    They depend on the key and the round alone, so how long one person stays never shifts the next.
    """
    uniforms = np.empty((len(keys), width))
    for i in range(len(keys)):
        for j in range(width):
            z = keys[i] + np.uint64(rounds[i] * width + j + 1) * np.uint64(0x9E3779B97F4A7C15)
            z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
            z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
            uniforms[i, j] = ((z ^ (z >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
    return uniforms
