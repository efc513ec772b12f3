"""The `Finder`: a stateless conversation with a real user."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Ints
from ...data.attributes import nearest_column, value_key
from ...data.bands import band_labels
from ...data.catalogue import Catalogue, origin
from ...data.columns.ratings import id_positions
from ...data.files.sheet import EXACT_IN_FLOAT
from ...data.loading import Data, load_or_synthetic
from ...data.preferences import whole_of
from ...envs.conversation.belief import Belief
from ...envs.conversation.building import MOST_CHOICES, conversation_task
from ...envs.conversation.menus import NO_OPTION
from ...envs.conversation.policy import information_gain_action
from ...envs.conversation.task import NONE, attributes_in, blank_of
from ..item_index import has_row_numbers, listed_ids
from . import wording as words
from .answers import Answer, Step, checked_answers


class Finder:
    """Finds the item that a real user has in mind, by asking as `InformationGain` does.

    It keeps no state. The list of answers is plain JSON, and is all that there is to a
    conversation, so any thread or process can serve any turn, and to undo is to drop the last
    answer. An answer still counts after a restart with other data. If what was chosen is gone from
    that data, the answer is passed over. Items are known by their ids or, in a table without ids,
    by their names. "unknown" to a recommendation counts as "none". A list has at most 200 answers.

    Attributes:
        task: as in `Conversation-v0`.

    Args:
        data: a path, a `Catalogue` or a DataFrame. Synthetic films by default.
        ask: the columns that may be asked about. By default all that a user can know.
        prior: "uniform", "popular", a column's name, or a weight for each item. With ratings it is
            popular by default: everybody's likes, plus 5.
        k: the items in a recommendation.
        choices: the options in a question, beside "none" and "unknown".
        max_turns: after which it gives up.
        error: the probability of a wrong answer that it reckons with.
        wording: by a column's name, the text of its questions.

    >>> finder = Finder()
    >>> step = finder.next([])
    >>> step.text, step.options[0]
    ('When is it from?', 'before 1990')
    >>> finder.best([step.answer(0)], n=3).shape
    (3, 3)
    """

    def __init__(
        self,
        data: Data | None = None,
        *,
        ask: Sequence[str] | str | None = None,
        prior: Any = None,
        k: int = 10,
        choices: int = 6,
        max_turns: int = 15,
        error: float = 0.1,
        wording: Mapping[str, str] | None = None,
    ) -> None:
        catalogue = load_or_synthetic(data, 0)
        self.task = conversation_task(
            catalogue,
            None,
            ask=ask,
            prior=prior,
            k=check.integer("k", k, 1, MOST_CHOICES),
            choices=choices,
            max_turns=max_turns,
            error=error,
        )
        self._catalogue = catalogue
        self._attributes = attributes_in(self.task)
        columns = self._attributes.columns
        self._texts = {column.name: words.question_text(catalogue, column) for column in columns}
        self._texts |= _checked_wording(wording, catalogue, list(self._texts))
        self._names = words.distinct_names(catalogue)
        self._item_of = id_positions(catalogue.ids)
        whole, _ = whole_of(catalogue)
        self._item_named = id_positions(self._names) if has_row_numbers(whole) else None
        self._column_of = {column.name: index for index, column in enumerate(columns)}
        self._spelled = {
            (column.name, label): int(start) + offset
            for column, start in zip(columns, self._attributes.starts, strict=False)
            for offset, label in enumerate(column.labels)
        }
        self._respelled = {
            (column, value_key(column, label)): attribute
            for (column, label), attribute in self._spelled.items()
        }

    def next(self, answers: Sequence[Any] = (), among: Iterable[Any] | None = None) -> Step | None:
        """Return the next step, or None once an item is accepted, or no turn or no item is left.

        A step has `column`, `text`, `options`, `ids` and `answer(choice)`. `among` has the ids of
        the items that may be recommended, such as those in stock.
        """
        belief, accepted = self._belief(answers, among)
        if accepted is not None or belief.turn >= self.task.max_turns:
            return None
        action = information_gain_action(belief)
        entries = action[action != blank_of(self.task)]
        if not len(entries):
            return None
        if entries[0] < self.task.n_items:
            return self._recommendation(entries)
        return self._question((entries - self.task.n_items).tolist())

    def best(
        self, answers: Sequence[Any] = (), n: int = 10, among: Iterable[Any] | None = None
    ) -> pd.DataFrame:
        """Return the `id`, `name` and `probability` of the n likeliest items, or the accepted."""
        n = check.integer("n", n)
        belief, accepted = self._belief(answers, among)
        items = belief.likeliest(min(n, self.task.n_items)) if accepted is None else [accepted]
        return pd.DataFrame(
            {
                "id": [self.task.item_ids[item] for item in items],
                "name": [self._names[item] for item in items],
                "probability": belief.posterior.weights[items] if accepted is None else [1.0],
            }
        )

    def history(self, answers: Sequence[Any]) -> list[tuple[str, str]]:
        """Return each question and its answer, in words."""
        rows = []
        for answer in checked_answers(answers):
            if answer.response < 0:
                said = "None of these" if answer.response == NONE else "Don't know"
            else:
                said = self._options(answer)[answer.response]
            rows.append((self._texts.get(answer.column or "", answer.column), said))
        return [(text or words.RECOMMENDATION, said) for text, said in rows]

    def _options(self, answer: Answer) -> list[str]:
        if answer.kind == "items":
            items = map(self._stored_item, answer.menu)
            pairs = zip(answer.menu, items, strict=True)
            return [self._names[item] if item >= 0 else str(id_) for id_, item in pairs]
        if answer.kind == "values":
            return [words.label(answer.column, value) for value in answer.menu]
        column = self._column_of.get(answer.column or "")
        scale = None if column is None else self._attributes.columns[column].scale
        return band_labels(answer.menu, scale or "decimals")

    def _recommendation(self, items: Ints) -> Step:
        ids = [self.task.item_ids[item] for item in items]
        names = [self._names[item] for item in items]
        stored = map(_as_json, ids if self._item_named is None else names)
        return Step(None, words.RECOMMENDATION, names, ids, {"items": list(stored)})

    def _stored_item(self, entry: object) -> int:
        """Return the item that an entry of an answer stands for, or -1 if it is gone."""
        if self._item_named is not None and isinstance(entry, str):
            return self._item_named(entry)
        return self._item_of(entry)

    def _stored_value(self, column: str, value: str) -> int:
        """Return a value's attribute, however it is spelled, or `NO_OPTION` if it is gone."""
        if (column, value) in self._spelled:
            return self._spelled[column, value]
        return self._respelled.get((column, value_key(column, value)), NO_OPTION)

    def _question(self, attributes: list[int]) -> Step:
        column = self._attributes.columns[self._attributes.column_of[attributes[0]]]
        options = self._attributes.labels(attributes)
        menu: dict[str, Any] = {"column": column.name}
        if column.scale is None:
            menu["values"] = list(options)
        else:
            menu["edges"] = self._attributes.thresholds(attributes)
        return Step(column.name, self._texts[column.name], options, [], menu)

    def _belief(self, answers: object, among: Iterable[Any] | None) -> tuple[Belief, int | None]:
        """Return the belief after some answers, and the item that one of them accepts, if any."""
        checked = checked_answers(answers)
        belief = Belief(self.task, self.task.error, self.task.unknown)
        if among is not None:
            belief.posterior.rule_out(self._all_but(among))
        for answer in checked:
            if answer.kind != "items":
                self._hear(belief, answer)
                continue
            items = list(map(self._stored_item, answer.menu))
            if answer.response < 0:
                belief.hear_refusal([item for item in items if item >= 0])
            elif items[answer.response] >= 0:
                return belief, items[answer.response]
        return belief, None

    def _hear(self, belief: Belief, answer: Answer) -> None:
        """Take the answer to a question, unless its column or the chosen value is gone."""
        column = self._column_of.get(answer.column or "")
        if column is None:
            return
        has_bands = self._attributes.columns[column].scale is not None
        if has_bands and answer.kind == "edges":
            belief.hear_bands(column, list(map(float, answer.menu)), answer.response)
        elif not has_bands and answer.kind == "values":
            options = [self._stored_value(str(answer.column), value) for value in answer.menu]
            if answer.response < 0 or options[answer.response] != NO_OPTION:
                belief.hear_values(column, options, answer.response)

    def _all_but(self, among: Iterable[Any]) -> list[int]:
        ids = listed_ids("among", among, self._catalogue, self._item_of)
        kept = [item for item in map(self._item_of, ids) if item >= 0]
        if not kept:
            raise InputError(
                f"among leaves nothing to find: it has no item of {self._catalogue.source}, whose "
                f"ids are like {check.short_repr(self.task.item_ids[0])}"
            )
        others: list[int] = np.setdiff1d(np.arange(self.task.n_items), kept).tolist()
        return others


def _checked_wording(wording: object, catalogue: Catalogue, asked: list[str]) -> dict[str, str]:
    if wording is None:
        return {}
    if not isinstance(wording, Mapping) or not all(isinstance(t, str) for t in wording.values()):
        raise InputError(f"wording must map columns to texts, not {check.short_repr(wording)}")
    others = [r.column.name for r in origin(catalogue).readings if r.kind != "yes/no"]
    return {nearest_column("wording", name, asked + others): text for name, text in wording.items()}


def _as_json(id_: Any) -> int | str:
    """An answer may pass through a browser, which would round a long number."""
    return id_ if type(id_) is int and abs(id_) < EXACT_IN_FLOAT else str(id_)
