"""The popularity of each row of a table, read from a column of rating counts."""

import re

import numpy as np

from ..._utils.types import Floats
from ...data.attributes import numbers_in
from ...data.catalogue import Catalogue, origin

_COUNTS = re.compile(r"votes|(?:vote|ratings?).?count|num.*ratings", re.IGNORECASE)


def stated_counts(catalogue: Catalogue) -> Floats | None:
    """Return 1 more than each row's number of ratings, if a column such as `votes` states it."""
    for reading in origin(catalogue).readings:
        if reading.kind == "numbers" and _COUNTS.search(reading.column.name):
            counts = np.fmax(numbers_in(catalogue, reading), 0)  # an empty cell counts as 0
            weights: Floats = 1.0 + counts
            return weights
    return None
