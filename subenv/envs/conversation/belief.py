"""What a conversation so far says about its target, and which questions are worth asking next."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._utils.errors import InputError
from ..._utils.jit import kernel
from ..._utils.types import Bools, Floats, Ints, Observation
from ..posterior import ItemPosterior, greatest
from .menus import NO_OPTION, Indices, best_menus, truthful_bands, truthful_values, with_errors
from .task import NONE, UNKNOWN, ConversationTask, Turn, attributes_in, index_of, ranks_of, width_of

LEAST_INFORMATION = 0.05
"""In bits. A question that tells less is not worth a turn."""
_LEAST_PRIOR = 1e-100
"""In place of 0, so that such an item is still found once nothing else fits."""
_LEAST_WEIGHT = float(np.finfo(float).tiny)
_ROUNDING = 1e-12
"""Equal weights may differ by this share, since their factors came in another order."""
_DISCOUNT = 0.25
"""On a column's questions, for each "don't know" since its last real answer."""
_DECLINED_FOR_GOOD = 2
_FOREIGN = "this is no observation of the task's conversation: give what its environment returned"


class Question(NamedTuple):
    """Some attributes of one column.

    Attributes:
        information: the mutual information of the answer and the target, in bits.
        is_redundant: whether the answers so far, taken as true, settle it, or the user has
            declined it.
    """

    attributes: list[int]
    information: float
    is_redundant: bool


class _Heard(NamedTuple):
    """A transcript, in a form that is quick to compare."""

    opening: int
    shown: bytes
    responses: bytes

    def goes_on_from(self, earlier: "_Heard") -> bool:
        return (
            self.opening == earlier.opening
            and self.shown.startswith(earlier.shown)
            and self.responses.startswith(earlier.responses)
        )


class Belief:
    """The posterior over targets, and the little else of a transcript that choices depend on."""

    def __init__(self, task: ConversationTask, error: float, unknown: float) -> None:
        self.task = task
        self._width = width_of(task)
        self._error = error
        self._unknown = unknown
        self._prior = np.maximum(task.prior, _LEAST_PRIOR)
        # With errors, the cost of a contradiction differs by question, and is in the likelihood.
        self._odds = 1.0 if error else 0.0
        self._restart()

    def _restart(self) -> None:
        self.posterior = ItemPosterior(self._prior, self._odds)
        self.turn = 0
        self.shown = np.zeros(len(self.task.attribute_names), bool)
        self._declined = [0] * len(attributes_in(self.task).columns)
        self._just_declined: int | None = None
        self._heard: _Heard | None = None

    def follow(self, observation: Observation) -> None:
        """Condition on just this transcript. Only its new turns cost time, if it goes on."""
        try:
            turns = int(observation["turn"][0])
            opening = int(observation["opening"][0])
            shown = np.asarray(observation["shown"], np.int64)  # it may have been through JSON
            responses = np.asarray(observation["responses"], np.int64)
        except (KeyError, TypeError, ValueError, IndexError):
            raise InputError(_FOREIGN) from None
        limit = self.task.max_turns
        is_whole = responses.shape == (limit,) and shown.shape == (limit * self._width,)
        if not (is_whole and 0 <= turns <= limit and -1 <= opening < len(self.shown)):
            raise InputError(_FOREIGN)
        heard = _Heard(opening, shown[: turns * self._width].tobytes(), responses[:turns].tobytes())
        if self._heard is None or not heard.goes_on_from(self._heard):
            self._restart()
            if self.task.opening:
                self._hear_opening(opening)
        self._heard = None  # in case a turn is faulty
        for turn in self.task.transcript(observation, self.turn):
            self._hear(turn)
        self._heard = heard

    def _hear_opening(self, attribute: int) -> None:
        """The user names each of the target's values with the same probability, truthfully."""
        counts = attributes_in(self.task).value_counts
        if attribute < 0:
            fits = np.flatnonzero(counts == 0).astype(np.uint32)
        else:
            self.shown[attribute] = True
            index = index_of(self.task)
            start, stop = index.holder_starts[attribute : attribute + 2]
            fits = index.holders[start:stop]
        self.posterior = ItemPosterior(_given_opening(self._prior, fits, counts), self._odds)

    def _hear(self, turn: Turn) -> None:
        entries = turn.items or turn.attributes
        count = self.task.n_items if turn.items else len(self.shown)
        if entries and not 0 <= min(entries) <= max(entries) < count:
            raise InputError(_FOREIGN)
        if not turn.attributes:
            self.hear_refusal(turn.items if turn.response == NONE else [])
            return
        attributes = attributes_in(self.task)
        column = int(attributes.column_of[turn.attributes[0]])
        if attributes.columns[column].scale is None:
            self.hear_values(column, turn.attributes, turn.response)
        else:
            self.hear_bands(column, attributes.thresholds(turn.attributes), turn.response)

    def hear_refusal(self, items: list[int]) -> None:
        """Take a turn in which these items, if any, were refused."""
        self._count_turn(None, NONE)
        if items:
            self.posterior.rule_out(items)

    def hear_values(self, column: int, options: list[int], response: int) -> None:
        """Take the answer to a menu. An option that no item has may be `NO_OPTION`."""
        self._count_turn(column, response)
        for option in options:
            if option != NO_OPTION:
                self.shown[option] = True
        _check_response(response, len(options))
        if response == NONE or (response != UNKNOWN and options[response] != NO_OPTION):
            truthful = truthful_values(index_of(self.task), np.array(options), response)
            self._update(truthful, n_answers=len(options) + 1)

    def hear_bands(self, column: int, thresholds: Sequence[float], response: int) -> None:
        """Take the answer to a menu of the bands around some ascending thresholds."""
        self._count_turn(column, response)
        numbers = attributes_in(self.task).columns[column].numbers
        edges = [-np.inf, *thresholds, np.inf]
        _check_response(response, len(thresholds) + 1)
        if response == NONE:
            self._update(np.isnan(numbers).astype(float), n_answers=len(edges))
        elif response != UNKNOWN:
            truthful = truthful_bands(numbers, edges[response], edges[response + 1])
            self._update(truthful, n_answers=len(edges))

    def _count_turn(self, column: int | None, response: int) -> None:
        self.turn += 1
        self._just_declined = column if response == UNKNOWN else None
        if column is not None:
            self._declined[column] = self._declined[column] + 1 if response == UNKNOWN else 0

    def _update(self, truthful: Floats, n_answers: int) -> None:
        self.posterior.update(_to_likelihood(truthful, self._error, n_answers), truthful)

    def likeliest(self, count: int) -> Ints:
        """Return up to so many items that are still possible. Ties go to the lowest id."""
        return greatest(
            self.posterior.weights, count, ranks_of(self.task), _LEAST_WEIGHT, _ROUNDING
        )

    def questions(self, count: int = 1) -> list[Question]:
        """Return up to so many questions, the most informative first.

        Those that are redundant come after all that are not. So does a column that the user has
        just declined, and one that they declined earlier counts for less.
        """
        menus, bits, is_settled = best_menus(
            index_of(self.task),
            self.posterior.weights,
            self.posterior.contradictions,
            self.shown,
            self.task.choices,
            self._error,
            count,
        )
        ranked = []
        for row, (menu, information) in enumerate(zip(menus.tolist(), bits.tolist(), strict=True)):
            if menu[0] == NO_OPTION:
                continue
            column = row // count
            question = Question(
                [attribute for attribute in menu if attribute != NO_OPTION],
                max(round(information * (1 - self._unknown), 10), 0.0),
                bool(is_settled[row]) or self._was_declined(column),
            )
            rank = (
                question.information < LEAST_INFORMATION,
                question.is_redundant,
                column == self._just_declined,
                -question.information * _DISCOUNT ** self._declined[column],
            )
            ranked.append((rank, row, question))
        return [question for *_, question in sorted(ranked)[:count]]

    def _was_declined(self, column: int) -> bool:
        """Values are never shown twice, but a column's bands would be the same again."""
        if attributes_in(self.task).columns[column].scale is None:
            return False
        return column == self._just_declined or self._declined[column] >= _DECLINED_FOR_GOOD


def _check_response(response: int, n_options: int) -> None:
    if not UNKNOWN <= response < n_options:
        raise InputError(f"the response {response} is none of a question's {n_options} options")


@kernel
def _given_opening(prior: Floats, fits: Indices, value_counts: Ints) -> Floats:
    weights = np.zeros(len(prior))
    total = 0.0
    for item in fits:
        weights[item] = prior[item] / max(value_counts[item], 1)
        total += weights[item]
    return weights * (1 / total) if total else prior / prior.sum()


@kernel
def _to_likelihood(truthful: Floats, error: float, n_answers: int) -> Bools:
    """Turn T(r|x) into P(r|x), in place, and mark the items of which the answer is false.

    Without errors those get 1, and are left to the posterior's count of contradictions.
    """
    contradicted = np.empty(len(truthful), np.bool_)
    base = with_errors(0.0, error, n_answers)
    slope = with_errors(1.0, error, n_answers) - base
    if_false = base if error else 1.0
    for item in range(len(truthful)):
        contradicted[item] = truthful[item] == 0
        truthful[item] = base + slope * truthful[item] if truthful[item] else if_false
    return contradicted
