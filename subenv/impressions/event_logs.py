"""Turn an event log into impressions, by joining each click to the impression before it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._utils.errors import InputError, warn
from .._utils.text import pluralise
from .._utils.types import Bools, Ints
from ..data.columns.events import Kind, is_like
from ..data.columns.times import time_ranks
from ..data.files.reader import Format
from ..data.files.sheet import as_text, warn_of
from .column_roles import LogRoles
from .ids_and_times import clock_in, column_of, narrowed, sheet_of

_WHO = "slate", "user", "stand-in"


def impressions_of(frame: pd.DataFrame, source: str, roles: LogRoles, form: Format) -> pd.DataFrame:
    """Return the impressions, under their old index, each with a click if a like joins it.

    The columns must have their usual names.
    """
    events = roles.events
    assert events is not None
    frame = frame[_is_about_an_item(frame)]
    columns = [column_of(frame, label) for label in (events.column, events.value) if label]
    sheet = sheet_of(source, columns, len(frame))
    kinds = events.kinds(sheet, form)
    warn_of(sheet.notes)
    has_item = frame["item"].notna().to_numpy()
    liked = is_like(kinds)
    shown = _impressions(kinds, columns[0].codes) & has_item
    found = _joined(frame, source, roles.stand_in, shown, liked)
    lost = liked & (found < 0)
    clicks = np.zeros(len(frame), np.int64)
    if 2 * lost.sum() > liked.sum() and _could_stand_alone(frame, liked):
        if shown.any() and "click" not in frame:
            warn(
                f"{source}: most clicks join no impression, so each row was taken as an "
                f"impression, and its {events.column} as the outcome"
            )
        shown |= (liked | (kinds >= Kind.SKIP)) & has_item
        clicks[liked] = 1
    else:
        clicks[found[found >= 0]] = 1
        if lost.any():
            warn(
                f"{source}: left out {pluralise(int(lost.sum()), 'click')} with no impression of "
                "that item to that user before it"
            )
    if not shown.any():
        raise InputError(f"{source} has no impressions: no {events.column} shows an item")
    frame = _once_each(frame.drop(columns=events.column).assign(click=clicks)[shown])
    ids = {key: narrowed(frame[key]) for key in ("slate", "user", "item") if key in frame}
    return _with_slates(frame.assign(**ids), roles.names["slate"])


def _with_slates(frame: pd.DataFrame, own: str | None) -> pd.DataFrame:
    """Without positions each row stands alone. A session is a slate if no position repeats."""
    if "position" not in frame or frame["position"].isna().all():
        frame = frame.drop(columns="position", errors="ignore")
        return frame.rename(columns={"slate": "slate (own)" if own == "slate" else own})
    if "slate" in frame or own not in frame:
        return frame
    is_slate = frame[own].notna().all() and not frame.duplicated([own, "position"]).any()
    return frame.assign(slate=frame[own]) if is_slate else frame


def _is_about_an_item(frame: pd.DataFrame) -> Bools:
    """A search or the start of a session is not. A click may name just its slate and position."""
    named = frame["item"].notna()
    if "slate" in frame:
        named |= frame[[key for key in ("slate", "position") if key in frame]].notna().all(axis=1)
    return named.to_numpy()


def _impressions(kinds: NDArray[np.int8], codes: NDArray[np.int32]) -> Bools:
    """Without impressions, views serve as such. Of mere codes, the commonest that is no like."""
    for kind in Kind.IMPRESSION, Kind.VIEW:
        if kind in kinds:
            return np.asarray(kinds == kind)
    for kind in Kind.UNKNOWN, Kind.NEUTRAL:
        if kind in kinds:
            return np.asarray(codes == np.bincount(codes[kinds == kind]).argmax())
    return np.zeros(len(kinds), bool)


def _could_stand_alone(frame: pd.DataFrame, liked: Bools) -> bool:
    needed = ["item", "slate", "position"] if "position" in frame else ["item"]
    return bool(frame.loc[liked, [key for key in needed if key in frame]].notna().all(axis=None))


def _joined(
    frame: pd.DataFrame, source: str, stand_in: str | None, shown: Bools, liked: Bools
) -> Ints:
    """Return the row of each like's impression, or -1.

    That is the latest one before it that agrees in all that the like's row says. `stand_in`, a
    session or a device, tells apart the rows that have no user.
    """
    labels = {"slate": "slate", "user": "user", "position": "position", "item": "item"}
    labels |= {"stand-in": stand_in} if stand_in else {}
    keys = pd.DataFrame({key: _codes(frame[own]) for key, own in labels.items() if own in frame})
    if "slate" in keys and not np.isin(keys["slate"][liked], keys["slate"][shown]).any():
        keys["slate"] = -1  # each event has an id of its own, or the likes have none
    # A click without a time comes last, where any other row without one comes first.
    clock = [np.where(liked & np.isinf(time), np.inf, time) for time in clock_in(frame, source)]
    ranks = time_ranks(clock, len(frame), liked if clock else None)
    is_filled = keys >= 0
    found = np.full(len(frame), -1)
    for pattern, likes in keys[liked].groupby([is_filled[key][liked] for key in keys]):
        filled = [key for key, has in zip(keys.columns, pattern, strict=True) if has]
        is_anonymous = set(_WHO).isdisjoint(filled)
        user_keys = [key for key in ("user", "stand-in") if key in keys and is_anonymous]
        for by in _ways_to_join(filled, user_keys):
            # A slate's id is unambiguous, and without times the file may run either way.
            directions = ["backward", "forward"] if "slate" in by or not clock else ["backward"]
            for direction in directions:
                rows = likes.index[found[likes.index] < 0].to_numpy()
                found[rows] = _nearest(keys[by], ranks, rows, np.flatnonzero(shown), direction)
        if is_anonymous:  # two such clicks on one impression may be two users', so one is lost
            found[likes.index[pd.Index(found[likes.index]).duplicated()]] = -1
    return found


def _codes(values: "pd.Series[Any]") -> Ints:
    """Number the values, so that 7, 7.0 and "7" agree. An empty cell is -1."""
    codes, distinct = pd.factorize(values)
    texts = np.array(list(map(as_text, distinct.tolist())), object)
    return np.append(pd.factorize(texts)[0], -1)[codes]


def _ways_to_join(filled: list[str], user_keys: list[str]) -> list[list[str]]:
    """Return the keys that must agree: first all that a row has, and then only those it needs.

    A row that does not say who clicked joins only one whose `user_keys` are empty too.
    """
    if set(_WHO).isdisjoint(filled):
        return [filled + user_keys] if "item" in filled else []
    needed = [key for key in filled if key != "position" or "item" not in filled]
    needed = [key for key in needed if key != "stand-in" or "user" not in filled]
    ways = [filled] if needed == filled else [filled, needed]
    if "user" in filled and "stand-in" in filled:  # they may have logged in after the impression
        ways.append([key for key in filled if key != "user"])
    return ways


def _nearest(keys: pd.DataFrame, ranks: Ints, rows: Ints, among: Ints, direction: Any) -> Ints:
    """For each of `rows`, return the nearest in time of `among` with the same keys, or -1."""
    if not len(rows) or not len(among):
        return np.full(len(rows), -1)
    table = keys.assign(rank=ranks, row=np.arange(len(keys)))
    left = table.iloc[rows].sort_values("rank")
    right = table.iloc[among].sort_values("rank")
    joined = pd.merge_asof(left, right, on="rank", by=list(keys), direction=direction)
    return joined.sort_values("row_x")["row_y"].fillna(-1).to_numpy(np.int64)


def _once_each(frame: pd.DataFrame) -> pd.DataFrame:
    """An impression that was sent twice is one."""
    if "slate" not in frame or "position" not in frame:
        return frame
    keys = [key for key in ("slate", "user", "position", "item") if key in frame]
    repeated = frame.duplicated(keys) & frame["slate"].notna()
    if not repeated.any():
        return frame
    clicks = frame.groupby(keys, dropna=False, observed=True)["click"].transform("max")
    return frame.assign(click=clicks)[~repeated]
