"""The page of a `Finder`. Its address holds the answers, so going back undoes."""

import base64
import binascii
import json
import zlib
from typing import Any

import flask

from .._utils.errors import InputError
from .._utils.text import pluralise, printable
from ..serving.finder.answers import Step
from ..serving.finder.finder import Finder
from ..serving.finder.wording import label
from .server import guarded_app

MOST_CHARACTERS = 30_000
"""Of an address's query."""
_MOST_UNPACKED = 10 * MOST_CHARACTERS
_ITEMS_LISTED = 5


def application(finder: Finder, title: str, source: str) -> flask.Flask:
    app = guarded_app("subenv.web")
    app.jinja_env.filters |= {"printable": printable, "percent": _percent}
    app.jinja_env.globals |= {"title": printable(title), "source": source, "pluralise": pluralise}

    @app.get("/")
    def page() -> str:
        query = flask.request.args
        if len(flask.request.query_string) > MOST_CHARACTERS:
            raise InputError(f"it is longer than the limit of {MOST_CHARACTERS:,} characters")
        answers = unpacked(query["answers"]) if "answers" in query else []
        step = finder.next(answers)
        history = finder.history(answers)
        best = finder.best(answers, _ITEMS_LISTED).to_dict("records")
        return flask.render_template(
            "finder.html",
            step=step,
            buttons=_buttons(step, answers) if step else [],
            is_repeated=step is not None and step.column in _columns(answers),
            is_found=step is None and _is_accepted(answers, history, best),
            history=history,
            best=best,
            previous=packed(answers[:-1]) if answers else None,
            max_turns=finder.task.max_turns,
        )

    @app.errorhandler(InputError)
    def refuse(error: InputError) -> tuple[str, int]:
        return flask.render_template("refused.html", reason=str(error)), 400

    @app.errorhandler(404)
    def lost(error: Exception) -> tuple[str, int]:
        return flask.render_template("refused.html", reason="there is no such page"), 404

    return app


def _is_accepted(answers: list[Any], history: list[tuple[str, str]], best: list[Any]) -> bool:
    """Tell whether the last answer accepts an item that the data still has."""
    if not (answers and best) or "items" not in answers[-1]:
        return False
    _, chosen = history[-1]
    return isinstance(answers[-1]["answer"], int) and chosen == best[0]["name"]


def _columns(answers: list[Any]) -> set[str]:
    return {answer["column"] for answer in answers if "column" in answer}


def _buttons(step: Step, answers: list[Any]) -> list[tuple[str, str, bool]]:
    """Return each button's label, the answers after it, and whether it is one of the options."""
    options = [label(step.column, option) for option in step.options]
    choices: list[tuple[int | str, str]] = [*enumerate(options), ("none", "None of these")]
    if step.column is not None:
        choices.append(("unknown", "Don't know"))
    return [
        (text, packed([*answers, step.answer(choice)]), isinstance(choice, int))
        for choice, text in choices
    ]


def packed(answers: list[Any]) -> str:
    text = json.dumps(answers, separators=(",", ":"))
    return base64.urlsafe_b64encode(zlib.compress(text.encode())).decode().rstrip("=")


def unpacked(text: str) -> Any:
    unpacker = zlib.decompressobj()
    try:
        content = unpacker.decompress(base64.urlsafe_b64decode(text + "=="), _MOST_UNPACKED)
        if unpacker.eof:
            return json.loads(content)
    except (binascii.Error, zlib.error, ValueError, RecursionError):
        pass
    raise InputError("it is cut short or damaged")


def _percent(probability: float) -> str:
    if probability < 0.001:
        return "under 0.1%"
    return f"{probability:.0%}" if probability >= 0.1 else f"{probability:.1%}"
