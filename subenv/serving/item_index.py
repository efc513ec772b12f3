"""Map item ids to indices in the catalogue, and to the items of the agent's task."""

from collections.abc import Callable, Collection, Iterable
from datetime import date
from functools import cached_property
from numbers import Number, Real
from pathlib import PurePath
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd

from .._utils import checks as check
from .._utils.errors import InputError, warn
from .._utils.pickling import Restorable
from .._utils.types import Bools, Ints
from ..data.catalogue import Catalogue, origin
from ..data.columns.ratings import id_positions
from ..data.files.sheet import as_text
from ..data.preferences import likes, likes_by_all_ratings, rated, ratings_of
from ..envs.slates.task import SlateTask

_ID_TYPES = (str, int, Number, UUID, PurePath, date)


class ItemIndex(Restorable):
    """An index of the catalogue by item id. The agent's task may have only some of its items.

    Attributes:
        find: gives an id's catalogue index, or -1.
        catalogue_indices: of each item of the task.
        served: for each catalogue index, its item in the task, or -1. The index -1 gives that too.
    """

    def __init__(self, catalogue: Catalogue, task: SlateTask) -> None:
        self.catalogue = catalogue
        self.find = id_positions(catalogue.ids)
        self.catalogue_indices = np.array([self.find(id_) for id_ in task.item_ids])
        self.served = np.full(len(catalogue) + 1, -1)
        self.served[self.catalogue_indices] = np.arange(task.n_items)

    def key(self, id_: Any) -> int | str:
        """Return what two spellings of one id share, also if the data lacks it."""
        index = self.find(id_)
        return index if index >= 0 else as_text(id_)

    def task_items(self, ids: Iterable[Any]) -> list[int]:
        """Return each id's item in the task, or -1."""
        return [self.served.item(self.find(id_)) for id_ in ids]

    def listed(self, name: str, ids: Any) -> list[Any]:
        return listed_ids(name, ids, self.catalogue, self.find)

    def own_ids(self, name: str, ids: Any) -> list[Any]:
        """Return an argument's ids as the data writes them. It must have them all."""
        members = self.listed(name, ids)
        unknown = [id_ for id_ in members if self.find(id_) < 0]
        if unknown:
            source = self.catalogue.source
            raise InputError(
                f"{name}: {source} has no item with the id {check.short_repr(unknown[0])}"
            )
        return [self.catalogue.ids[self.find(id_)] for id_ in members]

    def knows_none(self, ids: list[Any]) -> bool:
        """Tell whether there are ids, and the data has none of them."""
        return all(self.find(id_) < 0 for id_ in ids) and any(map(as_text, ids))

    def allowed(self, exclude: list[Any], among: list[Any] | None) -> Bools | None:
        """Mark the catalogue's items that may be shown, or return None if all may."""
        if not exclude and among is None:
            return None
        allowed = np.full(len(self.served), among is None)
        allowed[list(map(self.find, among or ()))] = True
        allowed[list(map(self.find, exclude))] = False
        return allowed[:-1]

    def fallback_items(self, allowed: Bools, shown: Collection[int], count: int) -> list[int]:
        """Return the best liked items outside the task that are allowed and not already shown."""
        candidates = self._others[allowed[self._others]][: count + len(shown)].tolist()
        return [index for index in candidates if index not in shown][:count]

    @cached_property
    def _others(self) -> Ints:
        """The catalogue indices of the items outside the task, the best liked first."""
        others = np.flatnonzero(self.served[:-1] < 0)
        n_likes = likes(self.catalogue).sum(axis=0)[others] if len(others) else others
        return others[np.argsort(-n_likes, kind="stable")]


class OwnRatings:
    """The ratings of each user in the data, as likes and dislikes, for a warm start."""

    def __init__(self, catalogue: Catalogue) -> None:
        self._find = id_positions(ratings_of(catalogue, ". Or leave known_visitors out").user_ids)
        self._table = rated(catalogue) + likes_by_all_ratings(catalogue)  # 2 for a like, else 1

    def of(self, user: Any) -> list[tuple[int, int]]:
        """Return the catalogue index of each item that they rated, and 1 for a like."""
        row = self._find(user)
        if row < 0:
            return []
        own = slice(*self._table.indptr[row : row + 2])
        liked = (self._table.data[own] > 1).astype(int)
        return list(zip(self._table.indices[own].tolist(), liked.tolist(), strict=True))


def listed_ids(name: str, ids: Any, catalogue: Catalogue, find: Callable[[Any], int]) -> list[Any]:
    """Return the members of an argument that takes ids. The data need not have them."""
    if ids is None:
        return []
    given = ids.tolist() if isinstance(ids, pd.Series) else ids
    members = check.listed(name, given, "item ids")
    non_ids = [id_ for id_ in members if not _may_be_id(id_) and find(id_) < 0]
    if any(isinstance(id_, bool | np.bool_) for id_ in non_ids) or _is_mask(members, catalogue):
        raise InputError(
            f"{name} must be a list of item ids, not a mask. Give the ids that it selects"
        )
    if non_ids:
        example = check.short_repr(catalogue.ids[0])
        raise InputError(
            f"{name} must be a list of item ids, such as {example}, but holds the "
            f"{type(non_ids[0]).__name__} {check.short_repr(non_ids[0])}. Give each id alone, "
            "as text or a number"
        )
    return members


def _is_mask(members: list[Any], catalogue: Catalogue) -> bool:
    """Tell whether there is a 0 or a 1 for each item, and so too many to be the ids 0 and 1."""
    is_bit = (isinstance(id_, Real) and id_ in (0, 1) for id_ in members)
    return len(members) == len(catalogue) > 2 and all(is_bit)


def _may_be_id(value: Any) -> bool:
    """A missing value passes too: it names no item, as the gaps that a join leaves."""
    if isinstance(value, bool):
        return False
    return isinstance(value, _ID_TYPES) or value is None or value is pd.NA


def has_row_numbers(catalogue: Catalogue) -> bool:
    """Tell whether the ids are only the numbers of the rows."""
    has_stated_ids = any(reading.kind == "ids" for reading in origin(catalogue).readings)
    if has_stated_ids or catalogue.ratings is not None:
        return False
    return catalogue.ids == tuple(range(len(catalogue)))


def warn_of_row_numbers(catalogue: Catalogue) -> None:
    """Ids that a table does not state change with its rows, which a store outlives."""
    if has_row_numbers(catalogue):
        warn(
            f"the ids of {catalogue.source} are its row numbers, so stored clicks go to other "
            'items once a row is added or removed. Give subenv.data.load(PATH, ids="COLUMN")'
        )
