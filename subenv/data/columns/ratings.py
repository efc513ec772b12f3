"""From a sheet with a user, an item and a rating in each row, to `Ratings`."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._errors import InputError
from ..._types import Bools, Floats
from ..catalogue import Ratings
from ..files.reader import Format
from ..files.sheet import Sheet
from . import cells


def id_positions(ids: Sequence[Any]) -> Callable[[Any], int]:
    """Return a function that finds an id, or gives -1.

    A number finds its match however either is padded, unless two ids differ only in that.

    >>> list(map(id_positions(["007", "12", "x"]), ["7", 12.0, "0012", "x", "y"]))
    [0, 1, 1, 2, -1]
    """
    exact = {str(id_): index for index, id_ in enumerate(ids)}
    loose: dict[str, int] = {}

    def position(id_: Any) -> int:
        if (found := exact.get(str(id_))) is not None:
            return found
        if not loose:
            for text, index in exact.items():
                key = _unpadded(text)
                loose[key] = -1 if key in loose else index
        return loose.get(_unpadded(str(id_)), -1)

    return position


def _unpadded(text: str) -> str:
    number = re.fullmatch(r"0*([0-9]+)(?:[.,]0+)?", text)
    return number[1] if number else " ".join(text.split())


def item_indices(sheet: Sheet, name: str, ids: Sequence[Any], listing: str) -> NDArray[np.int32]:
    """Return each row's item. Rows about items that `listing` lacks are skipped, with a note."""
    position = id_positions(ids)

    def look_up() -> NDArray[np.int32]:
        column = sheet[name]
        return column.by_row(np.array([position(value) for value in column.values], np.int32))

    items = look_up()
    if (unlisted := items < 0).any():
        sheet.skip(unlisted, f"{listing} does not list the {sheet[name].name}")
        items = look_up()
    return items


def skip_empty(sheet: Sheet, name: str) -> None:
    if (empty := cells.missing(column := sheet[name])).any():
        sheet.skip(empty[column.codes], f"{column.name} is empty")


def read_ratings(
    sheet: Sheet, columns: Sequence[str], ids: Sequence[Any], listing: str, form: Format
) -> Ratings:
    """`columns` names the user, the item and the rating."""
    user, item, rating = columns
    for column in (sheet[user], sheet[item]):
        if "" in column.values:
            place = sheet.place(int(column.equals("").argmax()))
            raise InputError(f"{place}: {column.name} is empty")
    skip_empty(sheet, rating)
    if not len(sheet):
        raise InputError(f"{sheet.name} has no {rating} in any row")
    items = item_indices(sheet, item, ids, listing)
    if not len(sheet):
        raise InputError(f"{sheet.name} rates none of the items in {listing}: their ids differ")
    if (outdated := _repeated_later(sheet[user].codes, items)) is not None:
        sheet.skip(outdated, "the same user rates the same item again further down")
        items = items[~outdated]
    # Users go by their ids, so that the order of the rows and the file's format do not matter.
    user_ids = cells.as_ids(users := sheet[user])
    order = sorted(range(len(user_ids)), key=user_ids.__getitem__)
    codes = users.by_row(np.argsort(order).astype(np.int32))
    return Ratings(tuple(sorted(user_ids)), codes, items, cells.numbers(sheet, rating, form))


def rating_measures(ratings: Ratings, n_items: int) -> dict[str, Floats]:
    counts = np.bincount(ratings.items, minlength=n_items)
    totals = np.bincount(ratings.items, ratings.values, n_items)
    means = np.divide(totals, counts, out=np.full(n_items, np.nan), where=counts > 0)
    return {"mean rating": means, "number of ratings": counts.astype(float)}


def _repeated_later(users: NDArray[np.int32], items: NDArray[np.int32]) -> Bools | None:
    if ((users[1:] > users[:-1]) | (users[1:] == users[:-1]) & (items[1:] > items[:-1])).all():
        return None
    pairs = users.astype(np.int64) << 32 | items
    if np.diff(np.sort(pairs)).all():
        return None
    outdated = np.ones(len(pairs), bool)
    outdated[len(pairs) - 1 - np.unique(pairs[::-1], return_index=True)[1]] = False
    return outdated
