"""The one form in which environments see data."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from .._checks import shown, unknown
from .._errors import InputError
from .._released import catalogue_state
from .._shared import Shared
from .._types import Bools, Floats, Ints
from .files.sheet import Column


class Ratings(NamedTuple):
    """Rating r says that `user_ids[users[r]]` gave `values[r]` to the item at `items[r]`."""

    user_ids: tuple[Any, ...]
    users: NDArray[np.int32]
    items: NDArray[np.int32]
    values: Floats


class Reading(NamedTuple):
    """How one column was taken, and how many of the catalogue's questions it gave."""

    column: Column
    kind: str
    n_questions: int


class Origin(NamedTuple):
    """How a catalogue came to be: its columns, what was left unread, and what it was cut from."""

    readings: tuple[Reading, ...] = ()
    unused: tuple[str, ...] = ()
    part_of: "tuple[Catalogue, Ints] | None" = None
    rated_by: tuple[str, ...] = ()
    """The columns of the user, the item and any rating."""


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Catalogue(Shared):
    """Items, with what is known of them. Get one from `load` or `synthetic_films`.

    Attributes:
        source: where the data comes from, with its credit.
        ids: each item's id in that source.
        names: each item's name.
        questions: the names of the yes/no questions.
        answers: (items, questions).
        topic_names: none if the data has no topics.
        topics: (items, topics): how much each item is about each topic, from 0 to 1.
        ratings: None if the data has none.
        notes: what was skipped or guessed while reading, and why.
    """

    source: str
    ids: tuple[Any, ...]
    names: tuple[str, ...]
    questions: tuple[str, ...]
    answers: Bools
    topic_names: tuple[str, ...]
    topics: Floats
    ratings: Ratings | None = None
    notes: tuple[str, ...] = ()
    _origin: Origin = field(default_factory=Origin)

    def __post_init__(self) -> None:
        for values in _arrays(self):
            values.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(catalogue_state(state, Origin))
        self.__post_init__()

    def __len__(self) -> int:
        return len(self.ids)

    def __repr__(self) -> str:
        return (
            f"<Catalogue of {len(self):,} items, {len(self.questions):,} questions: {self.source}>"
        )

    def keep(self, ids: Iterable[Any]) -> "Catalogue":
        """Return a catalogue of just these items, in this order, for any environment.

        Its people keep the preferences that all their ratings gave them.

        >>> from subenv.data import synthetic_films
        >>> synthetic_films().keep([7, 3]).ids
        (7, 3)
        """
        position = {id_: index for index, id_ in enumerate(self.ids)}
        wanted = list(dict.fromkeys(ids))
        if missing := [id_ for id_ in wanted if id_ not in position]:
            raise InputError(
                f"{self.source} has no item with the id {shown(missing[0])}. "
                "An action is an index: its id is task.item_ids[action]"
            )
        if not wanted:
            raise InputError("keep needs the id of at least one item")
        kept = np.array([position[id_] for id_ in wanted])
        names, kept_ids = names_and_ids(self, kept)
        readings = tuple(r._replace(column=r.column.take(kept)) for r in self._origin.readings)
        return replace(
            self,
            source=f"{len(kept):,} items of {self.source}",
            ids=kept_ids,
            names=names,
            answers=self.answers[kept],
            topics=self.topics[kept],
            ratings=self.ratings and _ratings_of(self.ratings, kept, len(self)),
            _origin=Origin(readings, self._origin.unused, (self, kept)),
        )


def origin(catalogue: Catalogue) -> Origin:
    return catalogue._origin  # noqa: SLF001  (users hold a catalogue, and need none of this)


def names_and_ids(
    catalogue: Catalogue, items: Iterable[int]
) -> tuple[tuple[str, ...], tuple[Any, ...]]:
    names, ids = zip(*((catalogue.names[i], catalogue.ids[i]) for i in items), strict=True)
    return names, ids


_checksums: WeakKeyDictionary[Catalogue, str] = WeakKeyDictionary()


def checksum(catalogue: Catalogue) -> str:
    """Identify what was read, whatever file, form or folder it came in."""
    if catalogue not in _checksums:
        readings, _, part_of, _ = origin(catalogue)
        whole = part_of and checksum(part_of[0])
        texts = catalogue.ids, catalogue.names, catalogue.questions, catalogue.topic_names, whole
        running = hashlib.sha256(ascii(texts).encode())
        for values in _arrays(catalogue):
            running.update(np.ascontiguousarray(values).data)
        for reading in readings:  # any column can serve as a label
            running.update(ascii(reading.column.values).encode())
            running.update(reading.column.codes.astype("<i4").data)
        _checksums[catalogue] = running.hexdigest()
    return _checksums[catalogue]


def split_off(catalogue: Catalogue, label: str) -> tuple[Catalogue, list[str]]:
    """Return the catalogue without one column's questions, and that column's values."""
    readings, source = origin(catalogue).readings, catalogue.source
    columns = [reading.column.name.casefold() for reading in readings]
    if (wanted := str(label).strip().casefold()) not in columns:
        raise unknown("label column", label, [reading.column.name for reading in readings])
    index = columns.index(wanted)
    column = readings[index].column
    labels = [cell.casefold() for cell in column.cells()]
    if "" in labels:
        item = catalogue.names[labels.index("")]
        raise InputError(f'{source}: "{item}" has no {column.name}; every row needs one')
    if len(set(labels)) == 1:
        raise InputError(f"{source}: every row has the same {column.name}")
    return without_columns(catalogue, [index]), labels


def without_columns(catalogue: Catalogue, places: list[int]) -> Catalogue:
    """Return the catalogue without the questions of some of its readings."""
    readings = origin(catalogue).readings
    stays = ~np.isin(np.arange(len(readings)), places)
    kept = np.repeat(stays, [reading.n_questions for reading in readings])
    return replace(
        catalogue,
        questions=tuple(compress(catalogue.questions, kept)),
        answers=catalogue.answers[:, kept],
        _origin=origin(catalogue)._replace(readings=tuple(compress(readings, stays))),
    )


def _arrays(catalogue: Catalogue) -> list[NDArray[Any]]:
    return [catalogue.answers, catalogue.topics, *(catalogue.ratings or ())[1:]]


def _ratings_of(ratings: Ratings, kept: Ints, n_items: int) -> Ratings:
    index = np.full(n_items, -1, np.int32)
    index[kept] = np.arange(len(kept))
    rows = index[ratings.items] >= 0
    user_ids, users, items, values = ratings
    return Ratings(user_ids, users[rows], index[items[rows]], values[rows])
