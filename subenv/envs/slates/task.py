"""What slate agents may know, and what only the oracle does."""

from dataclasses import dataclass, field

import numpy as np

from ..._types import Floats, Ints, Items
from .. import SLATES
from ..task import ListTask, checked_items
from .audience import Audience
from .clicks import slate_features, visit


@dataclass(frozen=True, kw_only=True, eq=False)
class SlateTask(ListTask):
    family = SLATES
    click_model: str
    topics: Floats = field(repr=False)
    """(items, topics): item a covers topic g with probability P[a, g]."""
    topic_names: tuple[str, ...] = field(repr=False)
    weight_bound: float
    """W, which no user's preferences exceed in norm."""

    def features(self, slate: Items) -> Floats:
        """Return x(a|S) for each item of a slate, given those above it."""
        return slate_features(self.topics, checked_items(self, slate))

    def examined(self, clicks: Floats) -> int:
        """Return how many positions the user looked at."""
        left_early = self.click_model == "cascade" and clicks.any()
        return int(clicks.argmax()) + 1 if left_early else len(clicks)


def leading_topics(task: SlateTask, amounts: Floats) -> str:
    """Name the few topics with the greatest amounts."""
    leaders = np.argsort(-amounts, kind="stable")[:4]
    return ", ".join(task.topic_names[topic] for topic in leaders if amounts[topic] > 0)


class SlateOracle:
    """The current user."""

    def __init__(self, audience: Audience, task: SlateTask, user: int = 0) -> None:
        self._audience, self._task = audience, task
        self.user = user

    @property
    def preferences(self) -> Floats:
        return np.array(self._audience.preferences[self.user])

    def greedy_slate(self) -> Ints:
        """Return the benchmark for regret."""
        return self._audience.greedy_slate(self.user, self._task.k)

    def expected_reward(self, slate: Items) -> float:
        task, items = self._task, checked_items(self._task, slate)
        cascade, totals = task.click_model == "cascade", np.zeros((2, len(task.topic_names)))
        uniforms, clicks = np.ones((2, len(items)))
        return visit(task.topics, self.preferences, items, uniforms, cascade, totals, clicks)[1]
