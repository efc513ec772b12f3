"""Questions in English, from a column's header, and names that tell items apart."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from itertools import chain

from ...data.attributes import YES_NO_GROUP, AttributeColumn
from ...data.catalogue import Catalogue, Reading, origin
from ...data.files.sheet import is_unnamed, words_of
from ...data.knowable import is_knowable, is_name
from ...data.languages import language_name

RECOMMENDATION = "Is it one of these?"
_PREPOSITIONS = {"in", "by", "on", "for", "with", "from", "to", "of", "at", "as"}
_PARTICIPLE = re.compile(r"\w{2,}[^e]ed|made|built|born|written|shot|sold|found|set|known|shown")
_ADJECTIVE = re.compile(r"\w+(?:able|ible)|good|best|ideal")
_PLURAL = re.compile(r"\w+[^sui]s")
_COUNT = re.compile(r"(?:(?:n|num|number|no)(?: of)? (.+)|(.+) count)")
_UNITS = {"kg", "g", "mg", "lb", "lbs", "oz", "cm", "mm", "m", "km", "ml", "l", "gb", "tb", "mb"}
_UNITS |= {"min", "mins", "minutes", "hours", "days", "ms", "usd", "eur", "gbp", "inches", "mah"}
_ITEM_PREFIX = re.compile(r"^(?:variant|product|item|movie|film|book) (?=\w)")
_AROUND_A_NUMBER = re.compile(r"([^\d\s.,+-]*)\s*[-+]?[\d.,\s]*\d\s*(\D*)")
_LONGEST_DETAIL = 60
_MOST_DETAILS = 2


def question_text(catalogue: Catalogue, column: AttributeColumn) -> str:
    """Return a question that fits any menu of a column."""
    if column.is_yes_no:
        return "Which of these is true of it?"
    reading = next(r for r in origin(catalogue).readings if r.column.name == column.name)
    words = _ITEM_PREFIX.sub("", " ".join(filter(None, words_of(column.name)))).split()
    if len(words) > 1 and words[-1] in ("code", "name"):
        words.pop()
    if is_unnamed(reading.column) or not words:
        return "Which of these fits it?"
    if column.scale is None:
        return _about_values(words, is_exclusive=column.table.sum(axis=1).max() <= 1)
    if column.scale in ("years", "dates"):
        return _about_a_time(words)
    return _about_a_number(words, _usual_unit(reading.column.values))


def _about_values(words: list[str], is_exclusive: bool) -> str:
    """
    >>> _about_values(["listed", "in"], False), _about_values(["authors"], False)
    ('Which of these is it listed in?', 'Which of these is one of its authors?')
    """
    header = " ".join(words)
    is_predicate = _PARTICIPLE.fullmatch(words[0]) or _ADJECTIVE.fullmatch(words[0])
    if is_predicate and words[-1] in _PREPOSITIONS:
        return f"Which of these is it {header}?"
    if words[-1] in _PREPOSITIONS:
        return f'Which of these fits it, for "{header}"?'
    if _PLURAL.fullmatch(words[-1]):
        return f"Which of these is one of its {header}?"
    if is_exclusive:
        return f"What is its {header}?"
    if words[-1] in ("tag", "genre", "topic", "subject", "keyword"):
        return f"Which {header} fits it best?"
    return f"Which of these fits its {header}?"


def _about_a_time(words: list[str]) -> str:
    verb = [word for word in words if word not in _PREPOSITIONS | {"year", "date"}]
    if verb and _PARTICIPLE.fullmatch(verb[-1]):
        return f"When was it {' '.join(verb)}?"
    if not verb:
        return "When is it from?"
    return f"What is its {' '.join(words)}?"


def _about_a_number(words: list[str], unit: str) -> str:
    if len(words) > 1 and words[-1] in _UNITS:
        *words, unit = words
        words = words[:-1] if len(words) > 1 and words[-1] == "in" else words
    header = " ".join(words)
    counted = _COUNT.fullmatch(header)
    if counted:
        header = (counted[1] or counted[2]).removesuffix("s") + "s"
    if counted or _PLURAL.fullmatch(words[-1]):
        return f"How many {header} does it have?"
    return f"What is its {header} ({unit})?" if unit else f"What is its {header}?"


def _usual_unit(cells: list[str]) -> str:
    """Return what most cells have beside their number, such as "$" or "min"."""
    matches = filter(None, map(_AROUND_A_NUMBER.fullmatch, cells))
    units = Counter((match[1] or match[2]).strip() for match in matches)
    return units.most_common(1)[0][0] if units else ""


def label(column: str | None, option: str) -> str:
    """Return an option as a user should read it, where the file's spelling is a code."""
    if column == YES_NO_GROUP:
        return option.replace("_", " ").removeprefix("is ")
    return language_name(column or "", option) or option


def distinct_names(catalogue: Catalogue) -> list[str]:
    """Add to the items that share a name the columns in which they differ, or else their ids."""
    readings = origin(catalogue).readings
    names = list(catalogue.names)
    titles = [reading.column for reading in readings if is_name(reading)]
    if titles and not any(reading.kind == "names" for reading in readings):
        names = [title or name for title, name in zip(titles[0].cells(), names, strict=True)]
    details: list[list[str]] = [[] for _ in names]
    groups = _namesakes(range(len(names)), names)
    for reading in filter(_describes, readings):
        cells = reading.column.cells() if groups else []
        unresolved = []
        for items in groups:
            own = {cells[item].casefold() for item in items}
            is_brief = max(map(len, own)) <= _LONGEST_DETAIL
            if len(own) == 1 or not is_brief or len(details[items[0]]) == _MOST_DETAILS:
                unresolved.append(items)
                continue
            for item in items:
                details[item] += filter(None, [cells[item].replace("|", ", ")])
            unresolved += _namesakes(items, cells)
        groups = unresolved
    for item in chain.from_iterable(_namesakes(range(len(names)), _with_details(names, details))):
        details[item].append(f"id {catalogue.ids[item]}")
    return _with_details(names, details)


def _with_details(names: list[str], details: list[list[str]]) -> list[str]:
    pairs = zip(names, details, strict=True)
    return [f"{name} ({', '.join(own)})" if own else name for name, own in pairs]


def _describes(reading: Reading) -> bool:
    return reading.kind in ("categories", "lists", "numbers", "dates", "text") and is_knowable(
        reading
    )


def _namesakes(items: Iterable[int], texts: list[str]) -> list[list[int]]:
    """Return the groups of several items whose texts are the same."""
    groups = defaultdict(list)
    for item in items:
        groups[texts[item].casefold()].append(item)
    return [group for group in groups.values() if len(group) > 1]
