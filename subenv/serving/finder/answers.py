"""A `Finder`'s steps, and its answers as JSON. Users store those, so their form is a promise.

An answer holds its whole menu, in one of three forms:

    {"column": "genre", "values": ["Drama", "Comedy"], "answer": 1}
    {"column": "year", "edges": [1990, 2000], "answer": "unknown"}
    {"items": [12, 7], "answer": "none"}

The edges of dates are days since 1970. Items go by their ids or, in a table that states none, by
their names, since a row's number changes with the table.
"""

import copy
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Integral
from typing import Any, NamedTuple

from ..._utils.checks import short_repr
from ..._utils.errors import InputError
from ...envs.conversation.building import MOST_CHOICES, MOST_TURNS
from ...envs.conversation.task import NONE, UNKNOWN

_WORDS = {"none": NONE, "unknown": UNKNOWN}
_MOST_CHARACTERS = 10_000
_FORMS = {"values": {"column", "answer"}, "edges": {"column", "answer"}, "items": {"answer"}}
_HUGE = 1e300


@dataclass(frozen=True)
class Step:
    """A question, or a recommendation.

    Attributes:
        column: the column's name, "features" for the yes/no columns, or None for a recommendation.
        text: the question, in words.
        options: the values, the bands, or the names of the items.
        ids: those of the items. A question has none.
    """

    column: str | None
    text: str
    options: list[str]
    ids: list[Any]
    _menu: dict[str, Any] = field(repr=False)

    def answer(self, choice: int | str) -> dict[str, Any]:
        """Return the answer, as plain JSON. `choice` is an option's index, "none" or "unknown"."""
        response = _response(choice, len(self.options))
        return copy.deepcopy(self._menu) | {"answer": choice if response < 0 else response}


class Answer(NamedTuple):
    """A checked answer. `kind` is the key of its menu: "values", "edges" or "items"."""

    kind: str
    column: str | None
    menu: list[Any]
    response: int


def checked_answers(answers: object) -> list[Answer]:
    if not isinstance(answers, list | tuple):
        raise InputError(f"answers must be a list, not {short_repr(answers)}")
    if len(answers) > MOST_TURNS:
        raise InputError(f"there are {len(answers):,} answers, past the limit of {MOST_TURNS}")
    checked = []
    for number, answer in enumerate(answers):
        try:
            checked.append(_checked(answer))
        except InputError as error:
            raise InputError(f"answers[{number}] is not what step.answer gives: {error}") from None
    return checked


def _checked(answer: object) -> Answer:
    if not isinstance(answer, dict):
        raise InputError(f"it is {short_repr(answer)}")
    kind = next((key for key in _FORMS if key in answer), None)
    if kind is None or set(answer) != {kind, *_FORMS[kind]}:
        raise InputError(f"its keys are {short_repr(list(answer))}")
    if kind != "items" and not _is_text(answer["column"]):
        raise InputError(f"its column is {short_repr(answer['column'])}")
    menu = answer[kind]
    if not isinstance(menu, list | tuple) or not 1 <= len(menu) <= MOST_CHOICES:
        raise InputError(f"its {kind} must be a list of 1 to {MOST_CHOICES}")
    if not all(map(_IS_VALID[kind], menu)) or len(set(menu)) < len(menu):
        raise InputError(f"its {kind} are {short_repr(menu)}")
    if kind == "edges" and any(low > high for low, high in pairwise(menu)):
        raise InputError("its edges do not ascend")
    n_options = len(menu) + 1 if kind == "edges" else len(menu)
    return Answer(kind, answer.get("column"), list(menu), _response(answer["answer"], n_options))


def _response(choice: object, n_options: int) -> int:
    if isinstance(choice, str) and choice in _WORDS:
        return _WORDS[choice]
    if (
        isinstance(choice, Integral)
        and not isinstance(choice, bool)
        and 0 <= int(choice) < n_options
    ):
        return int(choice)
    raise InputError(
        f'the answer must be a number from 0 to {n_options - 1}, "none" or "unknown", '
        f"not {short_repr(choice)}"
    )


def _is_text(value: object) -> bool:
    return isinstance(value, str) and len(value) <= _MOST_CHARACTERS


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _HUGE  # which NaN is not


def _is_id(value: object) -> bool:
    return _is_text(value) or _is_number(value)


_IS_VALID = {"values": _is_text, "edges": _is_number, "items": _is_id}
