"""The objective of asking questions to rule out the rows of a table."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.jit import kernel
from .._utils.pandas_alignment import aligned, labels_of
from .._utils.pickling import Restorable
from .._utils.types import Bools, Floats, Ints
from .base import Candidates, Objective, digest
from .bits import Bits, BitTable, ByRow, Cache, count_common, count_yes_within, keep_agreeing, pack
from .sparse import SMALL, checked_marks

_MISSING = ("nan", "NaT", "<NA>")


class _Respondent(NamedTuple):
    """A user who answers as one row does, and how many rows must be ruled out to cover them."""

    answers: Bools
    rivals: Bits
    """The rows that count when they are ruled out."""
    target: int


class Elimination(Objective, Restorable):
    """Version space reduction: the share of a target that the answers to S rule out.

    The items are yes/no questions, and a user answers as `row` of the table does. $f(S)$ counts the
    rows that disagree with one of the answers to S, over the target, capped at 1. The target is the
    number of rows less `remaining`, or all that any question can rule out if that is fewer. If it
    is 0, any question gives 1.

    Args:
        table: (rows, questions) of 0 and 1. A large sparse one stays so.
        row: the hidden row.
        remaining: how many rows may be left.
        labels: one for each row. If given, only the rows of another label count.

    >>> f = Elimination([[1, 1], [1, 0], [0, 1], [0, 0], [0, 0]], row=0, remaining=1)
    >>> f.gains([]), f([0, 1])
    (array([0.75, 0.75]), 1.0)
    """

    _table: BitTable
    _respondent: _Respondent

    def __init__(
        self, table: ArrayLike, row: int, *, remaining: int = 0, labels: ArrayLike | None = None
    ) -> None:
        objectives = self.for_each_row(table, remaining=remaining, labels=labels)
        chosen = objectives[check.integer("row", row, 0, len(objectives) - 1)]
        vars(self).update(vars(chosen))
        if type(chosen) is SparseElimination:
            self.__class__ = SparseElimination

    @classmethod
    def for_each_row(
        cls, table: ArrayLike, *, remaining: int = 0, labels: ArrayLike | None = None
    ) -> list["Elimination"]:
        """Return one objective for each row. They share one copy of the table."""
        if sparse.issparse(table):
            marks = checked_marks("table", table, ["rows", "questions"])
            if marks.shape[0] * marks.shape[1] > SMALL:
                return _for_each_sparse_row(marks, remaining, labels)
            table = marks.astype(bool).toarray()
        answers = check.booleans("table", table, {"rows": None, "questions": None})
        bits = BitTable(answers)
        labels = aligned("labels", labels, [labels_of(table)])
        remaining = check.integer("remaining", remaining, 0, bits.n_rows - 1)
        objectives = []
        for respondent in _respondents(answers, remaining, labels):
            objective = cls.__new__(cls)
            vars(objective).update(_table=bits, _respondent=respondent, _n_items=bits.n_questions)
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
        return _walk_gains(*self._table.parts, *self._respondent, asked, len(asked))[0, candidates]

    def _prefix_values(self, items: Ints) -> Floats:
        return walk_values(self._table.yes, *self._respondent, items)

    def _prefix_gains(self, items: Ints) -> Floats:
        return _walk_gains(*self._table.parts, *self._respondent, items[:-1], 0)

    def _definition(self) -> Hashable:
        answers, rivals, target = self._respondent
        return self._table.checksum, digest(answers, rivals), target

    def _ingredients(self) -> tuple[BitTable, _Respondent]:
        return self._table, self._respondent


class SparseElimination(Elimination):
    """`Elimination` on a sparse table, where even a bit for each cell would be too much."""

    _marks: Any
    _row: int
    _labels: Ints | None
    _target: int

    def _left(self, asked: Ints) -> tuple[Bools, int]:
        """Return the rivals that agree on some questions, and how many do not."""
        labels = self._labels
        row = self._row
        rivals = np.ones(self._marks.shape[0], bool) if labels is None else labels != labels[row]
        signs = np.zeros(self.n_items)
        signs[asked] = 1 - 2 * self._marks[[row]].toarray()[0, asked]
        totals = self._marks @ signs
        left = rivals & (totals == totals[row])
        return left, int(rivals.sum() - left.sum())

    def _value(self, asked: Ints) -> float:
        return min(self._left(asked)[1] / self._target, 1.0) if self._target else 1.0

    def _gains(self, asked: Ints, candidates: Candidates) -> Floats:
        left, ruled_out = self._left(asked)
        yes = left @ self._marks
        disagreeing = np.where(self._marks[[self._row]].toarray()[0], left.sum() - yes, yes)
        if not self._target:
            return np.full(self.n_items, float(not len(asked)))[candidates]
        gains: Floats = np.minimum(disagreeing, max(self._target - ruled_out, 0)) / self._target
        return gains[candidates]

    def _prefix_values(self, items: Ints) -> Floats:
        return super(Elimination, self)._prefix_values(items)

    def _prefix_gains(self, items: Ints) -> Floats:
        return super(Elimination, self)._prefix_gains(items)

    def _definition(self) -> Hashable:
        labels = () if self._labels is None else (self._labels,)
        return digest(self._marks.indptr, self._marks.indices, *labels), self._row, self._target


def _for_each_sparse_row(marks: Any, remaining: int, labels: ArrayLike | None) -> list[Elimination]:
    n_rows = marks.shape[0]
    patterns: dict[bytes, int] = {}
    rows = np.split(marks.indices, marks.indptr[1:-1])
    pattern = np.array([patterns.setdefault(row.tobytes(), len(patterns)) for row in rows])
    label = None if labels is None else _label_codes(labels, n_rows)
    targets = _targets(pattern, label, check.integer("remaining", remaining, 0, n_rows - 1))
    objectives: list[Elimination] = [object.__new__(SparseElimination) for _ in rows]
    for row, (objective, target) in enumerate(zip(objectives, targets, strict=True)):
        vars(objective).update(
            _marks=marks, _row=row, _labels=label, _target=target, _n_items=marks.shape[1]
        )
    return objectives


def _respondents(answers: Bools, remaining: int, labels: ArrayLike | None) -> list[_Respondent]:
    n_rows = len(answers)
    _, pattern = np.unique(pack(answers), axis=0, return_inverse=True)
    if labels is None:
        label = np.zeros(n_rows, np.int64)
        rivals = [pack(np.ones(n_rows, bool))]
    else:
        label = _label_codes(labels, n_rows)
        rivals = [pack(label != code) for code in range(label.max() + 1)]
    targets = _targets(pattern.ravel(), None if labels is None else label, remaining)
    return [_Respondent(answers[row], rivals[label[row]], targets[row]) for row in range(n_rows)]


def _targets(pattern: Ints, label: Ints | None, remaining: int) -> list[int]:
    """Return each row's target. No question tells rows of the same pattern apart."""
    removable = len(pattern) - _group_sizes(pattern)
    if label is not None:
        removable += _group_sizes(pattern * (label.max() + 1) + label) - _group_sizes(label)
    return list(np.minimum(len(pattern) - remaining, removable).tolist())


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
    yes: Bits,
    cache: Cache,
    by_row: ByRow,
    answers: Bools,
    rivals: Bits,
    target: int,
    asked: Ints,
    first: int,
) -> Floats:
    """Return the gains after each prefix of `asked`, from that of length `first` to the whole."""
    gains = np.zeros((len(asked) + 1 - first, len(yes)))
    if target == 0 and first == 0:
        gains[0] = 1.0
    left = rivals.copy()
    n_rivals = count_common(left, left)
    parent = left.copy()
    n_yes = np.empty(0, np.int32)
    for length in range(len(asked) + 1):
        if length > 0:
            parent[:] = left
            keep_agreeing(left, yes[asked[length - 1]], answers[asked[length - 1]])
        n_left = count_common(left, left)
        need = target - (n_rivals - n_left)
        if need <= 0:
            break
        if length >= first:
            n_yes = count_yes_within(yes, by_row, left, parent, n_yes, cache)
            row = gains[length - first]
            for question in range(len(yes)):
                count = np.int64(n_yes[question])
                # n_left - count after a yes, and count after a no, with no branch in the loop
                disagreeing = count + answers[question] * (n_left - 2 * count)
                row[question] = min(disagreeing, need) / target
    return gains
