import numpy as np
import pytest

from subenv_agents import LinUCB, LSBGreedy, LSBThompson
from subenv_agents.ridge import Ridge

from helpers import make, scores


@pytest.mark.parametrize("tiny", [1e-12, 1e-18, 1e-300])
def test_a_tiny_regulariser_gives_least_squares(tiny):
    ridge = Ridge(3, tiny)
    ridge.add(np.array([[1.0, 1, 0], [1, 1, 0]]), np.array([1.0, 3]))
    assert ridge.weights == pytest.approx([1, 1, 0], abs=1e-4)
    env = make("SlateClicks", rounds=30, n_items=50)
    for kind in (LSBThompson, LSBGreedy, LinUCB):
        assert scores(env, kind, regularisation=tiny)["clicks"] > 0
