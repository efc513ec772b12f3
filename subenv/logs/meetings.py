"""Take an agent through a visitor's showings, as `SlateReplay-v0` would."""

import copy
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._agent import Agent
from .._types import Observation
from ..data.files.sheet import as_text
from ..envs.slates.state import VisitorState
from ..showings.store import Showing, Store
from .stock import OwnRatings, Stock

_OPEN = 6
"""A visitor's latest showings, which may still get clicks. They are gone through at each call."""
_MOST_KEPT = 1000


class Meeting:
    """An agent and one visitor.

    Attributes:
        spent_others: the places of the spent items that the agent does not know.
    """

    def __init__(self, agent: Agent, stock: Stock, repeat: bool) -> None:
        self.agent, self._stock, self._repeat = agent, stock, repeat
        self._state = VisitorState(agent.task, 1, spends=not repeat)
        self.spent_others: set[int] = set()
        agent.reset(self.observation(), {})

    def observation(self) -> Observation:
        seen = self._state.observation(0)
        return (
            {"available": np.ones(len(self._stock.places), np.int8), **seen}
            if self._repeat
            else seen
        )

    def go_through(self, showings: Sequence[Showing]) -> None:
        for showing in showings:
            self.see(list(map(self._stock.find, showing.items)), showing.clicks)

    def see(self, places: list[int], marks: list[int]) -> None:
        task, items, clicks = self.agent.task, self._stock.served[places], np.array(marks, float)
        if not (kept := items >= 0).all():
            looked = (np.arange(len(items)) < (examined := task.examined(clicks))) | (clicks > 0)
            if not self._repeat:
                self.spent_others.update(np.array(places)[looked & ~kept].tolist())
            if not kept[examined - 1]:
                kept[examined:] = False  # the agent will not see the click at which they left
            items, clicks = items[kept], clicks[kept]
        for start in range(0, len(items), task.k):
            slate, answer = items[start : start + task.k], clicks[start : start + task.k]
            self._state.show_one(slate)
            self._state.record_one(answer)
            observation = self.observation() | {"clicks": answer}
            self.agent.observe(slate, observation, float(answer.sum()), {})


@dataclass
class _Kept:
    """A meeting up to a certain showing, and the last click that had come by then."""

    meeting: Meeting
    showing: int = 0
    arrival: int = 0
    is_long: bool = False


class Meetings:
    """Keeps the meetings with the latest regular visitors, so that a long history costs nothing."""

    def __init__(self, agent: Agent, stock: Stock, ratings: OwnRatings | None) -> None:
        self.agent, self._stock, self._ratings = agent, stock, ratings
        # A user's agent may be large, and its reset may not forget everything.
        self._is_built_in = type(agent).__module__.startswith("subenv_agents.")
        self._kept: OrderedDict[tuple[str, bool], _Kept] = OrderedDict()

    def with_visitor(self, store: Store, user: Any, repeat: bool) -> tuple[Meeting, int]:
        """Return a meeting that is the caller's to change, and the number of its last showing."""
        kept, showings = self._resumed(store, user, repeat)
        latest = showings[-1].number if showings else kept.showing
        meeting, closed = kept.meeting, showings[:-_OPEN]
        if self._is_built_in and (closed or kept.is_long):
            kept.is_long = True
            meeting.go_through(closed)
            kept.showing = closed[-1].number if closed else kept.showing
            self._kept[as_text(user), repeat] = kept
            if len(self._kept) > _MOST_KEPT:
                self._kept.popitem(last=False)
            shared = [self._stock, *vars(self.agent).values()]
            meeting = copy.deepcopy(meeting, {id(part): part for part in shared})
            showings = showings[len(closed) :]
        meeting.go_through(showings)
        return meeting, latest

    def _resumed(self, store: Store, user: Any, repeat: bool) -> tuple[_Kept, list[Showing]]:
        """Return what can be kept of a meeting, and the showings since."""
        if kept := self._kept.pop((as_text(user), repeat), None):
            arrivals, showings = store.arrivals(user, kept.arrival), store.of(user, kept.showing)
            is_there = not kept.showing or (showings and showings.pop(0).number == kept.showing)
            if is_there and all(showing > kept.showing for _, showing in arrivals):
                kept.arrival = arrivals[-1][0] if arrivals else kept.arrival
                return kept, showings
        kept, showings = _Kept(self._new(repeat)), store.of(user)
        for place, liked in self._ratings.of(user) if self._ratings else ():
            kept.meeting.see([place], [liked])
            kept.is_long = True
        if len(showings) > _OPEN:  # the clicks first, so that none can slip in between
            kept.arrival = max(store.arrivals(user, 0), default=[0])[0]
            showings = store.of(user)
        return kept, showings

    def _new(self, repeat: bool) -> Meeting:
        """A built-in agent's reset gives it new arrays, so a shallow copy is its own."""
        agent = self.agent
        own = (
            copy.copy(agent)
            if self._is_built_in
            else copy.deepcopy(agent, {id(agent.rng): agent.rng})
        )
        return Meeting(own, self._stock, repeat)

    def forget(self) -> None:
        self._kept.clear()
