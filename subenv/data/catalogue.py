"""The one form in which environments see data."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._checks import shown, unknown
from .._errors import InputError
from .._shared import Shared
from .._types import Bools, Floats, Ints
from .sheet import Column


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
    _readings: tuple[Reading, ...] = ()
    _unused: tuple[str, ...] = ()
    _part_of: "tuple[Catalogue, Ints] | None" = None

    def __post_init__(self) -> None:
        for values in self._arrays():
            values.flags.writeable = False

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
        names, kept_ids = self._labels(kept)
        return replace(
            self,
            source=f"{len(kept):,} items of {self.source}",
            ids=kept_ids,
            names=names,
            answers=self.answers[kept],
            topics=self.topics[kept],
            ratings=self.ratings and _ratings_of(self.ratings, kept, len(self)),
            _readings=tuple(r._replace(column=r.column.take(kept)) for r in self._readings),
            _part_of=(self, kept),
        )

    def _labels(self, items: Iterable[int]) -> tuple[tuple[str, ...], tuple[Any, ...]]:
        """Return the names and the ids of some items."""
        names, ids = zip(*((self.names[item], self.ids[item]) for item in items), strict=True)
        return names, ids

    def _arrays(self) -> list[NDArray[Any]]:
        return [self.answers, self.topics, *(self.ratings[1:] if self.ratings else ())]

    @cached_property
    def _checksum(self) -> str:
        """Identifies what was read, whatever file, form or folder it came in."""
        whole = self._part_of and self._part_of[0]._checksum
        texts = self.ids, self.names, self.questions, self.topic_names, whole
        checksum = hashlib.sha256(ascii(texts).encode())
        for values in self._arrays():
            checksum.update(np.ascontiguousarray(values).data)
        for reading in self._readings:  # any column can serve as a label
            checksum.update(ascii(reading.column.values).encode())
            checksum.update(reading.column.codes.astype("<i4").data)
        return checksum.hexdigest()

    def _split_off(self, label: str) -> tuple["Catalogue", list[str]]:
        """Return the catalogue without one column's questions, and that column's values."""
        columns = [reading.column.name.casefold() for reading in self._readings]
        if (wanted := str(label).strip().casefold()) not in columns:
            raise unknown("label column", label, [r.column.name for r in self._readings])
        index = columns.index(wanted)
        column = self._readings[index].column
        labels = [cell.casefold() for cell in column.cells()]
        if "" in labels:
            item = self.names[labels.index("")]
            raise InputError(f'{self.source}: "{item}" has no {column.name}; every row needs one')
        if len(set(labels)) == 1:
            raise InputError(f"{self.source}: every row has the same {column.name}")
        kept = np.repeat(np.arange(len(columns)), [r.n_questions for r in self._readings]) != index
        rest = replace(
            self,
            questions=tuple(name for name, keep in zip(self.questions, kept, strict=True) if keep),
            answers=self.answers[:, kept],
            _readings=self._readings[:index] + self._readings[index + 1 :],
        )
        return rest, labels


def _ratings_of(ratings: Ratings, kept: Ints, n_items: int) -> Ratings:
    index = np.full(n_items, -1, np.int32)
    index[kept] = np.arange(len(kept))
    rows = index[ratings.items] >= 0
    user_ids, users, items, values = ratings
    return Ratings(user_ids, users[rows], index[items[rows]], values[rows])
