"""What a column's header says that it holds, in a file of users and items."""

import re

from ..catalogue import Measure
from ..files.sheet import Column, name_key, words_of

_ID = "(?:id|no|nr|num|number|key|code|name|idx)?"
_OF = "(?:id|no|nr|num|number|key|code|name|idx|description|desc|title|ref|uuid|hash|sku|asin)*"
_USER = (
    "user|customer|cust|member|reader|person|visitor|reviewer|rater|buyer|client|account|student|"
    "listener|viewer|player|profile|shopper|household|nutzer|benutzer|kunde|utilisateur|usuario"
)
_ITEM = (
    "item|product|movie|film|book|title|article|song|track|artist|game|video|anime|joke|show|stock|"
    "recipe|business|place|course|isbn|asin|sku|artikel|produkt|produit|producto"
)
NAMED, HINTED = 1.0, 0.5
"""A header names a role, as "user_id" does, or ends like one that does, as "anon_user_id"."""

RATING = re.compile(
    r"(?:user|my|review|book|movie)?(?:rating|score|stars?|grade|vote|bewertung)(?:value|given)?|"
    "r|value|(?:review)?overall|note|nota|mark|likes?|liked|points"
)
EVENT = re.compile(
    r"(?:is|was|has)?(?:clicks?|clicked|liked?|purchased|bought|watched|recommended)|reward"
)
ENDS_AS_RATING = re.compile(r"\w*(?:rating|score|stars?|grade|vote|bewertung)(?:value|given)?")
OUTCOME = re.compile(r"label|target|y|outcome|response|feedback|relevance|relevant|converted")
NO_RATING = re.compile(r"propensity|pscore|prob|predict|confidence|^(?:position|pos|rank|slot)$")

_GOODS = "quantity|quantities|qty|units|amount|menge|quantité|quantite|cantidad|quantidade"
_COUNTED = (
    "clicks|plays|views|pageviews|listens|streams|scrobbles|visits|purchases|orders|downloads|"
    "reads|watches|hits|checkins|interactions|klicks|hours|minutes|seconds|times"
)
_COUNT = re.compile(
    rf"(?:n|num|number|no|nb|total|sum|order|item|product|purchase)?(?:of)?(?:{_GOODS}|{_COUNTED})"
    r"(?:total|sold|bought|ordered|purchased|played|watched|viewed|listened|clicked|visited)?"
    r"|(?!\w*(?:ac|dis)count)\w*(?:counts?|cnt)|anzahl\w*|n|freq|frequency"
    r"|(?:play|watch|dwell)time(?:ms|s|forever)?"
)
_ONE_EVENT = re.compile("click|play|view|listen|visit|purchase|bought|purchased|clicked")
_STAMP = re.compile(r"[89]\d{8}|1\d{9}|1\d{12}")
"""Seconds or milliseconds since 1970."""
_WHEN = re.compile(r"\w*(?:timestamp|datetime)|(?:unix|event|review|rating)?(?:time|date)|ts|when")
_OTHER_WHEN = {"at", "created", "updated", "modified", "epoch", "datum", "zeit", "fecha"}
_DURATION = {"watch", "play", "dwell", "spent", "taken", "response", "run", "read", "duration"}


def of_user(column: Column) -> float:
    return _role(column, _USER, "u|who")


def of_item(column: Column) -> float:
    return _role(column, _ITEM, "i|what")


def _role(column: Column, words: str, short: str) -> float:
    if re.fullmatch(f"(?:{words}|{short}){_ID}", name_key(column.name)):
        return NAMED
    parts = words_of(column.name)
    endings = ("".join(parts[start:]) for start in range(len(parts)))
    return HINTED if any(re.fullmatch(f"(?:{words}){_OF}", end) for end in endings) else 0.0


def says(header: re.Pattern[str], column: Column) -> bool:
    return bool(header.fullmatch(name_key(column.name)))


def measure_of(column: Column) -> Measure:
    """A column such as "click" counts only if it holds more than yes and no."""
    if says(_COUNT, column) and not _holds_stamps(column):
        return "count"
    if says(_ONE_EVENT, column) and any(re.fullmatch(r"[2-9]|\d\d+", v) for v in column.values):
        return "count"
    return "opinion" if says(RATING, column) or says(ENDS_AS_RATING, column) else "unknown"


def counts_goods(column: Column) -> bool:
    """Goods can be returned, so that -1 is a count like any other."""
    return bool(re.search(_GOODS, name_key(column.name)))


def is_time(column: Column) -> bool:
    """Tell a column that may hold any kind of time, and so is no user, item or rating."""
    if NAMED in (of_user(column), of_item(column)):
        return False
    return _holds_stamps(column) or bool(re.search(r"(?i)time|date|^when$|^ts$|_at$", column.name))


def is_moment(column: Column) -> bool:
    """Tell a column of numbers that says when, from one that says how long."""
    words = words_of(column.name)
    if words[-1] == "id":
        return False
    named = any(_WHEN.fullmatch(word) or word in _OTHER_WHEN for word in words)
    return _holds_stamps(column) or (named and _DURATION.isdisjoint(words))


def _holds_stamps(column: Column) -> bool:
    return all(map(_STAMP.fullmatch, column.values[:99]))
