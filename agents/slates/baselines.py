"""Non-personalised baselines, built from the known users alone."""

import numpy as np

from subenv._utils.types import Floats, Ints, Observation, Seed
from subenv.envs.slates.greedy import greedy_slate
from subenv.envs.slates.task import SlateTask

from .base import _SlateAgent


class MostPopular(_SlateAgent):
    """Popularity baseline: shows the available items that most known users like.

    It shows the top items by $Σ_u X[u, a]$, where X is the known users' likes. Where topics can
    rest, an item with none that is active comes last. It learns nothing, and has no guarantee.
    """

    def __init__(self, task: SlateTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        self._fans: Floats = self._known_likes().sum(axis=0)

    def act(self, observation: Observation) -> Ints:
        scores = self._fans
        awake = self._awake_in(observation)
        if awake is not None:
            scores = np.where(self.task.topics @ awake > 0, scores, -1.0)
        return self._top(scores, observation, self._items_in_order())


class PopulationSlate(_SlateAgent):
    """Non-personalised diverse baseline: the greedy slate for the known users' mean preferences.

    It fills each position with $argmax w·x(a|S)$, where w is that mean, and $x(a|S)$ is the topic
    coverage that item a adds to the items S above it. It learns nothing, and has no guarantee for
    any one user.
    """

    def __init__(self, task: SlateTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        self._mean: Floats = self._known_preferences().mean(axis=0)

    def act(self, observation: Observation) -> Ints:
        weights = self._weights(observation)
        awake = self._awake_in(observation)
        if awake is not None:
            weights = weights * awake
        return greedy_slate(self.task, weights, self._available(observation))

    def _weights(self, observation: Observation) -> Floats:
        return self._mean
