"""Event types, such as click and skip: which column holds them, and which are likes."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Bools, Floats, Ints
from ..files.reader import Format
from ..files.sheet import Column, Sheet, WarningNote, as_text, is_unnamed, words_of
from . import cells, headers

_MOST_KINDS = 200
_MOST_CODES = 30
_KNOWN_UNDER_EVENT_HEADER = 0.2
"""The share of a column's values that must be known event types, by how vague its header is."""
_KNOWN_UNDER_VAGUE_HEADER = 0.5
_KNOWN_UNDER_OTHER_HEADER = 0.75


class Kind(IntEnum):
    """What an event says about a user and an item."""

    UNKNOWN = 0
    NEUTRAL = 1
    IMPRESSION = 2
    VIEW = 3
    RATING = 4
    """Its value says whether it is a like."""
    CLICK = 5
    """A like that a later `SKIP` or `DISLIKE` takes back."""
    LIKE = 6
    """A like that only a later `DISLIKE` takes back."""
    SKIP = 7
    DISLIKE = 8


_LIKES = Kind.CLICK, Kind.LIKE
_CART = "cart|basket|bag|checkout"
_UNDO = "remov|delet|cancel|abandon|clear(?!ance)|fail"
_WORDS = (
    (Kind.IMPRESSION, r"\b(?:no|not|non|un) ?(?:click|clk|action|response)|auto ?play"),
    (Kind.SKIP, rf"(?:{_UNDO}).*(?:{_CART})|(?:{_CART}).*(?:{_UNDO})|\bun ?cart"),
    (Kind.SKIP, r"skip|ignor|bounce|abandon|swiped? ?left|^(?:pass|next|close)$"),
    (
        Kind.DISLIKE,
        rf"{_UNDO}|dis ?lik|dismiss|refund|reject|declin|blacklist|negativ|thumbs? ?down|"
        r"^down$|down ?vot|vote ?down|less ?like|\b(?:hid(?:e|den)|hated?|block(?:ed)?|mute(?:d)?|"
        r"report(?:ed)?|return(?:s|ed)?)\b|\b(?:no|not|non) \w|notinterest|"
        r"\bun ?(?:lik|fav|follow|subscri|sav|star|book|pin|wish|interest|install|watch)",
    ),
    (Kind.CLICK, r"click|\b(?:clk|clck|tap|tapped|select|selected|klick|clic)\b|selectitem"),
    (
        Kind.IMPRESSION,
        r"impress|expos|display|list ?view|view.*list|viewab|in ?view|"
        r"\b(?:imp|impr|imps|^show|shown|served?|seen|render(?:ed)?|recommend(?:ed|ation)?)\b",
    ),
    (Kind.VIEW, r"(?<!\bre)view|detail|\b(?:i?pv|visit(?:ed)?|browsed?|look(?:ed)?)\b"),
    (Kind.RATING, r"\b(?:rated?|rating|review(?:ed)?|voted?|scored?)\b(?! up)"),
    (
        Kind.LIKE,
        r"purchas|transaction|favou?rit|wish ?list|watch ?list|bookmark|subscri|conver[st]|"
        r"download|thumbs? ?up|^up$|up ?vot|vote ?up|positiv|swiped? ?right|\b(?:buy|bought|sale|"
        r"order(?:ed)?|(?:ali)?pay|paid|(?:super)?liked?|loved?|fav|saved?|shared?|collect|"
        r"follow(?:ed)?|book(?:ed|ing)|install(?:ed)?|apply|applied|conv)s?\b",
    ),
    (
        Kind.CLICK,
        rf"cart(?![eor])|\b(?:{_CART}|atc|add(?:ed)?|(?:re)?play(?:ed)?|watch(?:ed)?|listen(?:ed)?|read|"
        r"stream(?:ed)?|open(?:ed)?|completed?|finish(?:ed)?|comment(?:ed)?|reply|engaged)s?\b",
    ),
    (Kind.NEUTRAL, r"search|scroll|hover|session|log ?(?:in|out)|sign ?up|pause|seek|engagement"),
)
"""The first that fits decides, so that "remove_from_cart" and "view_cart" are no "cart"."""
_ONLY_AN_EVENT = re.compile(
    r"click|impress|view|purchas|like|skip|cart|order|dismiss|thumbs|shown|positive|"
    r"^(?:pv|buy|up)$",
    re.IGNORECASE,
)
"""Under a vague header some value must have one of these, as "watch" and "display" may be goods."""


@lru_cache(maxsize=1024)
def kind_of(text: str) -> Kind:
    """Return what the name of an event means.

    >>> [kind_of(text).name for text in ("addToCart", "REMOVE_FROM_CART", "view_cart", "3")]
    ['CLICK', 'SKIP', 'VIEW', 'UNKNOWN']
    """
    words = " ".join(words_of(unicodedata.normalize("NFKC", text)))
    return next((kind for kind, pattern in _WORDS if re.search(pattern, words)), Kind.UNKNOWN)


def kinds_in(column: Column) -> set[Kind]:
    return {kind_of(value) for value in column.values if value}


def is_like(kinds: NDArray[np.int8]) -> Bools:
    return np.isin(kinds, _LIKES)


def has_likes(kinds: set[Kind]) -> bool:
    return not kinds.isdisjoint(_LIKES)


def has_only_likes(kinds: set[Kind]) -> bool:
    return kinds.issubset(_LIKES)


def checked_like_events(like_events: object) -> list[str] | None:
    if like_events is None:
        return None
    if isinstance(like_events, str | int):
        like_events = [like_events]
    names = list(map(as_text, like_events)) if isinstance(like_events, Iterable) else []
    if not names:
        raise InputError(
            'like_events must list kinds of event, such as ["click", "purchase"], '
            f"not {check.short_repr(like_events)}"
        )
    return names


def named_events(columns: Sequence[Column]) -> Column | None:
    """Return the column whose values are names of events. The vaguer its header, the more must."""
    found = []
    for column in columns:
        is_headed = headers.says(headers.EVENT_KIND, column)
        if len(column.values) > (_MOST_KINDS if is_headed else _MOST_CODES):
            continue
        kinds = [kind_of(value) for value in column.values if value]
        informative = sum(kind > Kind.NEUTRAL for kind in kinds)
        if not informative or cells.as_yes(column) is not None:
            continue
        share = sum(kind != Kind.UNKNOWN for kind in kinds) / len(kinds)
        if is_headed:
            fits = share >= _KNOWN_UNDER_EVENT_HEADER
        elif not any(map(_ONLY_AN_EVENT.search, column.values)):
            fits = False
        elif headers.says(headers.ANY_KIND, column) or is_unnamed(column):
            fits = share == 1 or (share >= _KNOWN_UNDER_VAGUE_HEADER and informative > 1)
        else:
            fits = (
                share >= _KNOWN_UNDER_OTHER_HEADER
                and informative > 1
                and not headers.says(headers.CONTEXT, column)
            )
        if fits:
            found.append(((is_headed, informative), column))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def coded_events(columns: Sequence[Column]) -> Column | None:
    """Return a column whose header alone says that it holds kinds of event."""
    headed = (column for column in columns if headers.says(headers.EVENT_KIND, column))
    return next(filter(could_be_codes, headed), None)


def could_be_codes(column: Column) -> bool:
    is_few = 1 < len(column.values) <= _MOST_CODES
    return is_few and not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", v) for v in column.values)


def events_with(
    columns: Sequence[Column], like_events: list[str], source: str, otherwise: Column | None = None
) -> Column:
    """Return the column that `like_events` is about. `otherwise` serves if none is evident."""
    wanted = {name.casefold() for name in like_events}

    def holds_some(column: Column) -> bool:
        few = len(column.values) <= _MOST_KINDS and not headers.is_time(column)
        return few and not wanted.isdisjoint(value.casefold() for value in column.values)

    holding = list(filter(holds_some, columns))
    for among in holding, columns:
        found = named_events(among) or coded_events(among)
        if found:
            return found
    if otherwise:
        return otherwise
    holding = [column for column in holding if headers.says(headers.ANY_KIND, column)] or holding
    if len(holding) == 1:
        return holding[0]
    raise InputError(
        f"{source}: no one column holds the kinds in like_events, {_listed(like_events)}. "
        'Name it as the third of rating_columns or, for a log, in columns={"event": "NAME"}'
    )


class Events(NamedTuple):
    """The columns of the events' kinds and of any values, and the kinds that the user named."""

    column: str
    value: str | None = None
    like_events: list[str] | None = None

    def kinds(self, sheet: Sheet, form: Format) -> NDArray[np.int8]:
        """Return each row's `Kind`, and note what was guessed."""
        column = sheet[self.column]
        if self.like_events is None:
            return self._with_ratings_as_likes(sheet, column.by_row(self._guessed(sheet)), form)
        self._note_absent(sheet, self.like_events)
        return column.by_row(self.kinds_of_values(column))

    def kinds_of_values(self, column: Column) -> NDArray[np.int8]:
        """Return each distinct value's `Kind`, by its name and by any `like_events`."""
        kinds = np.array(list(map(kind_of, column.values)), np.int8)
        if self.like_events is not None:
            values = [value.casefold() for value in column.values]
            named = np.isin(values, [name.casefold() for name in self.like_events])
            kinds[~named & (is_like(kinds) | (kinds == Kind.RATING))] = Kind.NEUTRAL
            kinds[named & ~is_like(kinds)] = Kind.LIKE
        return kinds

    def _guessed(self, sheet: Sheet) -> NDArray[np.int8]:
        column = sheet[self.column]
        kinds = self.kinds_of_values(column)
        values = np.array(column.values, object)
        if self.value is None:
            kinds[kinds == Kind.RATING] = Kind.UNKNOWN
        location = f"{sheet.name}, column {column.name}"
        if not (is_like(kinds) | (kinds == Kind.RATING)).any() and Kind.VIEW in kinds:
            views = _listed(values[kinds == Kind.VIEW])
            kinds[kinds == Kind.VIEW] = Kind.CLICK
            note = "no event says more than a view, so views are likes. If so, set like_events"
            sheet.notes.append(WarningNote(f"{location}: {note} = {views}"))
        liked = _listed(values[is_like(kinds)])
        if Kind.UNKNOWN in kinds:
            unknown = _listed(values[kinds == Kind.UNKNOWN])
            note = f"the events {unknown} are not known, and so are no likes. The likes are {liked}"
            sheet.notes.append(WarningNote(f"{location}: {note}. To choose, set like_events"))
        else:
            sheet.notes.append(f"{location}: the likes are {liked}. To choose, set like_events")
        return kinds

    def _note_absent(self, sheet: Sheet, like_events: list[str]) -> None:
        column = sheet[self.column]
        values = [value.casefold() for value in column.values]
        absent = [name for name in like_events if name.casefold() not in values]
        if absent:
            note = (
                f"{sheet.name}: like_events has {_listed(absent)}, but the column {column.name} "
                f"has only {_listed(column.values)}"
            )
            if len(absent) == len(like_events):
                raise InputError(note)
            sheet.notes.append(WarningNote(note))

    def _with_ratings_as_likes(
        self, sheet: Sheet, kinds: NDArray[np.int8], form: Format
    ) -> NDArray[np.int8]:
        """A rating among other events is a like if it is above the middle of the scale."""
        if self.value is None or Kind.RATING not in kinds:
            return kinds
        column = sheet[self.value]
        values: Floats = column.by_row(cells.as_numbers(sheet, column, form))
        rated = (kinds == Kind.RATING) & np.isfinite(values)
        if rated.any():
            middle = _middle_of_scale(values[rated].min(), values[rated].max())
            kinds[rated] = np.where(values[rated] > middle, Kind.LIKE, Kind.DISLIKE)
            sheet.notes.append(f"{sheet.name}: a rating is a like if {column.name} > {middle:g}")
        return kinds


def _middle_of_scale(low: float, high: float) -> float:
    is_five_stars = low >= 1 and 1 < high <= 5
    return 3.0 if is_five_stars else (min(low, 0) + high) / 2


def codes_note(source: str, column: Column) -> str:
    return (
        f"{source}: the column {column.name} does not say what its events "
        f"{_listed(column.values)} mean. Name those that are likes, as in "
        f"like_events = {_listed(sorted(filter(None, column.values))[-1:])}"
    )


def remaining_likes(kinds: NDArray[np.int8], pairs: Ints, ranks: Ints) -> Bools:
    """Mark the likes that no later event of the same user and item takes back.

    `ranks` numbers the events in the order of time.
    """
    remaining = is_like(kinds)
    for undoing, undone in (Kind.DISLIKE, _LIKES), (Kind.SKIP, (Kind.CLICK,)):
        latest = np.full(pairs.max() + 1, -1)
        np.maximum.at(latest, pairs[kinds == undoing], ranks[kinds == undoing])
        remaining &= ~np.isin(kinds, undone) | (ranks > latest[pairs])
    return remaining


def _listed(values: Iterable[str]) -> str:
    return json.dumps(sorted(values)[:_MOST_CODES], ensure_ascii=False)
