"""Teach an agent that learns across people from every row of a store, once."""

import threading
import time
from collections import defaultdict
from contextlib import suppress
from typing import Any, cast

import numpy as np

from ..envs.slates.state import Seen
from ..showings.database import StoreError
from ..showings.store import Showing, Store
from .meetings import Meetings
from .stock import Stock

_BATCH, AT_THE_START = 20, 100
"""The showings in a batch, and the batches that an opening waits for."""
_CONTEXT = 10
"""A visitor's showings before the new ones, which help to tell their taste."""


class Teacher:
    """A call learns one batch. If more are waiting, a thread goes on between the calls.

    After a visitor was forgotten, all is learned anew. The old crowd serves until that is done.
    """

    def __init__(self, meetings: Meetings, stock: Stock, store: Store) -> None:
        self._meetings, self._stock, self._store = meetings, stock, store
        self._agent = cast(Any, meetings.agent)
        self._thread: threading.Thread | None = None
        self._begin(*store.progress())
        self._agent.crowd = self._crowd
        self.catch_up(AT_THE_START)

    def _begin(self, forgotten: int, arrival: int) -> None:
        self._crowd, self._forgotten = self._agent.crowd_to_teach(), forgotten
        self._showing, self._arrival = 0, arrival

    def catch_up(self, batches: int = 1) -> None:
        is_behind = all(self._batch() for _ in range(batches))
        if is_behind and not (self._thread and self._thread.is_alive()):
            self._thread = threading.Thread(target=self._go_on, daemon=True)
            self._thread.start()

    def _go_on(self) -> None:
        with suppress(StoreError):  # the next call will say so
            while self._batch():
                time.sleep(0.001)  # or a waiting call might never get the lock

    def _batch(self) -> bool:
        """Learn a little, and tell whether more is waiting."""
        store = self._store
        with store.reading():
            forgotten, arrival = store.progress()
            if forgotten != self._forgotten:
                self._begin(forgotten, arrival)
            arrivals = store.since("arrivals", self._arrival, 10 * _BATCH)
            late: dict[tuple[str, int], list[int]] = defaultdict(list)
            for _, visitor, number, place in arrivals:
                if number <= self._showing:  # a later showing will be read with its clicks
                    late[visitor, number].append(place)
            lessons = [
                (store.up_to(visitor, number, _CONTEXT), 0, places)
                for (visitor, number), places in late.items()
            ]
            more_clicks = len(arrivals) == 10 * _BATCH
            showings = [] if more_clicks else store.since("showings", self._showing, _BATCH)
            new: dict[str, list[int]] = defaultdict(list)
            for number, visitor in showings:
                new[visitor].append(number)
            for visitor, numbers in new.items():
                count = len(numbers)
                lessons.append((store.up_to(visitor, numbers[-1], _CONTEXT + count), count, []))
            for lesson in lessons:
                self._teach(*lesson)
            self._arrival = arrivals[-1][0] if arrivals else self._arrival
            self._showing = showings[-1][0] if showings else self._showing
            is_behind = more_clicks or len(showings) == _BATCH
            if not is_behind and self._agent.crowd is not self._crowd:
                self._agent.crowd = self._crowd
                self._meetings.forget()
            return is_behind

    def _teach(self, showings: list[Showing], new: int, late: list[int]) -> None:
        """The last `new` showings are uncounted, and so are the very last one's `late` clicks."""
        task, rows = self._agent.task, []
        for turn, showing in enumerate(showings, 1):
            items = self._stock.served[list(map(self._stock.find, showing.items))]
            clicks = np.array(showing.clicks, float)
            counted = clicks.copy()
            counted[late if turn == len(showings) else []] = 0.0
            looked, looked_before = (
                self._looked(marks, showing.told) for marks in (clicks, counted)
            )
            if turn > len(showings) - new:
                counted[:], looked_before[:] = 0.0, 0.0
            attention = task.attention[np.minimum(np.arange(len(items)), task.k - 1)]
            attention = np.ones(len(items)) if showing.told else attention
            columns = np.array([items, attention, clicks, looked - looked_before, clicks - counted])
            rows.append(columns[:, (items >= 0) & (looked + looked_before > 0)])
        items, attention, clicks, new_showings, new_clicks = np.hstack(rows)
        if len(items):
            seen = Seen(items.astype(np.int64), attention, clicks)
            self._crowd.take(seen, new_showings, new_clicks)

    def _looked(self, clicks: Any, told: bool) -> Any:
        examined = len(clicks) if told else self._agent.task.examined(clicks)
        return np.maximum(np.arange(len(clicks)) < examined, clicks)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_thread": None}
