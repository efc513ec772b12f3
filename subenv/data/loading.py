"""From whatever a user gives as `data=` to a `Catalogue`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from .. import _checks as check
from .._errors import InputError
from .catalogue import Catalogue
from .decoding import file_bytes
from .movielens import read_movielens
from .reader import Format, read_sheet
from .sheet import Sheet
from .synthetic import USUAL_FILMS, synthetic_films
from .table import Roles, table_catalogue

Data: TypeAlias = str | os.PathLike[str] | Catalogue | pd.DataFrame


def load(
    data: Data,
    *,
    names: str | None = None,
    ids: str | None = None,
    columns: Mapping[str, str] | None = None,
    topics: Sequence[str] | str | None = None,
    min_rows: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
) -> Catalogue:
    """Read a MovieLens release, the file of a table, or a DataFrame. A row is an item.

    Every option overrides something that is otherwise worked out from the data.

    Args:
        names: the column that names the items.
        ids: the column of their ids.
        columns: how to take some columns: "yes/no", "categories", "lists", "numbers", "dates",
            "text", "id" or "ignore".
        topics: the columns that hold topics. By default the first that is called "genres",
            "topics", "category", "tags" or "subjects".
        min_rows: how many rows must share a value for it to give a question. By default a
            thousandth of the rows, and at least 2.
        encoding: such as "cp1252".
        separator: between cells.
        decimal: "." or ",".
        day_first: whether 01/02/2024 is in February.

    >>> table = pd.DataFrame({"title": ["Alien", "Up", "Heat"], "scary": ["yes", "no", "no"]})
    >>> films = load(table)
    >>> films.names, films.questions
    (('Alien', 'Up', 'Heat'), ('scary',))
    """
    form, roles = (
        Format(encoding, separator, decimal, day_first),
        Roles(names, ids, columns, min_rows, topics),
    )
    if isinstance(data, Catalogue):
        if (form, roles) != (Format(), Roles()):
            raise InputError("a Catalogue has been read already, so it takes no reading options")
        return data
    if isinstance(data, pd.DataFrame) or (isinstance(data, np.ndarray) and data.ndim == 2):
        return table_catalogue(Sheet.from_frame("Your table", pd.DataFrame(data)), form, roles)
    if not isinstance(data, str | os.PathLike) or not os.fspath(data):
        raise InputError(
            f"data must be a path, a Catalogue or a DataFrame, not {check.shown(data)}"
        )
    path = Path(os.path.expanduser(data))  # noqa: PTH111  (Path's raises for an unknown user)
    if not os.path.isdir(path):  # noqa: PTH112  (Path's raises for a name that is too long)
        return table_catalogue(read_sheet(path.name, file_bytes(path), form), form, roles)
    if roles != Roles():
        raise InputError(f"{path}: names, ids, columns and min_rows are for a table, not MovieLens")
    return read_movielens(path, form)


def load_or_synthetic(data: Data | None, instance_seed: int, n_films: int = 0) -> Catalogue:
    """Without data, make up at least `n_films` films."""
    seed = check.whole("instance_seed", instance_seed, 0)
    return _synthetic(max(n_films, USUAL_FILMS), seed) if data is None else load(data)


@lru_cache(maxsize=2)
def _synthetic(n_films: int, seed: int) -> Catalogue:
    return synthetic_films(n_films, seed=seed)


@lru_cache(maxsize=1)
def breast_cancer() -> Catalogue:
    from sklearn.datasets import load_breast_cancer

    bunch = load_breast_cancer()
    table = pd.DataFrame(bunch.data, columns=bunch.feature_names)
    table["diagnosis"] = bunch.target_names[bunch.target]
    source = "Breast Cancer Wisconsin (Wolberg, Street & Mangasarian 1995), from scikit-learn"
    return replace(load(table), source=source)
