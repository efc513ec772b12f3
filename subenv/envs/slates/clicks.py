"""How a user answers a slate. The single and the vector environment both call `visit`."""

import numpy as np

from ..._jit import kernel
from ..._types import Floats, Ints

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
            for topic in range(len(uncovered)):
                features[position, topic] = topics[item, topic] * uncovered[topic]
                uncovered[topic] -= features[position, topic]
    return features


@kernel
def visit(
    topics: Floats, weights: Floats, slate: Ints, uniforms: Floats, cascade: bool, totals: Floats
) -> tuple[Floats, float, float, float]:
    """Return the clicks, their number, their expected number, and the topics covered.

    The two rows of `totals` sum the features of the items examined, and of those clicked.
    """
    features, clicks = slate_features(topics, slate), np.zeros(len(slate))
    count, expected, covered = 0.0, 0.0, 0.0
    for position in range(len(slate)):
        attraction = 0.0
        for topic in range(len(weights)):
            attraction += weights[topic] * features[position, topic]
            covered += features[position, topic]
        expected += attraction * (1.0 - expected) if cascade else attraction
        if not (cascade and count):
            clicks[position] = uniforms[position] < attraction
            count += clicks[position]
            for topic in range(len(weights)):
                totals[0, topic] += features[position, topic]
                totals[1, topic] += features[position, topic] * clicks[position]
    return clicks, count, expected, covered


@kernel
def summaries(totals: Floats) -> tuple[Floats, Floats]:
    """Return the observation's `shown` and `clicked`, which are below 1."""
    return totals[0] / (totals[0] + HALF_SHOWN), totals[1] / (totals[0] + 1.0)
