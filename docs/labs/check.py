# Run this cell as it is: the checks below use it.
import numpy as np


def check(what, came, expected, slip, tolerance=1e-6):
    try:
        right = np.shape(came) == np.shape(expected) and np.allclose(came, expected, 0, tolerance)
    except (TypeError, ValueError):
        right = False
    if came is None:
        slip = "nothing was returned."
    if not right:
        raise AssertionError(f"{what}\nExpected: {expected}\nCame: {came}\nLikely slip: {slip}")
