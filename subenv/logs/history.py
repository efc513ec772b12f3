"""The log of a `Recommender`, kept so that one visitor's slates are found at once."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._errors import InputError
from ..data.files.sheet import NoRows, as_text
from .reading import Log, read, slate_numbers
from .recording import COLUMNS


class History:
    """Rows in columns. An item is its place in the catalogue, and a slate is a list of rows."""

    def __init__(
        self, ids: tuple[Any, ...], place_of: Callable[[Any], int], log: Log | None
    ) -> None:
        self._ids, self._extra = ids, pd.DataFrame()
        self._columns: dict[str, list[Any]] = {name: [] for name in COLUMNS}
        self._visits: dict[str, list[list[int]]] = defaultdict(list)
        self._number = 0
        try:
            if log is not None and len(frame := read(log)):
                self._take(frame, place_of)
        except NoRows:  # it was saved before the first visitor came
            pass
        self.items, self.clicks = self._columns["item"], self._columns["click"]

    def _take(self, frame: pd.DataFrame, place_of: Callable[[Any], int]) -> None:
        if "user" not in frame:
            raise InputError("the log has no column user, so no visitor can be learned from it")
        numbers, (codes, ids) = slate_numbers(frame), pd.factorize(frame["item"])
        usual: dict[str, Any] = {"slate": numbers + 1, "probability": np.nan}
        frame = frame.assign(**{key: value for key, value in usual.items() if key not in frame})
        frame["item"] = np.array([place_of(id_) for id_ in ids.tolist()])[codes]
        self._columns = {name: frame[name].tolist() for name in COLUMNS}
        self._extra = frame.drop(columns=COLUMNS)
        order = np.lexsort((frame["position"], numbers))
        for rows in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1):
            self._visits[as_text(self._columns["user"][rows[0]])].append(rows.tolist())
        names = map(as_text, set(self._columns["slate"]))
        self._number = max((int(name) for name in names if name.isdecimal()), default=0)

    def of(self, user: Any) -> list[list[int]]:
        """A user is known by their text, so that 17 is still "17" after a CSV file."""
        return self._visits.get(as_text(user), [])

    def add(self, user: Any, items: list[int], chances: list[float]) -> list[int]:
        rows, self._number = (
            list(range(len(self.items), len(self.items) + len(items))),
            self._number + 1,
        )
        for position, (item, chance) in enumerate(zip(items, chances, strict=True), 1):
            values = self._number, user, position, item, 0, chance
            for column, value in zip(self._columns.values(), values, strict=True):
                column.append(value)
        self._visits[as_text(user)].append(rows)
        return rows

    def frame(self) -> pd.DataFrame:
        columns = self._columns | {"item": [self._ids[item] for item in self.items]}
        for name in ("slate", "user"):  # Parquet holds one type in a column
            if len({isinstance(value, str) for value in columns[name]}) > 1:
                columns[name] = list(map(as_text, columns[name]))
        return pd.DataFrame(columns).join(self._extra)
