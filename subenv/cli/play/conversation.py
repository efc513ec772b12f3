"""A conversation: the player has an item in mind, and a `Finder` asks and recommends."""

from typing import Any

from ..._utils.text import pluralise
from ...serving.finder.answers import Step
from ...serving.finder.finder import Finder
from ...serving.finder.wording import label
from ..terminal import say
from .prompts import NO, UNSURE, YES, choose, undo

_RUNNERS_UP = 10


def converse(finder: Finder) -> None:
    answers: list[Any] = []
    say(
        "Think of one item. Answer with a number, n for none of these, ? if you don't know, "
        "u to undo, or q to quit."
    )
    while (step := finder.next(answers)) is not None:
        say(f"\n{len(answers) + 1}. {step.text}")
        for number, option in enumerate(step.options, 1):
            say(f"  {number:>2}  {label(step.column, option)}")
        choice = choose("> ", _keys(step), f"1 to {len(step.options)}, n for none of these")
        if choice is None:
            undo(answers)
            continue
        answers.append(step.answer(choice))
        if step.column is None and isinstance(choice, int):
            say(f"\nIt is: {step.options[choice]}. That took {pluralise(len(answers), 'turn')}.")
            return
    others = finder.best(answers, _RUNNERS_UP)["name"].tolist()
    say(f"\nI give up. Next I would have tried: {'; '.join(others)}" if others else "\nI give up.")
    say("If yours is not there, it may not be in the data.")


def _keys(step: Step) -> dict[str, int | str]:
    """An option goes by its number or its text, and a lone one also by yes.

    Among a question's values, "no" or "D" is that value. The keys that the game names always hold.
    """
    texts = {label(step.column, text).casefold(): i for i, text in enumerate(step.options)}
    words: dict[str, int | str] = dict.fromkeys([*NO, "0", "none", "none of these"], "none")
    words |= dict.fromkeys(UNSURE, "unknown")
    if len(step.options) == 1:
        words |= dict.fromkeys(YES, 0)
    is_menu_of_values = step.column is not None and len(step.options) > 1
    keys = words | texts if is_menu_of_values else texts | words
    numbers = {str(i + 1): i for i in range(len(step.options))}
    return keys | numbers | {"n": "none", "?": "unknown"}
