"""Strangers who click what they liked in the data."""

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._errors import InputError
from ..._text import counted
from ..._types import Bools, Floats, Ints
from ...data.loading import Data, load_or_synthetic
from ...data.tastes import ratings_of
from ..metrics import Curve, Exhibit, Metric, by_round, single
from .audience import PARTS, audience_of
from .base import CLICKS, VisitedEnvironment
from .oracle import SlateOracle
from .task import SlateTask, task_fields
from .tastes import TableTastes
from .visitors import Visitors


class ReplayOracle(SlateOracle):
    @property
    def likes(self) -> Bools:
        """Whether the current person likes each item."""
        return np.array(self._visitors.tastes.likes[0])

    def greedy_slate(self, available: Bools | None = None) -> Ints:
        """Return a slate that starts with what they like and have not met."""
        unspent = self._visitors.state.available[0] > 0
        rank = (self.likes & unspent) + 2 * (unspent if available is None else available)
        return np.argsort(-rank, kind="stable")[: self._visitors.task.k]


class SlateReplay(VisitedEnvironment):
    """`SlateReplay-v0`. A stranger clicks an item if they liked it in the data, and it is new.

    By default, to like is to rate at or above one's own mean. An unrated item is not liked.
    An item is spent once it has been shown, except below a cascade's click. The observation also
    has `available`, which marks the items that are not spent.
    """

    oracle: ReplayOracle
    metrics = (
        CLICKS,
        Metric(
            "satisfied",
            "share of slates",
            "higher",
            "slates that got at least one click",
            label="Slates with a click",
            says="gets a click on {} of its slates",
        ),
        Metric(
            "found",
            "share of likes",
            "higher",
            "of the items here that a person likes, those that they clicked; 0 if they like none",
            label="Likes found",
            says="finds {} of a person's likes",
        ),
    )
    curves = (Curve("clicks", "visit", "clicks a visit", "clicks", by_round),)
    _oracle_kind = ReplayOracle

    def __init__(
        self,
        *,
        data: Data | None = None,
        people: str = "test",
        min_ratings: int = 20,
        n_items: int | None = 1000,
        learned_topics: int | None = None,
        k: int | None = None,
        rounds: int = 10,
        click_model: str = "independent",
        attention: ArrayLike | None = None,
        user: int | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        check.one_of("people", people, PARTS)
        ratings_of(catalogue := load_or_synthetic(data, instance_seed))
        audience = audience_of(
            catalogue, None, None, None, people, n_items, min_ratings, instance_seed, learned_topics
        )
        available = spaces.MultiBinary(n := len(audience.topics))
        fields = task_fields(audience, k, rounds, click_model, attention, available=available)
        if (needed := (task := SlateTask(**fields)).rounds * task.k) > n:
            more = ", or raise n_items" if n < len(catalogue) else ""
            raise InputError(
                f"rounds × k is {needed:,}, but there are only {n:,} items, and none is shown "
                f"twice. Lower rounds to {n // task.k:,}, or lower k{more}"
            )
        super().__init__(Visitors(audience, task, 1, TableTastes), user, render_mode)

    def series(self) -> dict[str, Floats]:
        clicks = self._rounds()[0]
        found = single(found=clicks.sum() / max(self.oracle.likes.sum(), 1))
        return {"clicks": clicks, "satisfied": np.minimum(clicks, 1), **found}

    def remarks(self) -> list[str]:
        strangers = counted(len(self.visitors.audience.preferences), "stranger")
        return [
            f"Each episode replays the ratings of one of {strangers}, drawn at random. An item "
            "that they did not rate counts as not liked, which favours well-known items."
        ]

    def exhibits(self) -> list[Exhibit]:
        liked, n = int(self.oracle.likes.sum()), counted(self.task.n_items, "item")
        return [self._visits(f"They like {liked:,} of these {n}."), *super().exhibits()]
