"""The objective of asking questions to rule out the rows of a table."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _checks as check
from .._errors import InputError
from .._jit import kernel
from .._labels import aligned, labels_of
from .._types import Bools, Floats, Ints
from .base import Candidates, Objective, digest
from .bits import Bits, BitTable, Cache, count_common, count_yes, keep_agreeing, pack

_MISSING = ("nan", "NaT", "<NA>")


class _Person(NamedTuple):
    answers: Bools
    rivals: Bits
    """The rows that count when they are ruled out."""
    target: int


class Elimination(Objective):
    """Items are yes/no questions, and f(S) is the share of a target that their answers rule out.

    Somebody answers as `row` of the table does. f(S) counts the rows that disagree with one of the
    answers to S, over the target, capped at 1. The target is the number of rows less `remaining`,
    or all that any question can rule out if that is fewer. If it is 0, any question gives 1.

    Args:
        table: (rows, questions) of 0 and 1.
        row: the hidden row.
        remaining: how many rows may be left.
        labels: one for each row. If given, only the rows of another label count.

    >>> f = Elimination([[1, 1], [1, 0], [0, 1], [0, 0], [0, 0]], row=0, remaining=1)
    >>> f.gains([]), f([0, 1])
    (array([0.75, 0.75]), 1.0)
    """

    _table: BitTable
    _person: _Person

    def __init__(
        self, table: ArrayLike, row: int, *, remaining: int = 0, labels: ArrayLike | None = None
    ) -> None:
        everybody = self.for_each_row(table, remaining=remaining, labels=labels)
        vars(self).update(vars(everybody[check.whole("row", row, 0, len(everybody) - 1)]))

    @classmethod
    def for_each_row(
        cls, table: ArrayLike, *, remaining: int = 0, labels: ArrayLike | None = None
    ) -> list["Elimination"]:
        """Return one objective for each row. They share one copy of the table."""
        answers = check.booleans("table", table, {"rows": None, "questions": None})
        bits, labels = BitTable(answers), aligned("labels", labels, [labels_of(table)])
        remaining = check.whole("remaining", remaining, 0, bits.n_rows - 1)
        objectives = []
        for person in _people(answers, remaining, labels):
            objective = cls.__new__(cls)
            vars(objective).update(_table=bits, _person=person, _n_items=bits.n_questions)
            objectives.append(objective)
        return objectives

    # The summary is the list of questions asked. Replaying it is quick, and an offline agent
    # holds a state for every row, where a bit set each would take memory of rows × rows.
    def _empty(self) -> Ints:
        return np.empty(0, np.int64)

    def _extend(self, asked: Ints, item: int) -> Ints:
        return np.array([*asked.tolist(), item])

    def _value(self, asked: Ints) -> float:
        return float(self._prefix_values(asked)[-1])

    def _gains(self, asked: Ints, candidates: Candidates) -> Floats:
        gains = _walk_gains(self._table.yes, self._table.cache, *self._person, asked, len(asked))
        return gains[0, candidates]

    def _prefix_values(self, items: Ints) -> Floats:
        return walk_values(self._table.yes, *self._person, items)

    def _prefix_gains(self, items: Ints) -> Floats:
        return _walk_gains(self._table.yes, self._table.cache, *self._person, items[:-1], 0)

    def _definition(self) -> Hashable:
        answers, rivals, target = self._person
        return self._table.checksum, digest(answers, rivals), target

    def _ingredients(self) -> tuple[BitTable, _Person]:
        return self._table, self._person


def _people(answers: Bools, remaining: int, labels: ArrayLike | None) -> list[_Person]:
    n_rows = len(answers)
    _, pattern = np.unique(pack(answers), axis=0, return_inverse=True)
    pattern = pattern.ravel()
    twins = _group_sizes(pattern)  # rows that no question tells from this one, itself included
    if labels is None:
        label = np.zeros(n_rows, np.int64)
        rivals = [pack(np.ones(n_rows, bool))]
        removable = n_rows - twins
    else:
        label = _label_codes(labels, n_rows)
        rivals = [pack(label != code) for code in range(label.max() + 1)]
        rival_twins = twins - _group_sizes(pattern * len(rivals) + label)
        removable = n_rows - _group_sizes(label) - rival_twins
    targets = np.minimum(n_rows - remaining, removable).tolist()
    return [_Person(answers[row], rivals[label[row]], targets[row]) for row in range(n_rows)]


def _group_sizes(groups: Ints) -> Ints:
    """Return, for each member, the size of its group."""
    _, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
    return sizes[group]


def _label_codes(labels: ArrayLike, n_rows: int) -> Ints:
    values = np.asarray(labels, dtype=object)
    if values.shape != (n_rows,):
        raise InputError(f"labels must have shape ({n_rows} rows), but has shape {values.shape}")
    codes: dict[object, int] = {}
    for row, label in enumerate(values):
        if (
            label is None
            or not isinstance(label, Hashable)
            or (not isinstance(label, str) and str(label) in _MISSING)
        ):
            raise InputError(f"labels[{row}] is missing or NaN; every row needs a label")
        codes.setdefault(label, len(codes))
    return np.array([codes[label] for label in values])


@kernel
def walk_values(yes: Bits, answers: Bools, rivals: Bits, target: int, asked: Ints) -> Floats:
    """Return the value after each question."""
    values = np.ones(len(asked))
    left = rivals.copy()
    n_rivals = count_common(left, left)
    for position, question in enumerate(asked):
        keep_agreeing(left, yes[question], answers[question])
        ruled_out = n_rivals - count_common(left, left)
        if ruled_out >= target:
            break
        values[position] = ruled_out / target
    return values


@kernel
def _walk_gains(
    yes: Bits, cache: Cache, answers: Bools, rivals: Bits, target: int, asked: Ints, first: int
) -> Floats:
    """Return the gains after each prefix of `asked`, from that of length `first` to the whole."""
    gains = np.zeros((len(asked) + 1 - first, len(yes)))
    if target == 0 and first == 0:
        gains[0] = 1.0
    left = rivals.copy()
    n_rivals = count_common(left, left)
    for length in range(len(asked) + 1):
        if length > 0:
            keep_agreeing(left, yes[asked[length - 1]], answers[asked[length - 1]])
        n_left = count_common(left, left)
        need = target - (n_rivals - n_left)
        if need <= 0:
            break
        if length >= first:
            n_yes = count_yes(yes, left, cache)
            for question in range(len(yes)):
                disagreeing = n_left - n_yes[question] if answers[question] else n_yes[question]
                gains[length - first, question] = min(disagreeing, need) / target
    return gains
