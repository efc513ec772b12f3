"""Which of a catalogue's columns a user can know of an item that they have in mind."""

import re

from .catalogue import Reading
from .files.sheet import words_of

ASKABLE_KINDS = ("yes/no", "categories", "lists", "numbers", "dates", "tag genome")

_STATISTIC = re.compile(
    r"(?<!ope)rating|vote|score|revenue|playcount|imdb|tmdb|metacritic|tomato|"
    r"\b(?:stars|likes|rank(?:ing|ed)?|counts?|cnt|views|plays|clicks|listeners|downloads|installs|"
    r"sales|sold|gross|followers|members|favou?rites|owners|stock|inventory|qty|quantity|"
    r"comments|shares|orders|ordered|purchases|visits)\b"
)
"""Numbers about an item's audience or its stock. As categories, "rating" is an age rating."""
_OWN_MEASURE = re.compile(
    r"\b(?:page|episode|season|track|player|piece|room|core|thread|seat|door)s? count\b|"
    r"\b(?:age|content|energy|power|star|ip) rating\b"
)
_OPINION_OR_PROSE = re.compile(
    r"popular|(?<!p)review|\b(?:description|summary|overview|synopsis|plot|notes?)$"
)
_ENTRY = re.compile(
    r"\b(?:added|created|updated?|modified|inserted|imported|scraped|crawled|entered|entry|"
    r"timestamp|synced|indexed)\b"
)
_BESIDE_ENTRY = {"date", "time", "at", "on", "last", "year", "month", "utc"}
_NAME = re.compile(r"(?:(?:item|product|movie|film|book) )?(?:title|name)")
_ID = re.compile(r"\b(?:ids?|sku|uuid|guid|isbn\d*|asin|barcode|handle|slug|url)$")


def is_knowable(reading: Reading) -> bool:
    """Refuse what comes from ratings, counts and votes, dates of entry, prose, names and ids."""
    header = " ".join(words_of(reading.column.name))
    if reading.kind == "numbers" and _STATISTIC.search(header) and not _OWN_MEASURE.search(header):
        return False
    if reading.kind != "yes/no" and _is_date_of_entry(header):
        return False
    return not (_OPINION_OR_PROSE.search(header) or _ID.search(header) or is_name(reading))


def is_name(reading: Reading) -> bool:
    """Tell a column that names the items, though many may share a name."""
    return bool(_NAME.fullmatch(" ".join(words_of(reading.column.name))))


def _is_date_of_entry(header: str) -> bool:
    """Tell "date added" from "added sugar", "created by" and a painting's "year created"."""
    others = set(_ENTRY.sub("", header).split())
    is_of_making = others == {"year"} and "created" in header
    return bool(_ENTRY.search(header)) and others <= _BESIDE_ENTRY and not is_of_making
