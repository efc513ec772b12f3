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
            own, x = topics[item], features[position]
            for topic in range(len(uncovered)):
                x[topic] = own[topic] * uncovered[topic]
                uncovered[topic] -= x[topic]
    return features


@kernel
def visit(
    topics: Floats,
    weights: Floats,
    slate: Ints,
    uniforms: Floats,
    cascade: bool,
    totals: Floats,
    clicks: Floats,
) -> tuple[float, float, float]:
    """Write the clicks. Return their number, their expected number, and the topics covered.

    The two rows of `totals` sum the features of the items examined, and of those clicked.
    """
    features = slate_features(topics, slate)
    count, expected, covered = 0.0, 0.0, 0.0
    for position in range(len(slate)):
        attraction, coverage = 0.0, 0.0
        for topic in range(len(weights)):
            attraction += weights[topic] * features[position, topic]
            coverage += features[position, topic]
        covered += coverage
        expected += attraction * (1.0 - expected) if cascade else attraction
        examined = not (cascade and count > 0)
        clicked = examined and uniforms[position] < attraction
        clicks[position] = clicked
        count += clicked
        for row in range(examined + clicked):
            for topic in range(len(weights)):
                totals[row, topic] += features[position, topic]
    return count, expected, covered


@kernel
def summarise(totals: Floats, shown: Floats, clicked: Floats) -> None:
    """Write the observation's `shown` and `clicked`, which are below 1."""
    for topic in range(len(shown)):
        shown[topic] = totals[0, topic] / (totals[0, topic] + HALF_SHOWN)
        clicked[topic] = totals[1, topic] / (totals[0, topic] + 1.0)
