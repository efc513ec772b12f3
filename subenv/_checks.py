"""Checks of arguments. Each returns the value in its working type, or says what is wrong."""

import difflib
import math
import reprlib
from collections.abc import Collection, Iterable
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import InputError
from ._types import Bools, Floats


def shown(value: object) -> str:
    """Return a short form of a value, for a message."""
    if isinstance(value, np.generic):
        value = value.item()
    return f'"{value[:80]}"' if isinstance(value, str) else reprlib.repr(value)


def unknown(kind: str, name: object, valid: Iterable[str]) -> InputError:
    """Return the error for a name that is not among the valid ones.

    >>> unknown("option", "lerner", ["learner", "eta"])
    InputError('unknown option "lerner". Did you mean "learner"?')
    """
    by_folded = {choice.casefold(): choice for choice in valid}
    if nearest := difflib.get_close_matches(str(name).casefold(), by_folded, n=1):
        way_out = f'Did you mean "{by_folded[nearest[0]]}"?'
    elif by_folded:
        choices = list(by_folded.values())
        way_out = f"Choose from: {', '.join(choices[:40])}{', ...' if choices[40:] else ''}"
    else:
        way_out = f"No {kind} is allowed here"
    return InputError(f"unknown {kind} {shown(name)}. {way_out}")


def one_of(kind: str, value: object, valid: Collection[str]) -> str:
    if not isinstance(value, str) or value not in valid:
        raise unknown(kind, value, valid)
    return value


def flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, not {shown(value)}")
    return bool(value)


def whole(name: str, value: object, low: int = 1, high: float = math.inf) -> int:
    if isinstance(value, float) and value.is_integer():  # such as 1e4
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number{_span(low, high)}, not {shown(value)}")
    return int(value)


def whole_or(name: str, value: object, default: int, low: int = 1) -> int:
    return default if value is None else whole(name, value, low)


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    if not _is_finite(value) or not low <= value <= high:
        raise InputError(f"{name} must be a number{_span(low, high)}, not {shown(value)}")
    return float(value)


def positive(name: str, value: Any, below: float = math.inf) -> float:
    if not _is_finite(value) or not 0 < value < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise InputError(f"{name} must be a number above 0{limit}, not {shown(value)}")
    return float(value)


def array(
    name: str, value: Any, axes: dict[str, int | None], low: float = 0, high: float = math.inf
) -> Floats:
    """Return a private copy. `axes` names each axis, and gives its length where that is known."""
    try:
        values = np.array(value.toarray() if hasattr(value, "toarray") else value, float, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a regular array of numbers: {error}") from None
    _check_shape(name, values.shape, axes)
    if not low <= values.min() <= values.max() <= min(high, np.finfo(float).max):
        bad = ~(np.isfinite(values) & (low <= values) & (values <= high))
        raise InputError(f"{_first(name, values, bad)}; it must be a number{_span(low, high)}")
    return values


def booleans(name: str, value: Any, axes: dict[str, int | None]) -> Bools:
    """Return a private copy of an array of 0 and 1, or of False and True."""
    if isinstance(value, np.ndarray) and value.dtype == bool:
        _check_shape(name, value.shape, axes)
        return np.array(value, order="C")
    values = array(name, value, axes, 0, 1)
    if (bad := (values != 0) & (values != 1)).any():
        raise InputError(f"{_first(name, values, bad)}; it must be 0 or 1")
    return values.astype(bool)


def shares(name: str, value: Any, axis: str, length: int) -> Floats:
    """Return weights scaled to sum to 1. None stands for equal weights."""
    weights = np.ones(length) if value is None else array(name, value, {axis: length})
    if not weights.any():
        raise InputError(f"{name} are all 0; at least one must be positive")
    scaled: Floats = weights / weights.sum()
    return scaled


def names(name: str, value: Any, length: int, default: str) -> tuple[str, ...]:
    """Return one name for each of `length` things. None stands for "item 0", "item 1", ..."""
    if value is None:
        return numbered(default, length)
    if isinstance(value, str) or not isinstance(value, Collection) or len(value) != length:
        raise InputError(f"{name} must be a list of {length} names, not {shown(value)}")
    return tuple(map(str, value))


def numbered(noun: str, length: int) -> tuple[str, ...]:
    return tuple(f"{noun} {index}" for index in range(length))


def _is_finite(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _check_shape(name: str, shape: tuple[int, ...], axes: dict[str, int | None]) -> None:
    if len(shape) != len(axes) or any(
        wanted not in (None, length) for length, wanted in zip(shape, axes.values(), strict=True)
    ):
        wanted = ", ".join(
            axis if size is None else f"{size} {axis}" for axis, size in axes.items()
        )
        raise InputError(f"{name} must have shape ({wanted}), but has shape {shape}")
    if 0 in shape:
        raise InputError(f"{name} is empty: it has no {list(axes)[shape.index(0)]}")


def _first(name: str, values: Floats, bad: Bools) -> str:
    index = tuple(np.argwhere(bad)[0])
    found = "NaN" if np.isnan(values[index]) else f"{values[index]:g}"
    return f"{name}[{', '.join(map(str, index))}] is {found}"


def _span(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:.15g} to {high:.15g}"
    return f" of at least {low:.15g}" if low > -math.inf else ""
