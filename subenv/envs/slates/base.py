"""The base classes and shared metrics of the slate environments."""

from array import array
from typing import ClassVar

import numpy as np

from ..._utils import checks as check
from ..._utils.types import Floats, Info, Ints, Observation
from ..base import Environment, Step, draw_user
from ..metrics import EXTERNAL_USERS, USERS, Exhibit, Metric
from .instances.instance import SlateInstance
from .instances.learned_topics import topics_exhibit
from .instances.splits import TRAIN_APART
from .oracle import SlateOracle
from .task import SlateTask
from .users.simulator import UserSimulator

_VISITS_SHOWN = 10
_MOST_ROUNDS_DRAWN = 10_000
_SCORES_PER_ROUND = 3
FIRST = np.zeros(1, np.int64)
"""The indices of a simulator's members, when it has just one."""
KNOWN_USERS = (
    'With people="known", agents are evaluated on the users whose likes and preferences they are '
    'given, so the scores may be far too good. Compare on held-out users, with people="validation" '
    'or "test". To train a policy, give train_share and people="train"'
)

CLICKS = Metric(
    "clicks",
    "a visit",
    "higher",
    "the clicks that one slate gets. A slate is the items shown at one visit",
    label="Clicks",
    says="earns {} clicks a visit",
)
ROUNDS_STAYED = Metric(
    "rounds_stayed",
    "visits",
    "higher",
    "the visits until the user left",
    label="Stay",
    says="keeps a user for {} visits",
)


class SlateEnvironment(Environment):
    """A slate environment, in which an episode is one user's visits.

    Action: `MultiDiscrete([n] * k)`. A repeated item attracts nobody and still takes its position.

    Observation: `clicks` marks the positions clicked. With E the sum of the features of the items
    that this user has examined and C that of the clicked, `shown` is $E / (E + 10)$ and `clicked`
    is $C / (E + 1)$, by topic.

    Reward: the number of clicks, unless the environment says otherwise.

    The episode is truncated after `rounds` visits.

    Args:
        data: a path, a `Catalogue` or a DataFrame, with ratings. Synthetic films by default.
        topics: in place of data, (items, topics) probabilities.
        preferences: (users, topics).
        item_names: with `topics`, a name for each item.
        people: the users to evaluate on: the "test", "validation", "train" or "known" part.
            "strangers" is the held-out users, the first two together.
        train_share: the share of the known users who are set aside as the "train" part, and taken
            out of all that the task holds. Give the same share to train and to test.
        min_ratings: that a user needs to be in a part. 20 by default.
        n_items: keep only so many, those that the known users rated most. None keeps all.
        learned_topics: replace the data's topics with so many, found in the known users' likes.
        k: the length of a slate. 5 by default.
        rounds: the visits of an episode.
        click_model: an "independent" user examines each position on its own. A "cascade" user
            clicks the first attractive item and leaves.
        attention: each position's examination probability, or a number a for $1, a, a², ...$
        user: an index among the evaluated users. By default each reset draws one, and
            `reset(options={"user": i})` chooses one.
        instance_seed: decides the synthetic films, and the split of users.
    """

    task: SlateTask
    _topics_are_learned = False

    def __init__(self, task: SlateTask, instance: SlateInstance, render_mode: str | None) -> None:
        super().__init__(task, instance.source, render_mode)
        self._topics_are_learned = instance.topics_are_learned
        self._clear_history()

    def _clear_history(self) -> None:
        self._scores = array("d")  # each round's reward, expected clicks and topics covered
        self._first_visits: list[tuple[Ints, bytes]] = []

    def _record_step(
        self, slate: Ints, scores: list[float], observation: Observation, left: bool
    ) -> Step:
        self._scores.fromlist(scores)
        self._last = slate, observation["clicks"].tobytes()
        if len(self._first_visits) < _VISITS_SHOWN:
            self._first_visits.append(self._last)
        truncated = not left and len(self._scores) == _SCORES_PER_ROUND * self.task.rounds
        return observation, scores[0], left, truncated, self._info()

    def _info(self) -> Info:
        return {}

    def idle_info(self) -> Info:
        """Return the info of a step in which no slate was played."""
        return dict.fromkeys(self.scores_in_info, 0.0)

    def _rounds(self) -> Floats:
        """Return three rows: each round's reward, expected clicks and topics covered."""
        return np.array(self._scores).reshape(-1, _SCORES_PER_ROUND).T

    def _until_the_end(self, values: Floats) -> Floats:
        """Pad with zeros after a user left, or a curve would show only those who stay."""
        length = min(self.task.rounds, _MOST_ROUNDS_DRAWN)
        return np.pad(values, (0, max(length - len(values), 0)))

    def _visits_exhibit(self, note: str, who: str | None = None) -> Exhibit:
        rows = []
        for number, (slate, clicks) in enumerate(self._first_visits, 1):
            names = np.array([self.task.item_names[item] for item in slate], object)
            is_clicked = np.frombuffer(clicks) > 0
            clicked = "; ".join(names[is_clicked]) or "–"
            not_clicked = "; ".join(names[~is_clicked]) or "–"
            rows.append([str(number), clicked, not_clicked])
        who = who or f"user {self.oracle.user_id}"
        return Exhibit(f"the visits of {who}", ["Visit", "Clicked", "Not clicked"], rows, note)

    def exhibits(self) -> list[Exhibit]:
        task = self.task
        return [topics_exhibit(task.topics, task.item_names)] if self._topics_are_learned else []

    def choices(self) -> list[int]:
        return [int(item) for item in self._last[0]]

    def picture(self) -> str:
        lines = [f"round {len(self._scores) // _SCORES_PER_ROUND} of {self.task.rounds}"]
        if self._scores:
            slate, clicks = self._last
            for i, (item, click) in enumerate(zip(slate, np.frombuffer(clicks), strict=True), 1):
                lines.append(f"{i:3}. {'click' if click else '':5}  {self.task.item_names[item]}")
        return "\n".join(lines)


class SimulatedUserEnvironment(SlateEnvironment):
    """A slate environment that runs on a `UserSimulator`, and so has a native vector form."""

    oracle: SlateOracle
    reset_options: tuple[str, ...] = ("user",)
    _oracle_kind: ClassVar[type[SlateOracle]] = SlateOracle

    def __init__(self, simulator: UserSimulator, user: int | None, render_mode: str | None) -> None:
        super().__init__(simulator.task, simulator.instance, render_mode)
        self.simulator = simulator
        self.oracle = self._oracle_kind(simulator)
        last = len(simulator.instance.preferences) - 1
        self._user = None if user is None else check.integer("user", user, 0, last)

    def uncertainty_source(self) -> str:
        instance = self.simulator.instance
        is_split = instance.known_preferences is not None or instance.likes is not None
        if self._user is not None or not is_split:
            return ""
        return EXTERNAL_USERS if instance.are_outsiders else USERS

    def meets_known_users(self) -> bool:
        instance = self.simulator.instance
        return instance.known_ids is not None and instance.user_ids == instance.known_ids

    def remarks(self) -> list[str]:
        return [f"{KNOWN_USERS}."] if self.meets_known_users() else []

    def training_remarks(self) -> list[str]:
        return [] if self.task.known_ids is None else [TRAIN_APART]

    def count_users(self) -> int:
        can_choose = self._user is None and self.reset_options
        return len(self.simulator.instance.preferences) if can_choose else super().count_users()

    def _clear_history(self) -> None:
        super()._clear_history()
        self._slates: list[Ints] = []

    def draw_users(
        self,
        simulator: UserSimulator,
        members: Ints,
        rngs: list[np.random.Generator],
        user: int | None,
    ) -> None:
        """Draw a user for each of some members, and the key to that user's noise."""
        chosen = self._user if user is None else user
        count = len(simulator.instance.preferences)
        users = [draw_user(rng, chosen, count) for rng in rngs]
        simulator.begin(members, users, [self._key(rng) for rng in rngs])

    def _key(self, rng: np.random.Generator) -> int:
        return int(rng.bit_generator.random_raw())

    def _begin(self, user: int | None = None) -> Observation:
        self.draw_users(self.simulator, FIRST, [self.np_random], user)
        self._clear_history()
        return self.simulator.dynamics.observation(self.simulator.state, 0)

    def _play(self, slate: Ints) -> Step:
        simulator = self.simulator
        self._slates.append(slate)
        leaving = simulator.visit(slate[None], simulator.keyed_uniforms())
        observation = simulator.dynamics.observation(simulator.state, 0)
        last = simulator.state.last
        scores = [sum(observation["clicks"].tolist()), last.expected.item(), last.covered.item()]
        left = leaving is not None and bool(leaving[0])
        return self._record_step(slate, scores, observation, left)
