"""The items and the people of a slate environment, from data or from arrays."""

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._errors import InputError
from ..._precision import SINGLE
from ..._shared import Shared
from ..._types import Floats, Ints
from ...data.loading import Data, load_or_synthetic
from ...data.tastes import ratings_of, tastes
from ...objectives import ProbabilisticCoverage, greedy
from ..task import topic_arrays


class Audience(Shared):
    def __init__(
        self,
        data: Data | None,
        topics: ArrayLike | None,
        preferences: ArrayLike | None,
        instance_seed: int,
    ) -> None:
        if topics is not None:
            if data is not None:
                raise InputError(
                    "give data or the array topics, not both. To name a table's topic columns, "
                    "set topics under [data] in a scenario, or in subenv.data.load"
                )
            self.topics, self.preferences = topic_arrays(topics, preferences)
            self.source = "Your own topics and preferences"
            self.item_ids = tuple(range(len(self.topics)))
            self.item_names = check.numbered("item", len(self.topics))
            self.topic_names = check.numbered("topic", self.topics.shape[1])
        else:
            catalogue = load_or_synthetic(data, instance_seed)
            self.source, self.item_ids = catalogue.source, catalogue.ids
            self.item_names = catalogue.names
            if preferences is None:
                ratings_of(catalogue, ". Or give preferences=, an array of (users, topics)")
            self.topic_names, self.topics, self.preferences = tastes(catalogue)
            if preferences is not None:
                self.topics, self.preferences = topic_arrays(
                    self.topics, preferences, self.topic_names
                )
        if preferences is not None:
            _check_attractions(self.topics, self.preferences)
        self._slates: dict[tuple[int, int], list[int]] = {}

    def greedy_slate(self, user: int, k: int) -> Ints:
        """Return the slate that gives each position the most attractive item."""
        if (user, k) not in self._slates:
            clicks = ProbabilisticCoverage(self.topics, self.preferences[user])
            self._slates[user, k] = greedy(clicks, k)
        return np.array(self._slates[user, k])


def _check_attractions(topics: Floats, preferences: Floats) -> None:
    """An item attracts most at the top of a slate, so that is the one case to check."""
    for user, weights in enumerate(preferences):
        if (attractions := topics @ weights).max() > 1 + SINGLE:
            raise InputError(
                f"item {attractions.argmax()} would attract user {user} with probability "
                f"{attractions.max():.4g}. Scale the preferences down until topics @ preferences "
                "is at most 1 for everybody; rows that sum to 1 always work"
            )
