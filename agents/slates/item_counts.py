"""Non-personalised agents that count each item's impressions and clicks over all users."""

from typing import Any

import numpy as np

from subenv._utils import checks as check
from subenv._utils.pickling import Restorable
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs.slates.task import SlateTask
from subenv.envs.slates.users.state import Examined

from .base import _SlateAgent


class ItemCounts(Restorable):
    """Each item's impressions and clicks, over all users so far.

    Each known user counts as having been shown every item that any of them likes.
    """

    max_user_weight = 10
    """In a `Recommender`, one user's impressions of one item count as so many, at the most."""

    def __init__(self, task: SlateTask) -> None:
        self.clicks = np.zeros(task.n_items)
        self.impressions = np.zeros(task.n_items)
        if task.known_likes is not None:
            self.clicks += task.known_likes.sum(axis=0)
            self.impressions[self.clicks > 0] = task.known_likes.shape[0]

    def take(self, seen: Examined, new_impressions: Floats, new_clicks: Floats) -> None:
        """Learn from one user. The last two arguments are what each row adds to the counts.

        They are below 0 for a withdrawn click, or if a late click shows that the user left before
        they came to the item. An impression counts as its examination probability.
        """
        np.add.at(self.impressions, seen.items, new_impressions * seen.attention)
        np.add.at(self.clicks, seen.items, new_clicks)

    def take_users(self, seen: Examined, weights: Floats, lengths: Ints) -> None:
        """Learn from many new users at once. `lengths` tells how many of the rows each one has.

        A row stands for `weights` impressions, and has their mean examination and click.
        """
        self.take(seen, weights, weights * seen.clicks)


class _SharedModelAgent(_SlateAgent):
    """An agent with a model that all users share, `crowd`, which outlasts `reset`."""

    _learns = True
    _updates_shared_model = True
    crowd: Any

    def __init__(self, task: SlateTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        self._refuse_unless_replay()
        self._shuffle_ties()
        self.crowd = self._new_shared_model()

    def _new_shared_model(self) -> Any:
        return ItemCounts(self.task)

    def crowd_to_teach(self) -> Any:
        """Return a fresh shared model for a `Recommender` to train, and stop updating it here."""
        self._updates_shared_model = False
        return self._new_shared_model()

    def _seen(self, slate: Ints, clicks: Floats, info: Info) -> Examined:
        examined = self._examined(slate, clicks)
        return Examined(slate[examined], self._attention(info)[examined], clicks[examined])

    def _learn(self, slate: Ints, clicks: Floats, info: Info) -> None:
        if self._updates_shared_model:
            seen = self._seen(slate, clicks, info)
            self.crowd.take(seen, np.ones(len(seen.items)), seen.clicks)


class MostClicked(_SharedModelAgent):
    """Greedy popularity baseline: shows the items with the most clicks so far, over all users.

    It shows the top items by $clicks_a + 0.5 / (1 + impressions_a)$, so a tie goes to the item that
    was shown least. The known users' likes count as clicks.

    It has no guarantee, and is caught in a feedback loop: once enough items have a click, no other
    is shown, and so none gets one.
    """

    def act(self, observation: Observation) -> Ints:
        tie_break = 0.5 / (1 + self.crowd.impressions.clip(0))  # always less than one click
        scores = self.crowd.clicks + tie_break
        return self._top(scores, observation, self._items_in_order())


class ItemUCB(_SharedModelAgent):
    """Non-personalised UCB on each item's click rate, learned over all users.

    It shows the top items by $m + α sqrt(m (1 - m) / (n + 3))$, where $m = (clicks + 1) / (n + 2)$
    and n counts the item's impressions, each weighted by its examination probability. That is the
    mean plus α standard deviations of the Beta posterior. It starts from the known users' likes, if
    there are any.

    It is a baseline. Its bonus does not grow with time, so UCB's regret bounds do not apply.

    Args:
        alpha: α, the weight of the exploration bonus.
    """

    def __init__(self, task: SlateTask, seed: Seed = None, *, alpha: float = 1.0) -> None:
        super().__init__(task, seed)
        self._alpha = check.number("alpha", alpha, 0)

    def act(self, observation: Observation) -> Ints:
        clicks = self.crowd.clicks.clip(0)  # a click may be withdrawn before it has been learned
        total = np.maximum(self.crowd.impressions, clicks) + 2
        mean = (clicks + 1) / total
        deviation = np.sqrt(mean * (1 - mean) / (total + 1))
        return self._top(mean + self._alpha * deviation, observation, self._items_in_order())
