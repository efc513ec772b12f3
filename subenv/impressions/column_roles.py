"""Which of a log's columns has which role. The rules are those of ratings, in `data/columns`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._utils import checks as check
from .._utils.errors import InputError, warn
from ..data.columns import events, feedback_column, headers, unused_columns
from ..data.columns.events import Events, Kind
from ..data.files.sheet import name_key, warn_of
from .columns import KEYS
from .ids_and_times import column_of, few_valued

_OTHER_WAY = {
    "position": ', or columns={"slate": None} if each row stands alone',
    "click": ', or columns={"event": "NAME"} if each row is an event of some kind',
}
_WARNED = "subenv: unused columns that were warned of"
"""In a DataFrame's attrs, so that a second reading does not warn again."""


@dataclass
class LogRoles:
    """The roles of a log's columns.

    Attributes:
        names: by usual name, the log's own name of a column.
        stand_in: the session or the device, which stands for the user if there is none.
        events: if a row is an event, and not an impression.
    """

    names: dict[str, str | None]
    stand_in: str | None
    events: Events | None


def roles_of(
    frame: pd.DataFrame, source: str, given: Mapping[str, str | None], like_events: list[str] | None
) -> LogRoles:
    """Find the roles that are not given."""
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"{source} has two columns called {twice}")
    frame = frame.rename(columns=str)
    names = _given(frame, given)
    has_event = "event" in names
    event = names.pop("event", None)

    def free() -> list[str]:
        return [label for label in frame.columns if label != event and label not in names.values()]

    def take(key: str, likeliest_first: list[str]) -> None:
        names.setdefault(key, next(iter(likeliest_first), None))

    take("slate", headers.SLATE.exact(free()))
    take("user", headers.USER.ranked(free()))
    take("position", headers.POSITION.exact(free()))
    take("click", headers.CLICK.exact(free()))
    take("probability", headers.PROBABILITY.exact(free()))
    take("told", headers.TOLD.exact(free()))
    items = [] if "item" in names else _items(free())
    if not has_event and not (given.get("click") and like_events is None):
        spare = [label for label in free() if label not in items[:1]]
        event = _event_column(frame, source, spare, names["click"], like_events)
    take("item", [label for label in items if label != event])
    if event is None and names["click"] is None and "click" not in given:
        notes: list[str] = []
        option = 'columns={"click": "NAME"}'
        flag = feedback_column.yes_no_response(few_valued(frame, free()), source, option, notes)
        names["click"] = flag.name if flag else None
        warn_of(notes)
    stand_ins = headers.STAND_IN.ranked([*free(), *filter(None, [names["slate"]])])
    stand_in = next(iter(stand_ins), None)
    if event is None:
        return LogRoles(names, stand_in, None)
    values = (label for label in free() if _is_value(label))
    return LogRoles(names, stand_in, Events(event, next(values, None), like_events))


def _items(labels: list[str]) -> list[str]:
    """A bandit's word for an item goes before "title" and "stock", which may just describe one."""
    items = headers.ITEM.ranked(labels)
    loose = [label for label in items if name_key(label) in ("title", "show", "stock", "place")]
    sure = [label for label in items if label not in loose]
    actions = headers.ACTION.exact(labels)
    return [*sure, *actions, *loose]


def _given(frame: pd.DataFrame, given: Mapping[str, str | None]) -> dict[str, str | None]:
    by_key = {name_key(label): label for label in reversed(frame.columns)}
    names = {}
    for key, label in given.items():
        check.one_of("key of columns", key, [*KEYS, "event"])
        if label is not None and name_key(str(label)) not in by_key:
            raise check.unknown("column", label, frame.columns)
        names[key] = None if label is None else by_key[name_key(str(label))]
    return names


def _event_column(
    frame: pd.DataFrame,
    source: str,
    labels: list[str],
    click: str | None,
    like_events: list[str] | None,
) -> str | None:
    if like_events is not None:
        return events.events_with(
            few_valued(frame, [*labels, *filter(None, [click])]), like_events, source
        ).name
    if click is None:
        columns = few_valued(frame, labels)
        named = events.named_events(columns)
        if named:
            return named.name
        coded = events.coded_events(columns)
        others = [column for column in columns if column is not coded]
        if coded and not feedback_column.yes_no_response(others, source, "", []):
            raise InputError(events.codes_note(source, coded))
        return None
    headed = [label for label in labels if headers.EVENT_KIND.fullmatch(name_key(label))]
    named = events.named_events(few_valued(frame, [*headed, click]))
    if named is None or named.name == click:
        return named.name if named else None
    # Beside a column of clicks, the rows are events only if that column just repeats their kinds.
    kinds = named.by_row(np.array(list(map(events.kind_of, named.values)), np.int8))
    clicked = column_of(frame, click)
    is_click = clicked.by_row(np.isin(clicked.values, ["1", "True", "true"]))
    repeats = np.array_equal(is_click, events.is_like(kinds))
    return named.name if repeats and is_click.any() and Kind.IMPRESSION in kinds else None


def _is_value(label: str) -> bool:
    key = name_key(label)
    return bool(headers.EVENT_VALUE.fullmatch(key) or headers.RATING.fullmatch(key))


def renamed(
    frame: pd.DataFrame, name: str, roles: LogRoles, given: Mapping[str, str | None]
) -> pd.DataFrame:
    """Give the columns their usual names."""
    found = dict(roles.names)
    is_session = headers.STAND_IN.exact([found["slate"] or ""]) and "slate" not in given
    if is_session and (roles.events or found["position"] is None):
        found["slate"] = None
    needed = ["item"] if roles.events else ["item", "click"]
    if found["slate"] and not roles.events:
        needed.insert(0, "position")
    for key in needed:
        if found[key] is None:
            raise InputError(
                f'{name} has no column "{key}". Name it, as in columns={{"{key}": "NAME"}}'
                f"{_OTHER_WAY.get(key, '')}. "
                f"It has: {', '.join(map(str, frame.columns[:40]))}"
            )
    own = {str(label): label for label in frame.columns}
    event = roles.events.column if roles.events else None
    names = {label: f"{label} (own)" for label in frame.columns if label in KEYS and label != event}
    names |= {own[label]: key for key, label in found.items() if label and label != event}
    if event:
        names[own[event]] = event  # its label may be a number
    return frame.rename(columns=names)


def warn_of_unused(frame: pd.DataFrame, name: str) -> None:
    skipped = [*KEYS, *frame.attrs.get(_WARNED, ())]
    labels = [
        label
        for label in frame.columns
        if label not in skipped and unused_columns.may_void_a_row(str(label))
    ]
    columns = (column_of(frame, label) for label in labels)
    for column in filter(unused_columns.could_void_a_row, columns):
        warn(unused_columns.unused_note(name, column, "drop the column"))
        frame.attrs[_WARNED] = [*frame.attrs.get(_WARNED, ()), column.name]
