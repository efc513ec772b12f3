"""From a sheet with a user, an item and a rating in each row, to `Ratings`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from . import cells
from .catalogue import Ratings
from .reader import Format
from .sheet import Sheet


def item_indices(sheet: Sheet, name: str, ids: Sequence[Any], listing: str) -> NDArray[np.int32]:
    """Return each row's item. Rows about items that `listing` lacks are skipped, with a note."""
    position = {str(id_): index for index, id_ in enumerate(ids)}

    def look_up() -> NDArray[np.int32]:
        column = sheet[name]
        found = [position.get(str(id_), -1) for id_ in cells.as_ids(column)]
        return np.array(found, np.int32)[column.codes]

    items = look_up()
    if (unlisted := items < 0).any():
        sheet.skip(unlisted, f"{listing} does not list the {sheet[name].name}")
        items = look_up()
    return items


def read_ratings(
    sheet: Sheet, columns: Sequence[str], ids: Sequence[Any], listing: str, form: Format
) -> Ratings:
    """`columns` names the user, the item and the rating."""
    user, item, rating = columns
    for column in (sheet[user], sheet[item]):
        if "" in column.values:
            place = sheet.place(int(column.equals("").argmax()))
            raise InputError(f"{place}: {column.name} is empty")
    items = item_indices(sheet, item, ids, listing)
    if not len(sheet):
        raise InputError(f"{sheet.name} rates none of the items in {listing}: their ids differ")
    users = sheet[user]
    return Ratings(
        tuple(cells.as_ids(users)), users.codes, items, cells.numbers(sheet, rating, form)
    )
