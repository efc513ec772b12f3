"""Which pair to show next, and what the answers so far have decided.

The agent takes one answer at a time, but knows which items it will ask about next. People are given
those, and their answers wait until the agent wants them. Its state is a function of the answers in
their order, so reading the log again restores it.
"""

import json
import os
import secrets
import threading
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .. import _checks as check
from .._errors import InputError
from ..envs.base import list_length
from ..envs.noisy.task import move_of, noisy_task, rivals
from ..experiment.recipes import built_in_agents
from ..report.tables import csv_text
from ..results.folder import Folder
from .pictures import Picture

_LOG, _FORMAT = "answers.jsonl", 1


class Pair(NamedTuple):
    ticket: str
    after: int
    """How many pictures had been chosen."""
    item: int
    other: int


class _FirstRelease(np.random.Generator):
    """The draws on which the meaning of a stored answer depends: seed 0, and pictures in order."""

    def __init__(self) -> None:
        super().__init__(np.random.PCG64(0))

    def permutation(self, x: Any, axis: int = 0) -> Any:
        return np.arange(x)


class Ballot:
    """Safe to call from several threads. Hold the store's lock meanwhile."""

    def __init__(
        self,
        store: Folder,
        pictures: list[Picture],
        k: int | None,
        budget: int | None,
        announce: Callable[[str], None],
    ) -> None:
        self._store, self.pictures, self._announce = store, pictures, announce
        n, names = len(pictures), [picture.name for picture in pictures]
        self.k = list_length(k, min(4, n - 1), n)
        self.budget = check.whole_or("budget", budget, 3 * n * self.k)
        unknown = dict.fromkeys(["beta", "topics", "weight_bound"])
        self._task = noisy_task(names, names, self.k, "preferences", noise_bound=0.5, **unknown)
        build: Any = built_in_agents()["ExpGreedy"]
        self._agent = build(self._task, seed=_FirstRelease(), budget=self.budget, batch=False)
        self._lock, self._rng = threading.RLock(), np.random.default_rng()
        self._waiting: dict[int, deque[bool]] = defaultdict(deque)
        self._shown: Counter[int] = Counter()
        self._tickets: set[str] = set()
        self.chosen: list[int] = []
        self._advance()
        self.token = self._resume()

    @property
    def n_answers(self) -> int:
        return len(self._tickets)

    def next_pair(self) -> tuple[list[int], Pair | None]:
        """Return the pictures chosen, and a pair unless the summary is complete.

        Nothing is reserved: an item that was shown to somebody just goes to the back of the queue.
        """
        with self._lock:
            if len(self.chosen) == self.k:
                return list(self.chosen), None
            wanted = [item for item in self._agent.upcoming if not self._waiting[item]]
            self._shown[item := min(wanted, key=self._shown.__getitem__)] += 1
            other = int(self._rng.choice(rivals(len(self.pictures), item, self.chosen)))
            return list(self.chosen), Pair(secrets.token_hex(8), len(self.chosen), item, other)

    def answer(self, pair: Pair, winner: int) -> None:
        """Store an answer and then count it. A ticket counts once."""
        known = range(len(self.pictures))
        if (
            winner not in pair[2:]
            or len({*pair[2:]} & {*known}) < 2
            or not 0 <= pair.after < self.k
        ):
            raise InputError("that is not an answer about two of the pictures")
        with self._lock:
            if pair.ticket not in self._tickets:
                self._append({**pair._asdict(), "winner": winner})
                self._count(pair, winner)

    def _count(self, pair: Pair, winner: int) -> None:
        self._tickets.add(pair.ticket)
        if pair.after == len(self.chosen):  # otherwise it is about a pick that has been made
            self._waiting[pair.item].append(winner == pair.item)
            self._advance()

    def _advance(self) -> None:
        while len(self.chosen) < self.k:
            move = move_of(self._task, action := self._agent.act({}))
            if move.times and not self._waiting[move.item]:
                return
            won = bool(move.times) and self._waiting[move.item].popleft()
            self._shown[move.item] = 0
            if not move.times:
                self._chose(move.item)
            self._agent.observe(action, {"answer": [won]}, 0.0, {})

    def _chose(self, item: int) -> None:
        self.chosen.append(item)
        self._waiting.clear()
        self._shown.clear()
        self._announce(f"Picture {len(self.chosen)} of {self.k}: {self.pictures[item].name}")
        names = [self.pictures[chosen].name for chosen in self.chosen]
        text = csv_text(pd.DataFrame(enumerate(names, 1), columns=["pick", "picture"]))
        try:
            self._store.write("chosen.csv", text.encode(errors="replace"))
        except InputError as error:  # the log has it all, so the poll can go on
            self._announce(f"Note: {error}")

    def _resume(self) -> str:
        """Start the log, or read it again. Return the token, which outlives a restart."""
        path, pictures = self._store.folder / _LOG, [list(p[:2]) for p in self.pictures]
        settings = {"format": _FORMAT, "pictures": pictures, "k": self.k, "budget": self.budget}
        if not path.exists():
            first = json.dumps({**settings, "token": secrets.token_urlsafe(16)})
            self._store.write(_LOG, f"{first}\n".encode())
            path.chmod(0o600)
        *lines, torn = path.read_bytes().split(b"\n")
        try:
            head, *answers = map(json.loads, lines)
            for key in (key for key in settings if head[key] != settings[key]):
                was = "" if key == "pictures" else f" ({head[key]})"
                raise InputError(
                    f"{path} is of a poll that differs in {key}{was}. Give another --out"
                )
            for answer in answers:
                self._count(Pair(*(answer[field] for field in Pair._fields)), answer["winner"])
            token = str(head["token"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError):
            raise InputError(f"{path} is damaged. Mend it, or give another --out") from None
        os.truncate(path, path.stat().st_size - len(torn))  # an answer that a crash cut short
        return token

    def _append(self, answer: dict[str, Any]) -> None:
        with (self._store.folder / _LOG).open("ab", buffering=0) as log:
            line, size = f"{json.dumps(answer)}\n".encode(), log.tell()
            try:
                if log.write(line) != len(line):
                    raise OSError("the disk is full")
                os.fsync(log.fileno())
            except OSError:
                log.truncate(size)
                raise
