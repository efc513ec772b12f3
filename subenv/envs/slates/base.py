"""What the slate environments share."""

from array import array
from typing import ClassVar

import numpy as np

from ... import _checks as check
from ..._types import Floats, Info, Ints, Observation
from ..base import Environment, Step, draw_user
from ..metrics import Exhibit, Metric
from .audience import Audience
from .task import SlateOracle, SlateTask
from .visitors import Visitors

_VISITS_SHOWN = 10
_FIRST = np.zeros(1, np.int64)

CLICKS = Metric(
    "clicks",
    "a visit",
    "higher",
    "the clicks that one slate gets. A slate is the items shown at one visit",
    label="Clicks",
    says="earns {} clicks a visit",
)


class SlateEnvironment(Environment):
    """One person's visits.

    Action: `MultiDiscrete([n] * k)`. A repeated item attracts nobody and still takes its place.

    Observation: `clicks` marks the positions clicked. With E the sum of the features of the items
    that this user has examined and C that of the clicked, `shown` is E / (E + 10) and `clicked` is
    C / (E + 1), by topic.

    Reward: the number of clicks.

    The episode is truncated after `rounds` visits. `reset(options={"user": i})` chooses the user.
    """

    task: SlateTask
    oracle: SlateOracle
    reset_options = ("user",)
    _oracle_kind: ClassVar[type[SlateOracle]] = SlateOracle
    visitors_kind: ClassVar[type[Visitors]] = Visitors

    def __init__(
        self, audience: Audience, task: SlateTask, user: int | None, render_mode: str | None
    ) -> None:
        super().__init__(task, audience.source, render_mode)
        self.visitors = self.visitors_kind(audience, task, 1)
        self.oracle = self._oracle_kind(self.visitors)
        last = len(audience.preferences) - 1
        self._user = None if user is None else check.whole("user", user, 0, last)
        self._scores = array("d")  # each round's clicks, expected clicks and topics covered
        self._first_visits: list[tuple[Ints, bytes]] = []

    def draw_user(self, rng: np.random.Generator, user: int | None) -> int:
        chosen = self._user if user is None else user
        return draw_user(rng, chosen, len(self.visitors.audience.preferences))

    def _begin(self, user: int | None = None) -> Observation:
        self.visitors.begin(_FIRST, [self.draw_user(self.np_random, user)], [self.np_random])
        self._scores, self._first_visits = array("d"), []
        return self._observation()

    def _play(self, slate: Ints) -> Step:
        visitors = self.visitors
        leaving = visitors.visit(slate[None])
        left = leaving is not None and bool(leaving[0])
        return self._noted(slate, visitors.scores.tobytes(), self._observation(), left)

    def _noted(self, slate: Ints, scores: bytes, observation: Observation, left: bool) -> Step:
        self._scores.frombytes(scores)
        self._last = slate, observation["clicks"].tobytes()
        if len(self._first_visits) < _VISITS_SHOWN:
            self._first_visits.append(self._last)
        truncated = not left and len(self._scores) == 3 * self.task.rounds
        return observation, self._scores[-3], left, truncated, self._info()

    def _observation(self) -> Observation:
        return {key: values[0] for key, values in self.visitors.observation().items()}

    def _info(self) -> Info:
        return {key: values.item() for key, values in self.visitors.info().items()}

    def idle_info(self) -> Info:
        """Return the info of a step in which no slate was played."""
        return {key: type(value)() for key, value in self._info().items()}

    def _rounds(self) -> Floats:
        """Return three rows: each round's clicks, expected clicks and topics covered."""
        return np.array(self._scores).reshape(-1, 3).T

    def _visits(self, note: str) -> Exhibit:
        rows = []
        for number, (slate, clicks) in enumerate(self._first_visits, 1):
            names, clicked = [self.task.item_names[item] for item in slate], np.frombuffer(clicks)
            sides = [[n for n, c in zip(names, clicked, strict=True) if c == v] for v in (1, 0)]
            rows.append([str(number), *("; ".join(side) or "–" for side in sides)])
        title = f"the visits of person {self.oracle.user_id}"
        return Exhibit(title, ["Visit", "Clicked", "Not clicked"], rows, note)

    def choices(self) -> list[int]:
        return [int(item) for item in self._last[0]]

    def picture(self) -> str:
        lines = [f"round {len(self._scores) // 3} of {self.task.rounds}"]
        if self._scores:
            slate, clicks = self._last
            for i, (item, click) in enumerate(zip(slate, np.frombuffer(clicks), strict=True), 1):
                lines.append(f"{i:3}. {'click' if click else '':5}  {self.task.item_names[item]}")
        return "\n".join(lines)
