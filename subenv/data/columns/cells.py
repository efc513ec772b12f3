"""Parse a column's distinct values as yes/no, numbers, dates or ids."""

import re
import unicodedata
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ..._utils.errors import InputError
from ..._utils.types import Bools, Floats
from ..files.reader import Format
from ..files.sheet import Column, Sheet, as_text

_DAY = 86_400
_MONTHS = 12
_CENTURY_PIVOT = 30
"""A year of two digits below this is after 2000, as in spreadsheets."""
_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "\\n", "?", "-", "–", "—", "."}
_NULLS = {"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null", "\\N", "?"}
"""The few that are no word or name, and so stand for no value in a column of text too."""
_WITH_UNIT = re.compile(r"([^\sA-Za-z]+)(?: ([A-Za-z°]{1,9}?)|(min|kg|km|cm|mm|ml|lb|oz|hr))s?\.?")
_SHORT_YEAR = re.compile(r"(\d{1,2}[ ./-](?:\d{1,2}|[A-Za-z]{3,9}\.?)[ ./-])(\d\d)(?!\d)")
_YES_NO = (
    ({"1", "1.0", "1,0", "1.00", "1,00", "true", "yes", "y"},
     {"0", "0.0", "0,0", "0.00", "0,00", "false", "no", "n"}),
    ({"t"}, {"f"}),
    ({"ja", "wahr"}, {"nein", "falsch"}),
    ({"oui", "vrai"}, {"non", "faux"}),
    ({"sí", "si", "verdadero", "vero"}, {"no", "falso"}),
)  # fmt: skip
_DECORATION = re.compile(r"^['=]|[$€£¥₹%\"]|(?<=\d)[\s'’](?=\d{3}(?!\d))|^\s+|\s+$")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?\s*(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}
_PLAIN_IDS = re.compile(r"(?:(?:0|[1-9][0-9]{0,17})\x00)*+(?:0|[1-9][0-9]{0,17})")
_SLASHED = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(?:\d{4}|\d{2})(?:[ T,].*)?")
_OTHER_DATE = re.compile(
    r"(?:\d{4}([./-])\d{1,2}\1\d{1,2}|\d{4}-\d\d|\d{1,2}[ -][a-z]{3,9}\.?[ -]\d{2,4}"
    r"|[a-z]{3,9}\.? \d{1,2},? \d{4})(?:[ T,].*)?",
    re.IGNORECASE,
)


def missing(column: Column) -> Bools:
    """Mark the values that stand for no value in a column of numbers, dates or yes/no."""
    return np.array([value.casefold() in _MISSING for value in column.values], bool)


def without_nulls(column: Column, form: Format) -> Column:
    """Empty the cells of a column of text that stand for no value."""
    nulls = _NULLS if form.missing is None else {"", *map(as_text, form.missing)}
    found = nulls.intersection(column.values) - {""}
    if not found:
        return column
    others = [value for value in column.values if value not in nulls]
    if form.missing is None and others and all(re.fullmatch("[A-Z]{2,5}", v) for v in others):
        found -= {"NA"}  # among codes it is North America, or Namibia
    return column.mapped("" if value in found else value for value in column.values)


def as_yes(column: Column) -> Bools | None:
    """Mark the values that mean yes, or return None if some value is neither yes nor no."""
    words = [value.casefold() for value in column.values]
    present = set(words) - _MISSING
    for yes, no in _YES_NO:
        if present and present <= yes | no:
            return np.array([word in yes for word in words], bool)
    return None


def as_numbers(sheet: Sheet, column: Column, form: Format) -> Floats:
    """Return each value as a number, or NaN if it is none."""
    column = _without_unit(column)
    mark = "." if sheet.separator is None else form.decimal
    if mark:
        return _with_mark(column, mark)
    point = _with_mark(column, ".")
    comma = _with_mark(column, ",")
    mark = _better_mark(point, comma)
    differing = np.isfinite(point) & np.isfinite(comma) & (point != comma)
    if mark is None and differing.any():  # such as 1.234: ask the file's other columns
        marks = marks_beside(sheet, column)
        location, text = sheet.first(column, differing)
        if len(marks) == 1:
            (mark,) = marks
        elif sheet.separator == ";" or (sheet.separator != "," and "," in text):
            raise InputError(
                f'{location}: "{text}" in the column {column.name} could have a decimal mark or a '
                'thousands separator. Set decimal to "." or ","'
            )
    return comma if mark == "," else point


def marks_beside(sheet: Sheet, column: Column) -> set[str]:
    """Return the decimal marks that the file's other columns show."""
    others = (other for other in sheet.columns if other.name != column.name)
    marks = (_better_mark(_with_mark(other, "."), _with_mark(other, ",")) for other in others)
    return set(filter(None, marks))


def _without_unit(column: Column) -> Column:
    """Strip a unit such as "min", if nearly all values have some unit and most have that one."""
    if not any(map(_WITH_UNIT.fullmatch, column.values[:5])):
        return column
    matches = [_WITH_UNIT.fullmatch(value) for value in column.values]
    units = [(match[2] or match[3]).casefold() if match else None for match in matches]
    ((unit, count),) = Counter(filter(None, units)).most_common(1)
    if count < max(3, len(units) / 2) or units.count(None) > 1 + len(units) / 5:
        return column
    pairs = zip(column.values, matches, units, strict=True)
    return replace(column, values=[m[1] if m and own == unit else v for v, m, own in pairs])


def has_units(column: Column) -> bool:
    return _without_unit(column) is not column


def numbers(sheet: Sheet, name: str, form: Format) -> Floats:
    """Return a number for each row of a column that must hold nothing else."""
    column = sheet[name]
    values = as_numbers(sheet, column, form)
    if np.isnan(values).any():
        yes = as_yes(column)
        if yes is not None:
            values = yes.astype(float)
    if np.isnan(values).any():
        location, text = sheet.first(column, np.isnan(values))
        raise InputError(f'{location}: {column.name} "{text}" is not a number')
    return column.by_row(values)


def is_date(text: str) -> bool:
    return bool(_SLASHED.fullmatch(text) or _OTHER_DATE.fullmatch(text))


def as_dates(sheet: Sheet, column: Column, form: Format) -> Floats:
    """Return each value in days since 1970, or NaN if it is no date."""
    return np.floor(as_seconds(sheet, column, form) / _DAY)


def as_seconds(sheet: Sheet, column: Column, form: Format) -> Floats:
    """Return each value in seconds since 1970, or NaN if it is no date."""
    slashed = [_SLASHED.fullmatch(value) for value in column.values]
    dated = [
        bool(m or _OTHER_DATE.fullmatch(v)) for m, v in zip(slashed, column.values, strict=True)
    ]
    seconds = np.full(len(dated), np.nan)
    if 2 * sum(dated) < np.count_nonzero(~missing(column)):
        return seconds
    day_first = _day_first(sheet, column, slashed) if form.day_first is None else form.day_first
    is_slashed = np.array(slashed, bool)
    for marked, order in ((is_slashed, day_first), (~is_slashed, False)):
        chosen = np.flatnonzero(marked & dated)
        texts = [_with_century(column.values[index]) for index in chosen]
        seconds[chosen] = seconds_since_1970(texts, order)
    return seconds


def seconds_since_1970(texts: list[str], day_first: bool = False) -> Floats:
    dates = pd.to_datetime(texts, format="mixed", dayfirst=day_first, errors="coerce", utc=True)
    moments = dates.tz_localize(None).to_numpy("datetime64[us]")
    return np.asarray((moments - np.datetime64(0, "us")) / np.timedelta64(1, "s"), float)


def has_short_years(column: Column) -> bool:
    return any(map(_SHORT_YEAR.match, column.values))


def _with_century(text: str) -> str:
    """Take a year of two digits to be from 1930 to 2029, as spreadsheets do."""
    match = _SHORT_YEAR.match(text)
    if match is None:
        return text
    century = "20" if int(match[2]) < _CENTURY_PIVOT else "19"
    return match[1] + century + text[match.start(2) :]


def as_ids(column: Column) -> list[Any]:
    """Return the values as whole numbers if that loses nothing, such as a leading zero.

    A DataFrame's keep their type.
    """
    if column.typed == "string":
        return list(column.values)
    if column.typed == "integer" and "" not in column.values:
        return list(map(int, column.values))
    if _PLAIN_IDS.fullmatch("\0".join(column.values)):
        return list(map(int, column.values))
    whole = [re.fullmatch(r"(0|-?[1-9][0-9]{0,17})([.,]0+)?", value) for value in column.values]
    ids = [int(match[1]) for match in whole if match]
    return ids if len(set(ids)) == len(whole) else list(column.values)


def _with_mark(column: Column, mark: str) -> Floats:
    """Parse numbers with this decimal mark.

    pyarrow reads the plain numbers at once. Only the decorated ones go through Python.
    """
    pattern = _NUMBER[mark]
    group = "," if mark == "." else "."
    texts = pa.array(column.values, pa.large_string())
    plain = pc.match_substring_regex(texts, rf"^-?[0-9]+([{mark}][0-9]+)?([eE][+-]?[0-9]+)?$")
    values = np.full(len(texts), np.nan)
    found = pc.replace_substring(texts.filter(plain), ",", ".").cast(pa.float64())
    values[plain.to_numpy(zero_copy_only=False)] = found.to_numpy()
    unparsable = pc.match_substring_regex(
        texts, rf"^[A-Za-z]|^0[{group}]|^[0-9]+[{group}]([0-9]{{1,2}}|[0-9]{{4,}})$"
    )
    for index in np.flatnonzero(~pc.or_(plain, unparsable).to_numpy(zero_copy_only=False)).tolist():
        text = column.values[index]
        if not pattern.fullmatch(text):
            text = unicodedata.normalize("NFKC", text).replace("−", "-")
            text = _DECORATION.sub("", text).strip()
            text = f"-{text[1:-1]}" if text[:1] + text[-1:] == "()" else text
            if not pattern.fullmatch(text):
                continue
        values[index] = float("".join(text.split()).replace(group, "").replace(mark, "."))
    values[np.isinf(values)] = np.nan
    return values


def _better_mark(point: Floats, comma: Floats) -> str | None:
    lead = int(np.isfinite(point).sum() - np.isfinite(comma).sum())
    return None if lead == 0 else "." if lead > 0 else ","


def _day_first(sheet: Sheet, column: Column, slashed: list[re.Match[str] | None]) -> bool:
    matches = [match for match in slashed if match]
    day_leads = any(int(match[1]) > _MONTHS or match[2] == "." for match in matches)
    month_leads = any(int(match[3]) > _MONTHS for match in matches)
    differing = np.array([bool(match and int(match[1]) != int(match[3])) for match in slashed])
    if day_leads == month_leads and differing.any():
        location, text = sheet.first(column, differing)
        raise InputError(
            f'{location}: the column {column.name} does not show whether "{text}" starts with the '
            "day or the month. Set day_first to true or false"
        )
    return day_leads
