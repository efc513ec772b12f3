"""The posteriors of many games of twenty questions, in which any answer may be wrong.

Each is the `Posterior` of one game. Most questions of a real table are true of few rows, whose
weights are simply added up. The other questions take a matrix product or, if all rows are alike
at the start, a count of bits.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..._utils.immutable import Shared
from ..._utils.jit import kernel
from ..._utils.types import Bools, Floats, Ints
from ...objectives.bits import Bits, count_common, keep_agreeing
from ..posterior import write_weights
from .task import TableTask

Counts: TypeAlias = NDArray[np.unsignedinteger[Any]]
Indices: TypeAlias = NDArray[np.uint32]

_RARE = 1 / 32
"""A question that is true of a smaller share of the rows is read from a list of them."""
_NEGLIGIBLE = 1e-16
"""Such a share of the weight is lost in rounding."""
_GAMES_AT_ONCE = 32
"""Enough for a quick matrix product, and few enough for their weights to stay in cache."""


class _Columns(Shared):
    """A table's questions, split into the common and the rare.

    Rare question `rare[i]` is true of `rows[starts[i] : starts[i + 1]]`.
    """

    def __init__(self, answers: Bools) -> None:
        self.yes = np.ascontiguousarray(answers.T)
        sizes = self.yes.sum(axis=1)
        is_rare = sizes < _RARE * len(answers)
        self.common = np.flatnonzero(~is_rare)
        by_size = sizes.argsort(kind="stable")  # loops of like length are predicted well
        self.rare = by_size[is_rare[by_size]]
        self.starts = np.append(0, sizes[self.rare].cumsum()).astype(np.uint64)
        self.rows = self.yes[self.rare].nonzero()[1].astype(np.uint32)

    @cached_property
    def common_matrix(self) -> Floats:
        """The answers to the common questions, as (rows, questions)."""
        return self.yes[self.common].astype(float).T


class BatchPosterior(ABC):
    """A posterior over rows for each of some games, which `restart` must begin.

    Attributes:
        balance: for each game and question, twice the probability of the rarer answer.
        leading_mass: for each game, the weight of its `remaining` likeliest rows.
    """

    def __init__(self, task: TableTask, n_games: int) -> None:
        answers = task.start().rows.answers
        n_rows, n_questions = answers.shape
        self._columns = _Columns(answers)
        self._n_leaders = min(max(task.remaining, 1), n_rows)
        self._powers = (task.error / (1 - task.error)) ** np.arange(n_questions + 1)
        counter = np.promote_types(np.min_scalar_type(n_questions), np.uint16)
        self._contradictions = np.zeros((n_games, n_rows), counter)
        self.balance = np.zeros((n_games, n_questions), np.float32)
        self.leading_mass = np.zeros(n_games)
        self._summarise(np.arange(1))
        self._first_balance = self.balance[0].copy()
        self._first_mass = self.leading_mass[0]

    def restart(self, games: Ints) -> None:
        self._contradictions[games] = 0
        self.balance[games] = self._first_balance
        self.leading_mass[games] = self._first_mass

    def add(self, games: Ints, questions: Ints, responses: Bools) -> None:
        """Take the response to a new question in each of some games."""
        _contradict(self._contradictions, self._columns.yes, games, questions, responses)
        self._summarise(games)

    def is_leader(self, game: int, row: int) -> bool:
        """Tell whether a row is among the `remaining` likeliest. Ties go to the lowest index."""
        scores = self._scores(game)
        earlier = np.count_nonzero(scores[:row] >= scores[row])
        later = np.count_nonzero(scores[row:] > scores[row])
        return bool(earlier + later < self._n_leaders)

    @abstractmethod
    def _summarise(self, games: Ints) -> None:
        """Write the `balance` and `leading_mass` of some games."""

    @abstractmethod
    def _scores(self, game: int) -> Floats | Ints:
        """Return numbers that order the rows as their weights do."""


class _ByWeight(BatchPosterior):
    """Posteriors from any prior, with a weight for each row."""

    def __init__(self, task: TableTask, n_games: int, prior: Floats) -> None:
        self._prior = prior
        super().__init__(task, n_games)

    def _summarise(self, games: Ints) -> None:
        columns = self._columns
        for start in range(0, len(games), _GAMES_AT_ONCE):
            block = games[start : start + _GAMES_AT_ONCE]
            weights = _weights(self._prior, self._powers, self._contradictions, block)
            totals = weights.sum(axis=1)
            yes = np.empty((len(block), len(columns.yes)))
            yes[:, columns.common] = weights @ columns.common_matrix
            yes[:, columns.rare] = _sums_of_rows(weights, columns.starts, columns.rows)
            self.balance[block] = _balance(yes / totals[:, None])
            weights.partition(-self._n_leaders, axis=1)
            self.leading_mass[block] = weights[:, -self._n_leaders :].sum(axis=1) / totals

    def _scores(self, game: int) -> Floats:
        """Normalise as `Posterior` does, since the rounding decides which weights tie."""
        weights: Floats = _weights(
            self._prior, self._powers, self._contradictions, np.array([game])
        )[0]
        return weights / float(weights.sum())


class _ByLevel(BatchPosterior):
    """Posteriors from a uniform prior. Rows with as many contradictions, a level, weigh the same.

    `_digits[game, d]` is the bit set of the rows whose count of contradictions has binary digit d.
    """

    def __init__(self, task: TableTask, n_games: int) -> None:
        self._table = task.start().rows
        shape = (n_games, task.n_items.bit_length(), len(self._table.everybody))
        self._digits = np.zeros(shape, np.uint64)
        super().__init__(task, n_games)

    def restart(self, games: Ints) -> None:
        super().restart(games)
        self._digits[games] = 0

    def add(self, games: Ints, questions: Ints, responses: Bools) -> None:
        table = self._table
        _increment(self._digits, table.bits.yes, table.everybody, games, questions, responses)
        super().add(games, questions, responses)

    def _summarise(self, games: Ints) -> None:
        table = self._table
        columns = self._columns
        yes = np.zeros((len(games), len(columns.yes)))
        fewest, totals, leading = _add_levels(
            yes,
            self._digits,
            games,
            table.bits.yes,
            table.everybody,
            columns.common,
            self._powers,
            self._n_leaders,
        )
        yes[:, columns.rare] = _sums_of_powers(
            self._contradictions, games, fewest, self._powers, columns.starts, columns.rows
        )
        self.balance[games] = _balance(yes / totals[:, None])
        self.leading_mass[games] = leading / totals

    def _scores(self, game: int) -> Ints:
        contradictions: Ints = self._contradictions[game].astype(np.int64)
        return -contradictions


def batch_posterior(task: TableTask, n_games: int) -> BatchPosterior:
    if task.prior is None:
        return _ByLevel(task, n_games)
    return _ByWeight(task, n_games, task.prior)


def _balance(yes: Floats) -> Floats:
    return 2 * np.maximum(np.minimum(yes, 1 - yes), 0)


@kernel
def _contradict(counts: Counts, yes: Bools, games: Ints, questions: Ints, responses: Bools) -> None:
    for i, game in enumerate(games):
        own = counts[game]
        column = yes[questions[i]]
        response = responses[i]
        for row in range(len(own)):
            own[row] += column[row] != response


@kernel
def _weights(prior: Floats, powers: Floats, counts: Counts, games: Ints) -> Floats:
    """Return the unnormalised weights of some games."""
    weights = np.empty((len(games), len(prior)))
    for i, game in enumerate(games):
        write_weights(weights[i], prior, counts[game], powers)
    return weights


@kernel
def _sums_of_rows(weights: Floats, starts: Bits, rows: Indices) -> Floats:
    sums = np.empty((len(weights), len(starts) - 1))
    for i in range(len(weights)):
        for question in range(len(starts) - 1):
            total = 0.0
            for entry in range(starts[question], starts[question + 1]):
                total += weights[i, rows[entry]]
            sums[i, question] = total
    return sums


@kernel
def _sums_of_powers(
    counts: Counts, games: Ints, fewest: Ints, powers: Floats, starts: Bits, rows: Indices
) -> Floats:
    """As `_sums_of_rows` under a uniform prior, without the weights of all other rows."""
    sums = np.empty((len(games), len(starts) - 1))
    for i, game in enumerate(games):
        own = counts[game]
        least = np.uint64(fewest[i])
        for question in range(len(starts) - 1):
            total = 0.0
            for entry in range(starts[question], starts[question + 1]):
                total += powers[own[rows[entry]] - least]
            sums[i, question] = total
    return sums


@kernel
def _increment(
    digits: Bits, yes: Bits, everybody: Bits, games: Ints, questions: Ints, responses: Bools
) -> None:
    """Add 1 to the count of each row that a response contradicts, 64 rows at a time."""
    for i, game in enumerate(games):
        carry = everybody.copy()
        keep_agreeing(carry, yes[questions[i]], not responses[i])
        for place in range(digits.shape[1]):
            digit = digits[game, place]
            for word in range(len(carry)):
                before = digit[word]
                digit[word] = before ^ carry[word]
                carry[word] &= before


@kernel
def _add_levels(
    sums: Floats,
    digits: Bits,
    games: Ints,
    yes: Bits,
    everybody: Bits,
    questions: Ints,
    powers: Floats,
    n_leaders: int,
) -> tuple[Ints, Floats, Floats]:
    """Add to `sums` the weight that answers yes to some questions, from the heaviest level down.

    Return each game's fewest contradictions, its total weight, and that of its leaders.
    """
    n_rows = count_common(everybody, everybody)
    fewest = np.zeros(len(games), np.int64)
    totals = np.zeros(len(games))
    leading = np.zeros(len(games))
    level = np.empty_like(everybody)
    for i, game in enumerate(games):
        n_counted = 0
        for count in range(len(powers)):
            if n_counted == 0:
                fewest[i] = count
            weight = powers[count - fewest[i]]
            if weight * (n_rows - n_counted) <= _NEGLIGIBLE * totals[i]:
                break
            for word in range(len(level)):
                level[word] = everybody[word]
            for place in range(digits.shape[1]):
                keep_agreeing(level, digits[game, place], bool(count >> place & 1))
            size = count_common(level, level)
            if size == 0:
                continue
            totals[i] += weight * size
            leading[i] += weight * min(size, max(n_leaders - n_counted, 0))
            n_counted += size
            for question in questions:
                sums[i, question] += weight * count_common(yes[question], level)
    return fewest, totals, leading
