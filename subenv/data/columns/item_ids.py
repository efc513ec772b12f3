"""Which column of a table of items holds their ids."""

import re
from collections.abc import Mapping

import numpy as np

from ..files.reader import Format
from ..files.sheet import Column, Sheet, WarningNote, is_unnamed, name_key
from . import cells
from .column_types import counts_up, holds_ids
from .item_rows import blank_nulls, clashing_rows, first_fault, first_rows, title_column

_OWN = re.compile(
    r"(?:item|product|movie|film|book|article|song|track|game|video|show)?(?:id|sku|asin|uuid|guid)"
    r"|key|index|no|nr|#"
)
_BARCODE = re.compile(r"isbn\d*|issn|ean|upc")
_NEVER_IDS = re.compile(r"zip|postcode|phone|parent|rank|place|position|^pos$")
"""Different items may well share these, or lack them."""
_HANDLE = re.compile(r"(?:product|url)?(?:handle|slug)")
_CODE = re.compile(
    r"\w*(?:code|number|nummer|reference|sku)|gtin\d*|mpn|plu|"
    r"(?:item|product|article|art|part|stock|model|catalog|catalogue)?(?:no|nr|num|ref)"
)
"""Such a column may hold the ids, but is not taken unless it is named."""
_SAVED_INDEX = "unnamed0", "index"
_OWN_RANK = 2
_FEW = 0.1
"""The share of the rows that may be faulty in a column that is otherwise one of ids."""


def id_column(sheet: Sheet, form: Format, kinds: Mapping[str, str]) -> Column | None:
    """Return the first column of ids. A few faulty rows do not change which that is.

    `kinds` has the kinds that the user gave.
    """
    free = [column for column in sheet.columns if kinds.get(column.name, "id") == "id"]
    products = None if "id" in kinds.values() else _product_column(sheet, free)
    if products:
        return products
    candidates = [c for c in free if c.name in kinds or holds_ids(sheet, c)]
    whole = next((c for c in candidates if not _count_faults(c, form)), None)
    for column in free:
        if column is whole:
            break
        is_candidate = any(column is other for other in candidates)
        if not is_candidate and not _nearly_counts_up(sheet, column, form):
            if whole is None and _rank(column) == _OWN_RANK and _groups_titles(sheet, column):
                return column
            continue
        if _is_worth_repairing(sheet, column, whole, form):
            return column
        if _looks_like_ids(sheet, column, whole, form):
            _note_passed_over(sheet, column, form)
    return whole


def note_if_unstable(
    sheet: Sheet, key: Column | None, form: Format, kinds: Mapping[str, str]
) -> None:
    """Warn if an edit to the table would change the ids, and another column's would not change.

    Row numbers shift with each new row. A handle takes over once a product has a second row.
    """
    is_numbered = key is None or (key.name not in kinds and _is_saved_index(key))
    if key is None or is_numbered:
        problem = "the items' ids are row numbers, which change when a row is added or removed"
    elif key.name in kinds or _is_key(key):
        return
    else:
        problem = f"the items' ids come from {key.name} only while no product has a second row"
    for column in sheet.columns:
        advice = f'set ids = "{column.name}"'
        if column is key or column.name in kinds or any(advice in note for note in sheet.notes):
            continue
        if (is_numbered or _is_handle(column)) and _could_identify(sheet, column, form):
            sheet.notes.append(
                WarningNote(
                    f"{sheet.name}: {problem}. For ids that last, {advice}; "
                    f'if it is no id, set columns."{column.name}" = "ignore"'
                )
            )
            return


def _is_saved_index(column: Column) -> bool:
    """Tell the row numbers that pandas or R writes before a table's own columns."""
    return (is_unnamed(column) or name_key(column.name) in _SAVED_INDEX) and counts_up(column)


def _is_handle(column: Column) -> bool:
    return bool(_HANDLE.fullmatch(name_key(column.name)))


def _is_key(column: Column) -> bool:
    return _is_handle(column) or _rank(column) == _OWN_RANK


def _could_identify(sheet: Sheet, column: Column, form: Format) -> bool:
    header = name_key(column.name)
    is_headed = _rank(column) or _is_handle(column) or _CODE.fullmatch(header)
    if not is_headed or _NEVER_IDS.search(header) or cells.as_yes(column) is not None:
        return False
    return _has_few_faults(column, form) or _groups_titles(sheet, column)


def _rank(column: Column) -> int:
    """Return 2 for the item's own id, 1 for a barcode, and 0 for what may be another thing's."""
    key = name_key(column.name)
    if _OWN.fullmatch(key):
        return _OWN_RANK
    return 1 if _BARCODE.fullmatch(key) else 0


def _count_faults(column: Column, form: Format) -> int:
    """Count the rows whose id is empty, or is that of an earlier row."""
    ids = blank_nulls(column, form).values
    n_distinct = len(ids) - 1 if "" in ids else len(ids)
    return len(column.codes) - n_distinct


def _has_few_faults(column: Column, form: Format) -> bool:
    return _count_faults(column, form) <= max(1, _FEW * len(column.codes))


def _is_worth_repairing(sheet: Sheet, column: Column, rival: Column | None, form: Format) -> bool:
    """`rival` is a later column that has no fault."""
    if _NEVER_IDS.search(name_key(column.name)):
        return False
    key = blank_nulls(column, form)
    lost = clashing_rows(sheet, key) | key.equals("")
    if rival is None and _rank(column) == _OWN_RANK:
        return bool(lost.mean() < 0.5)
    if rival is not None and _rank(rival) > _rank(column) and not _repeats_whole_rows(sheet, key):
        return False
    if not _has_few_faults(column, form):
        is_titled = column is sheet.columns[0] and _groups_titles(sheet, key) and not lost.any()
        return rival is None and (is_titled or _repeats_whole_rows(sheet, key))
    if _rank(column) or column is sheet.columns[0]:
        return True
    if title_column(sheet) is None:
        has_repeats = _count_faults(key, form) > key.equals("").sum()
        return not has_repeats or _repeats_whole_rows(sheet, key)
    return not clashing_rows(sheet, key).any()


def _looks_like_ids(sheet: Sheet, column: Column, rival: Column | None, form: Format) -> bool:
    """Tell a column that the user may well expect to give the ids."""
    is_first = column is sheet.columns[0]
    if rival is not None:
        return is_first and _has_few_faults(column, form)
    return _rank(column) == _OWN_RANK or (is_first and title_column(sheet) is not None)


def _repeats_whole_rows(sheet: Sheet, key: Column) -> bool:
    first = first_rows(key)[key.codes]
    return "" not in key.values and all((c.codes == c.codes[first]).all() for c in sheet.columns)


def _nearly_counts_up(sheet: Sheet, column: Column, form: Format) -> bool:
    """Tell a first column that numbers the rows, but for a few."""
    if column is not sheet.columns[0]:
        return False
    if len(sheet) < 1 / _FEW and not (title_column(sheet) and _repeats_whole_rows(sheet, column)):
        return False
    faults = _count_faults(column, form)
    if not faults or not _has_few_faults(column, form):
        return False
    key = blank_nulls(column, form)
    ids = [key.values[code] for code in key.codes[np.sort(first_rows(key))]]
    if not re.fullmatch(r"[0-9]{1,9}(?: +[0-9]{1,9})*", " ".join(ids).strip()):
        return False
    numbers = [int(id_) for id_ in ids if id_]
    return numbers == sorted(numbers) and numbers[0] <= 2 and numbers[-1] <= len(sheet)


def _product_column(sheet: Sheet, columns: list[Column]) -> Column | None:
    """Return the column of the products, if a row is a variant of one, as in a shop's export."""
    title = title_column(sheet)
    if title is None:
        return None
    untitled = title.equals("")
    for column in sorted(columns, key=lambda column: not _is_key(column)):
        if _is_handle(column) and _groups_titles(sheet, column):
            return column
        if not untitled.any() or column is title or cells.as_yes(column) is not None:
            continue
        is_key = _is_key(column)
        least_untitled = 1 if is_key else 2
        if (is_key or column is sheet.columns[0]) and untitled.sum() >= least_untitled:
            is_first_row = np.zeros(len(sheet), bool)
            is_first_row[first_rows(column)] = True
            is_first_row &= ~column.equals("")
            if (
                untitled[~is_first_row].all()
                and untitled[is_first_row].mean() <= _FEW
                and (~is_first_row).sum() > 1
            ):
                return column
    return None


def _groups_titles(sheet: Sheet, column: Column) -> bool:
    """Tell a column whose values recur, each with a title of its own."""
    title = title_column(sheet)
    if title is None or title is column or not 1 < len(column.values) < len(sheet):
        return False
    clashes = clashing_rows(sheet, column).mean()
    return bool(clashes <= _FEW) and 2 * len(title.values) > len(column.values)


def _note_passed_over(sheet: Sheet, column: Column, form: Format) -> None:
    location, fault = first_fault(sheet, blank_nulls(column, form))
    sheet.notes.append(
        WarningNote(
            f"{location}: {column.name} {fault}, so it was not taken as the items' ids. "
            f'To take it, set ids = "{column.name}"; '
            f'if it is no id, set columns."{column.name}" = "ignore"'
        )
    )
