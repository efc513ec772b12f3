"""Round thresholds for a column of numbers or dates, and the words for the bands between them."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Literal

import numpy as np

from .._utils.types import Floats

Scale = Literal["integers", "decimals", "years", "dates"]
"""Dates are days since 1970."""

MOST_THRESHOLDS = 20
_DIGITS = 9
"""Significant digits. Those after them are the noise of floating point."""
_YEARS = 1000, 2200
_GROUPED_FROM = 10_000
_MOST_DAYS = 10**7


def without_noise(numbers: Floats) -> Floats:
    """Return the numbers as they were written, and NaN for any that is not finite."""
    levels, codes = np.unique(np.where(np.isfinite(numbers), numbers, np.nan), return_inverse=True)
    written = [x if x.is_integer() else float(f"{x:.{_DIGITS}g}") for x in levels.tolist()]
    return np.array(written)[codes]


def scale_of(name: str, numbers: Floats) -> Scale:
    known = numbers[~np.isnan(numbers)]
    if (known % 1).any():
        return "decimals"
    could_be_years = bool(((known >= _YEARS[0]) & (known <= _YEARS[1])).any())
    return "years" if could_be_years and _is_about_time(name) else "integers"


def _is_about_time(name: str) -> bool:
    words = "year", "yr", "jahr", "année", "date", "release", "publi", "built", "vintage", "born"
    return any(word in name.casefold() for word in words)


def round_thresholds(numbers: Floats, scale: Scale) -> Floats:
    """Return the roundest number near each of 20 quantiles, or one for each value if they are few.

    >>> round_thresholds(np.array([9.99, 14.99, 24.99, np.nan]), "decimals").tolist()
    [10.0, 20.0]
    """
    known = numbers[~np.isnan(numbers)]
    levels = np.unique(known)
    if len(levels) > MOST_THRESHOLDS + 1:
        shares = (np.arange(MOST_THRESHOLDS + 1) + 0.5) / (MOST_THRESHOLDS + 1)
        ranks = np.searchsorted(levels, np.quantile(known, shares, method="higher")).clip(1)
        windows = [(levels[low - 1], levels[high]) for low, high in pairwise(ranks)]
    elif scale in ("integers", "years"):
        return levels[1:]
    else:
        windows = list(pairwise(levels))
    roundest = _roundest_day if scale == "dates" else _roundest_number
    thresholds = np.unique([roundest(low, high) for low, high in windows])
    _, distinct = np.unique(np.searchsorted(levels, thresholds), return_index=True)
    return thresholds[distinct].astype(float)


def _roundest_number(low: float, high: float) -> float:
    """Return the roundest number above `low` and up to `high`."""
    first = math.ceil(math.log10(max(abs(low), abs(high))))
    for power in range(first, first - _DIGITS - 1, -1):
        for step in (10.0**power, 10.0**power / 2):
            multiple = float(f"{math.floor(high / step + 1e-9) * step:.{_DIGITS + 3}g}")
            if low < multiple <= high:
                return multiple
    return high


def _roundest_day(low: float, high: float) -> float:
    """Return the first day of a decade, a year or a month if one lies between, or else `high`."""
    day = np.datetime64(math.floor(high), "D")
    for unit in ("10Y", "5Y", "Y", "M", "D"):
        start = float(day.astype(f"datetime64[{unit}]").astype("datetime64[D]").astype(np.int64))
        if start > low:
            return start
    return high


def threshold_text(threshold: float, scale: Scale) -> str:
    return _ends([threshold], scale)[0][0]


def band_labels(thresholds: Sequence[float], scale: Scale) -> list[str]:
    """Name the bands below, between and above some ascending thresholds.

    >>> band_labels([1990, 2000, 2001], "years")
    ['before 1990', '1990 to 1999', '2000', '2001 or later']
    >>> band_labels([9.5, 20_000], "decimals")
    ['under 9.5', '9.5 to under 20,000', '20,000 or more']
    """
    ends = _ends(thresholds, scale)
    is_time = scale in ("years", "dates")
    between = [
        start if start == before else f"{start} to {before}"
        for (start, _), (_, before) in pairwise(ends)
    ]
    lowest = f"{'before' if is_time else 'under'} {ends[0][0]}"
    highest = f"{ends[-1][0]} or {'later' if is_time else 'more'}"
    return [lowest, *between, highest]


def _ends(thresholds: Sequence[float], scale: Scale) -> list[tuple[str, str]]:
    """Write each threshold, and the end of the band below it."""
    if scale == "dates":
        days = np.clip(thresholds, -_MOST_DAYS, _MOST_DAYS).astype(np.int64).astype("datetime64[D]")
        for unit in ("Y", "M", "D"):
            dates = days.astype(f"datetime64[{unit}]")
            if (dates == days).all():
                break
        return [(str(date), str(date - np.timedelta64(1, unit))) for date in dates]
    if scale == "decimals":
        return [(_number(x), f"under {_number(x)}") for x in thresholds]
    return [(_number(math.ceil(x)), _number(math.ceil(x) - 1)) for x in thresholds]


def _number(value: float) -> str:
    if abs(value) >= _GROUPED_FROM:
        return f"{value:,.15g}"
    return np.format_float_positional(float(value), trim="-")
