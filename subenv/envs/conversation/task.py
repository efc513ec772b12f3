"""What a conversational agent may know, and how its actions and observations are written."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from gymnasium import spaces

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Floats, Ints, Observation
from ...data.attributes import Attributes
from .. import CONVERSATION
from ..task import Task
from .menus import MenuIndex

NONE = -1
"""The response "none of these"."""
UNKNOWN = -2
"""The response "don't know"."""
UNPLAYED = -3
"""In place of the response of a turn that is still to come."""


class Turn(NamedTuple):
    """What was shown, and the response. A wasted turn has neither items nor attributes.

    Attributes:
        response: an index into the items, the values or the bands; or -1 for "none of these", or
            -2 for "don't know".
    """

    items: list[int]
    attributes: list[int]
    response: int


@dataclass(frozen=True, kw_only=True, eq=False)
class ConversationTask(Task):
    """The items, their attributes and the rules of a conversation."""

    family = CONVERSATION
    k: int
    choices: int
    max_turns: int
    error: float
    unknown: float
    opening: bool
    attribute_names: tuple[str, ...] = field(repr=False)
    """A name for each attribute, such as "genre: Drama"."""
    attribute_columns: tuple[str, ...] = field(repr=False)
    """The name of each attribute's column."""
    attributes: Any = field(repr=False)
    """A sparse table of items by attributes, of 0 and 1."""
    prior: Floats = field(repr=False)
    """A probability for each item."""
    known_likes: Any = field(repr=False)
    """A sparse table of known users by items, or None without ratings."""
    known_ids: tuple[Any, ...] | None = field(repr=False)
    """The user's id for each row of `known_likes`, if there are ratings."""
    notes: tuple[str, ...] = field(repr=False)
    """Which columns were left out, and why."""
    _attributes: Attributes = field(repr=False)
    _index: MenuIndex = field(repr=False)
    _ranks: Ints = field(repr=False)

    def recommend(self, items: Iterable[int]) -> Ints:
        """Return the action that recommends up to k items, given by index."""
        return self._action("items", items, 0, self.n_items, self.k)

    def ask(self, attributes: Iterable[int]) -> Ints:
        """Return the action that asks about up to `choices` attributes of one column, by index."""
        count = len(self.attribute_names)
        return self._action("attributes", attributes, self.n_items, count, self.choices)

    def options(self, attributes: Sequence[int]) -> list[str]:
        """Return the values or the bands that a turn's attributes are shown as."""
        return self._attributes.labels(attributes) if len(attributes) else []

    def _action(self, name: str, given: Any, first: int, count: int, most: int) -> Ints:
        if type(given) is np.ndarray and given.ndim == 1 and given.dtype.kind == "i":
            indices = given.tolist()
        elif type(given) is list and set(map(type, given)) == {int}:
            indices = given
        else:
            indices = [check.integer(name, i, 0) for i in check.listed(name, given, "indices")]
        if indices and not 0 <= min(indices) <= max(indices) < count:
            raise InputError(f"{name} must be from 0 to {count - 1}, not {check.short_repr(given)}")
        entries = [first + index for index in indices[:most]] if first else indices[:most]
        return np.array(entries + [blank_of(self)] * (width_of(self) - len(entries)), np.int64)

    def transcript(self, observation: Observation, start: int = 0) -> list[Turn]:
        """Return an observation's turns, from turn `start` on."""
        width = width_of(self)
        n_items = self.n_items
        blank = blank_of(self)
        turns = []
        for turn in range(start, int(observation["turn"][0])):
            entries = np.asarray(observation["shown"][turn * width : (turn + 1) * width]).tolist()
            shown = entries[: entries.index(blank)] if blank in entries else entries
            response = int(observation["responses"][turn])
            if entries[0] < n_items:
                turns.append(Turn(shown, [], response))
            else:
                turns.append(Turn([], [entry - n_items for entry in shown], response))
        return turns

    def random_action(self, observation: Observation, rng: np.random.Generator) -> Ints:
        """With equal probability, recommend new items or ask about a column's new attributes."""
        turns = self.transcript(observation)
        if rng.random() < 0.5:
            index = rng.integers(len(self._attributes.columns))
            attributes = np.arange(*self._attributes.starts[index : index + 2])
            attributes = np.setdiff1d(attributes, [a for turn in turns for a in turn.attributes])
            if len(attributes):
                return self.ask(rng.permutation(attributes)[: self.choices])
        items = np.setdiff1d(np.arange(self.n_items), [i for turn in turns for i in turn.items])
        return self.recommend(rng.choice(items, min(self.k, len(items)), replace=False))


@dataclass
class ConversationOracle:
    """The item that the current user has in mind, and who they are."""

    target: int = 0
    user_id: Any = None


def width_of(task: ConversationTask) -> int:
    return max(task.k, task.choices)


def blank_of(task: ConversationTask) -> int:
    return len(task.item_names) + len(task.attribute_names)


def attributes_in(task: ConversationTask) -> Attributes:
    return task._attributes  # noqa: SLF001  (users hold a task, and need none of these three)


def index_of(task: ConversationTask) -> MenuIndex:
    return task._index  # noqa: SLF001


def ranks_of(task: ConversationTask) -> Ints:
    """Return each item's rank by id, which breaks ties whatever the order of the file."""
    return task._ranks  # noqa: SLF001


def spaces_of(
    n_items: int, n_attributes: int, n_known: int, width: int, max_turns: int
) -> dict[str, Any]:
    blank = n_items + n_attributes
    observed: dict[str, spaces.Space[Any]] = {
        "opening": spaces.Box(-1, n_attributes - 1, (1,), np.int64),
        "responses": spaces.Box(UNPLAYED, width, (max_turns,), np.int64),
        "shown": spaces.Box(0, blank, (max_turns * width,), np.int64),
        "turn": spaces.Box(0, max_turns, (1,), np.int64),
        "user": spaces.Box(-1, max(n_known - 1, 0), (1,), np.int64),
    }
    return {
        "action_space": spaces.MultiDiscrete(np.full(width, blank + 1)),
        "observation_space": spaces.Dict(observed),
    }
