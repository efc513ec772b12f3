"""Rebuild an agent's state for one user by replaying their impressions, and cache it."""

import copy
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any, TypeVar, cast

import numpy as np

from .._agent import Agent
from .._agent_building.option_copies import copied_size
from .._utils.pickling import Restorable
from .._utils.types import Floats, Info, Ints, Observation
from ..data.files.sheet import as_text
from ..envs.slates.task import LOGGED_ATTENTION, stretched
from ..envs.slates.users.state import UserState
from ..impressions.store import Arrival, Impression, ImpressionStore
from .item_index import ItemIndex, OwnRatings

_OPEN_IMPRESSIONS = 6
"""A user's latest impressions, which may still get clicks. They are replayed at each call."""
_MAX_CHECKPOINTS = 1000
_MAX_CACHE_BYTES = 2**28

T = TypeVar("T")
Dislikes = dict[int, int]
"""For an item's index in the catalogue, the number of the user's last row that dislikes it."""


class UserSession:
    """An agent's episode with one user, played as `SlateReplay-v0` would play it.

    Attributes:
        shown_outside_task: the catalogue indices of already shown items that the task lacks.
    """

    def __init__(self, agent: Agent, item_index: ItemIndex, repeat: bool) -> None:
        self.agent = agent
        self.shown_outside_task: set[int] = set()
        self._item_index = item_index
        self._repeat = repeat
        self._state = UserState(agent.task, 1, tracks_shown=not repeat)
        agent.reset(self.observation(), {})

    def observation(self) -> Observation:
        observation = self._state.observation(0)
        if not self._repeat:
            return observation
        all_items = np.ones(len(self._item_index.catalogue_indices), np.int8)
        return {"available": all_items, **observation}

    def replay(self, impressions: Sequence[Impression], dislikes: Dislikes) -> set[int]:
        """Replay some rows without their withdrawn clicks, and return the items that keep one."""
        clicked: set[int] = set()
        for impression in impressions:
            indices = list(map(self._item_index.find, impression.items))
            clicks = [
                int(click and dislikes.get(index, -1) < impression.number)
                for index, click in zip(indices, impression.clicks, strict=True)
            ]
            clicked.update(compress(indices, clicks))
            if clicks != impression.clicks:  # a cascade user has left at the click all the same
                examined = self.agent.task.examined(np.array(impression.clicks, float))
                length = max(examined, len(np.trim_zeros(clicks, "b")))
                indices = indices[:length]
                clicks = clicks[:length]
            self.observe(indices, clicks)
        return clicked

    def observe(self, indices: list[int], clicked: list[int]) -> None:
        """Give the agent one impression, by catalogue index, as slates of at most k items.

        The items outside the task are left out, and the others keep their position bias.
        """
        task = self.agent.task
        items = self._item_index.served[indices]
        clicks = np.array(clicked, float)
        if len(items) <= task.k and (items >= 0).all():
            self._observe_slate(items, clicks, {})
            return
        n_examined = task.examined(clicks)
        is_examined = (np.arange(len(items)) < n_examined) | (clicks > 0)
        kept = items >= 0
        if not self._repeat:
            self.shown_outside_task.update(np.array(indices)[is_examined & ~kept].tolist())
        if not kept[n_examined - 1]:
            kept[n_examined:] = False  # the agent will not see the click at which they left
        positions = np.flatnonzero(kept)
        attention = stretched(task.attention, len(items))
        for start in range(0, len(positions), task.k):
            part = positions[start : start + task.k]
            if is_examined[part].any():
                self._observe_slate(items[part], clicks[part], {LOGGED_ATTENTION: attention[part]})

    def _observe_slate(self, slate: Ints, clicks: Floats, info: Info) -> None:
        self._state.show_one(slate)
        self._state.record_one(clicks, info.get(LOGGED_ATTENTION, self.agent.task.attention))
        observation = self.observation() | {"clicks": clicks}
        self.agent.observe(slate, observation, float(clicks.sum()), info)


@dataclass
class _Checkpoint:
    """A user's session as it was after a certain impression.

    Attributes:
        impression: the number of the last row that the session has replayed.
        arrival: the number of the last change to the user's clicks that it knows of.
        is_long: whether it has replayed anything, and so is worth caching.
        latest: the user's last row at that time. If it has gone, they were forgotten.
        clicked: the catalogue indices of the clicks that it has replayed.
    """

    session: UserSession
    impression: int = 0
    arrival: int = 0
    is_long: bool = False
    latest: int = 0
    clicked: set[int] = field(default_factory=set)


class SessionCache(Restorable):
    """An LRU cache of returning users' sessions, so that a long history is not replayed."""

    def __init__(self, agent: Agent, item_index: ItemIndex, ratings: OwnRatings | None) -> None:
        self.agent = agent
        self._item_index = item_index
        self._ratings = ratings
        self._checkpoints: OrderedDict[tuple[str, bool], _Checkpoint] = OrderedDict()
        self._capacity = 0
        # Any other agent may depend on more than the rows that it has observed.
        if any(kind.__module__.startswith("subenv_agents.") for kind in type(agent).__mro__):
            size = copied_size(agent, self._shared(), _MAX_CACHE_BYTES)
            self._capacity = min(_MAX_CHECKPOINTS, int(_MAX_CACHE_BYTES // size))

    def session_of(
        self, store: ImpressionStore, user: Any, repeat: bool
    ) -> tuple[UserSession, int]:
        """Return a session that is the caller's to change, and the number of its last row."""
        resumed = self._resume(store, user, repeat)
        checkpoint, impressions = resumed or self._rebuild(store, user, repeat)
        checkpoint.latest = impressions[-1].number if impressions else checkpoint.impression
        dislikes = self._dislikes(impressions)
        session = checkpoint.session
        closed = impressions[:-_OPEN_IMPRESSIONS]
        if self._capacity and (closed or checkpoint.is_long):
            checkpoint.is_long = True
            checkpoint.clicked |= session.replay(closed, dislikes)
            if closed:
                checkpoint.impression = closed[-1].number
            self._checkpoints[as_text(user), repeat] = checkpoint
            if len(self._checkpoints) > self._capacity:
                self._checkpoints.popitem(last=False)
            session = self._copy(session)
            impressions = impressions[len(closed) :]
        session.replay(impressions, dislikes)
        return session, checkpoint.latest

    def _resume(
        self, store: ImpressionStore, user: Any, repeat: bool
    ) -> tuple[_Checkpoint, list[Impression]] | None:
        """Return the user's checkpoint and the rows after it, if they have a valid one."""
        checkpoint = self._checkpoints.pop((as_text(user), repeat), None)
        if checkpoint is None:
            return None
        arrivals = store.arrivals(user, checkpoint.arrival)
        rows = store.of(user, checkpoint.impression)
        was_forgotten = checkpoint.latest and all(row.number != checkpoint.latest for row in rows)
        later = [row for row in rows if row.number > checkpoint.impression]
        if was_forgotten or not self._is_valid(checkpoint, later, arrivals):
            return None
        if arrivals:
            checkpoint.arrival = arrivals[-1].number
        return checkpoint, later

    def _is_valid(
        self, checkpoint: _Checkpoint, later: list[Impression], arrivals: list[Arrival]
    ) -> bool:
        """Tell whether all that has happened since leaves the replayed rows as they were."""
        # A changed opinion reaches back to earlier rows, and a click does not.
        harmless = {row.number for row in later if not row.is_opinion}
        if any(arrival.impression not in harmless for arrival in arrivals):
            return False
        return checkpoint.clicked.isdisjoint(self._dislikes(later))

    def _rebuild(
        self, store: ImpressionStore, user: Any, repeat: bool
    ) -> tuple[_Checkpoint, list[Impression]]:
        """Return a checkpoint that has only the user's ratings in the data, and all their rows."""
        checkpoint = _Checkpoint(UserSession(self._copy(self.agent), self._item_index, repeat))
        impressions = store.of(user)
        may_be_cached = self._ratings or len(impressions) > _OPEN_IMPRESSIONS
        if impressions and may_be_cached:
            arrivals = store.arrivals(user, 0)  # the clicks first, so that none slips in between
            checkpoint.arrival = arrivals[-1].number if arrivals else 0
            impressions = store.of(user)
        dislikes = self._dislikes(impressions)
        ratings = self._ratings.of(user) if self._ratings else []
        for index, liked in ratings:
            click = int(liked and index not in dislikes)
            checkpoint.is_long = True
            checkpoint.session.observe([index], [click])
            if click:
                checkpoint.clicked.add(index)
        return checkpoint, impressions

    def _dislikes(self, impressions: Sequence[Impression]) -> Dislikes:
        return {
            self._item_index.find(row.items[0]): row.number for row in impressions if row.is_dislike
        }

    def _shared(self) -> list[Any]:
        """Return what all sessions have in common. The model of all users is only read there."""
        model = [cast(Any, self.agent).crowd] if has_shared_model(self.agent) else []
        return [self._item_index, self.agent.rng, *model]

    def _copy(self, value: T) -> T:
        return copy.deepcopy(value, {id(part): part for part in self._shared()})

    def clear(self) -> None:
        self._checkpoints.clear()


def has_shared_model(agent: object) -> bool:
    """Tell whether an agent, or each agent of a class, learns from all users."""
    return hasattr(agent, "crowd_to_teach")
