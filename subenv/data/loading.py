"""From whatever a user gives as `data=` to a `Catalogue`."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import TypeAlias

import numpy as np
import pandas as pd

from .._utils import checks as check
from .._utils.errors import InputError
from .catalogue import Catalogue, with_like_from
from .columns import ratings_catalogue
from .columns.events import checked_like_events
from .columns.interaction_columns import rating_columns_of
from .columns.item_table import Roles, table_catalogue
from .columns.ratings_matrix import COLUMNS, SIDES, melted, note_if_matrix, with_row_names
from .columns.topics import Topics, column_names, side_by_side
from .files.archives import Files, folder_files, is_zip, zip_files
from .files.arrow_csv import Shape
from .files.decoding import file_bytes
from .files.reader import Format, is_workbook, only_table, read_sheet
from .files.sheet import Sheet, warn_of
from .sources.downloads import located
from .sources.movielens import is_release, listings, read_movielens
from .sources.synthetic import USUAL_FILMS, synthetic_films
from .text_topics import text_topics

Data: TypeAlias = str | os.PathLike[str] | Catalogue | pd.DataFrame


def load(
    data: Data,
    *,
    items: Data | None = None,
    rating_columns: Sequence[str] | None = None,
    matrix: str | None = None,
    missing: Sequence[object] | None = None,
    names: str | None = None,
    ids: str | None = None,
    columns: Mapping[str, str] | None = None,
    topics: Sequence[str] | str | None = None,
    min_rows: int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    day_first: bool | None = None,
    header: bool | None = None,
    sheet: str | None = None,
    items_sheet: str | None = None,
    like_from: float | None = None,
    like_events: Sequence[object] | str | None = None,
    text: Sequence[str] | str | None = None,
    n_topics: int | None = None,
) -> Catalogue:
    """Read a MovieLens release, a table with an item in each row, or one with a rating in each.

    Every option overrides something that is otherwise worked out from the data. It warns if more
    than 1% of the rows are skipped, or a guess is close.

    Args:
        data: a path, a DataFrame, a `Catalogue`, or the name of a MovieLens release that has been
            fetched.
        items: for ratings, the table of their items.
        rating_columns: those of the user, the item and any rating; or [] for a table of items.
        matrix: "users-by-items" or "items-by-users", if the rows and columns are those.
        missing: the values that stand for no user, item, rating or category. By default those
            such as "NA" and "?", and a rating far off the scale, such as -1. A number that is
            among the ratings removes no user or item.
        names: the column that names the items.
        ids: the column of their ids.
        columns: how to take some columns: "yes/no", "categories", "lists", "numbers", "dates",
            "text", "id" or "ignore".
        topics: the columns that hold topics. By default the first that is called "genres",
            "topics", "category", "tags" or "subjects". For MovieLens: "genres", "tags" or "genome".
        min_rows: how many rows must share a value for it to give a question. By default a
            thousandth of the rows, and at least 2.
        encoding: such as "cp1252".
        separator: between cells.
        decimal: "." or ",".
        day_first: whether 01/02/2024 is in February.
        header: whether the file has one.
        sheet: of a workbook.
        items_sheet: the sheet of the items, by default in the same workbook.
        like_from: the lowest rating or count that is a like. By default it is each user's own
            mean. It is the one option that a `Catalogue` takes.
        like_events: in an event log, the kinds that are likes, such as ["cart", "purchase"]. By
            default they are inferred from their names.
        text: columns of free text, such as descriptions, in which to find topics.
        n_topics: how many to find there. By default 20, or fewer for a small table.

    >>> table = pd.DataFrame({"title": ["Alien", "Up", "Heat"], "scary": ["yes", "no", "no"]})
    >>> films = load(table)
    >>> films.names, films.questions
    (('Alien', 'Up', 'Heat'), ('scary',))
    """
    form = Format(encoding, separator, decimal, day_first, sheet, header, missing)
    roles = Roles(names, ids, columns, min_rows, topics)
    if like_from is not None:
        like_from = check.number("like_from", like_from)
    texts = column_names(text, "text")
    if not texts and n_topics is not None:
        raise InputError("n_topics goes with text. For topics from likes, give learned_topics")
    if items is None and items_sheet is not None:
        items = data
    liked = checked_like_events(like_events)
    about_ratings = any(option is not None for option in (items, rating_columns, matrix, liked))
    if isinstance(data, Catalogue):
        if (form, roles) != (Format(), Roles()) or about_ratings or texts:
            raise InputError("a Catalogue has been read already, so it takes no reading options")
        return data if like_from is None else with_like_from(data, like_from)
    if matrix is not None:
        check.one_of("matrix", matrix, SIDES)
        if rating_columns is not None:
            raise InputError("give matrix or rating_columns, not both")
        if isinstance(data, pd.DataFrame | np.ndarray) and data.ndim == 2 and header is not False:
            data = with_row_names(pd.DataFrame(data))
    with _within_memory(data):
        found = _open("data", data, form, Shape(is_matrix=matrix is not None))
        if isinstance(found, Sheet):
            items_form = replace(form, sheet=items_sheet, header=None)
            table = None if items is None else _items(items, items_form)
            if matrix is not None:
                found = melted(found, matrix, form)
                rating_columns = COLUMNS
            catalogue = _from_sheet(found, table, rating_columns, form, roles, liked)
        elif replace(roles, topics=None) != Roles() or about_ratings:
            raise InputError(
                f"{data} is a MovieLens release, which takes none of names, ids, columns, "
                "min_rows, items, matrix, like_events and rating_columns"
            )
        else:
            catalogue = read_movielens(*found, form, column_names(topics))
    if texts:
        named = [Topics(catalogue.topic_names, catalogue.topics)] if topics else []
        found_in = side_by_side([*named, text_topics(catalogue, texts, n_topics)], len(catalogue))
        catalogue = replace(catalogue, topic_names=found_in.names, topics=found_in.relevance)
    if like_from is not None:
        catalogue = with_like_from(catalogue, like_from)
    warn_of(catalogue.notes)
    return replace(catalogue, notes=tuple(dict.fromkeys(map(str, catalogue.notes))))


def ratings_in(sheet: Sheet, rating_columns: Sequence[str]) -> Catalogue:
    """Do as `load` does, with a table that `read_table` has given."""
    catalogue = _from_sheet(sheet, None, rating_columns, Format(), Roles(), None)
    warn_of(catalogue.notes)
    return catalogue


def _from_sheet(
    sheet: Sheet,
    items: Sheet | None,
    given: Sequence[str] | None,
    form: Format,
    roles: Roles,
    like_events: list[str] | None,
) -> Catalogue:
    layout = rating_columns_of(sheet, form, given, items, like_events)
    if layout:
        return ratings_catalogue.rated_catalogue(sheet, layout, items, form, roles)
    if like_events is not None:
        raise InputError(
            f"like_events needs an event log, and {sheet.name} was read as a table of items. Set "
            "rating_columns to its user, item and kind of event"
        )
    if given is None:
        note_if_matrix(sheet, form)
    return table_catalogue(sheet, form, roles)


def _items(items: Data, form: Format) -> Sheet:
    table = _open("items", items, form)
    if isinstance(table, Sheet):
        return table
    _, files, films = table
    return read_sheet(films.name, files[films](), form)


@contextmanager
def _within_memory(data: object) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        name = data if isinstance(data, str | os.PathLike) else "this table"
        raise InputError(f"there is not enough memory for {name}. Give a part of it") from None


def read_table(role: str, data: object, form: Format) -> Sheet | None:
    """Read one table, without deciding what its rows are. A MovieLens release gives None."""
    with _within_memory(data):
        found = _open(role, data, form)
    return found if isinstance(found, Sheet) else None


def _open(
    role: str, data: object, form: Format, shape: Shape | None = None
) -> Sheet | tuple[str, Files, PurePosixPath]:
    """Return a table, or a MovieLens release: its name, its files, and which lists the films."""
    if isinstance(data, pd.DataFrame) or (isinstance(data, np.ndarray) and data.ndim == 2):
        return Sheet.from_frame(
            "Your items" if role == "items" else "Your table", pd.DataFrame(data)
        )
    if not isinstance(data, str | os.PathLike) or not os.fspath(data):
        wanted = "a path, a Catalogue or a DataFrame" if role == "data" else "a path or a DataFrame"
        raise InputError(f"{role} must be {wanted}, not {check.short_repr(data)}")
    path = located(data, Path())
    if os.path.isdir(path):  # noqa: PTH112  (Path's raises for a name that is too long)
        title = path.resolve().name
        files = folder_files(path)
    else:
        content = file_bytes(path)
        files = zip_files(path.name, content) if is_zip(content) else {}
        if not is_zip(content) or is_workbook(files):
            return read_sheet(path.name, content, form, shape)
        title = path.stem
    found = [listing for listing in listings(files) if is_release(files, listing, form)]
    if len(found) > 1:
        folders = ", ".join(str(listing.parent) for listing in found)
        raise InputError(f"{path} holds {len(found)} releases. Give one of them: {folders}")
    if found:
        return title, files, found[0]
    table = only_table(str(path), files)
    if path.is_dir():
        return _open(role, path / table, form, shape)
    return read_sheet(path.name, content, form, shape)


def load_or_synthetic(data: Data | None, instance_seed: int, n_films: int = 0) -> Catalogue:
    """Without data, generate at least `n_films` synthetic films."""
    seed = check.integer("instance_seed", instance_seed, 0)
    return _synthetic(max(n_films, USUAL_FILMS), seed) if data is None else load(data)


@lru_cache(maxsize=2)
def _synthetic(n_films: int, seed: int) -> Catalogue:
    return synthetic_films(n_films, seed=seed)
