"""Ranking yes/no questions that rule out the rows of a table (Guillory & Bilmes 2011, 5.2)."""

from typing import Any

from ..._utils import checks as check
from ..._utils.errors import InputError
from ...data.catalogue import Catalogue, split_off
from ...data.loading import Data, load, load_or_synthetic
from ...data.sources.breast_cancer import breast_cancer
from ...objectives import Elimination
from ..base import list_length
from .env import RankingEnvironment
from .users import Population

_DEFAULT_K = 20
_LARGE_TABLE = 2000
_REMAINING_OF_LARGE_TABLE = 500
_ROWS_PER_REMAINING = 20


class MovieQuestions(RankingEnvironment):
    """`MovieQuestions-v0`. A user answers as one hidden row does, and is covered when few are left.

    The items are the table's questions, and the objective is `Elimination`.

    Args:
        data: a path, a `Catalogue` or a DataFrame. Synthetic films by default.
        remaining: how many rows may be left. 500, or 5% of a table under 2,000 rows.
        k: the length of a list. 20 by default.
        instance_seed: decides the synthetic films.
    """

    unit = "questions"

    def __init__(
        self,
        *,
        data: Data | None = None,
        remaining: int | None = None,
        k: int | None = None,
        feedback: str = "full",
        instance_seed: int = 0,
        **options: Any,
    ) -> None:
        catalogue = load_or_synthetic(data, instance_seed)
        users = Population(eliminations(catalogue, remaining))
        k = list_length(k, _DEFAULT_K, users.n_items)
        super().__init__(users, catalogue.questions, catalogue.source, k, feedback, **options)


class Diagnosis(RankingEnvironment):
    """`Diagnosis-v0`. Rows are patients and questions are tests.

    Each round the agent lists yes/no tests, and a patient is drawn. The tests are run in that
    order, until every row with another diagnosis disagrees with one of the results.

    Args:
        data: by default scikit-learn's breast cancer data, with `label="diagnosis"`.
        label: the column that holds the diagnosis. It gives no tests, and a patient is covered
            when every row of another label is ruled out, as far as the tests allow.
        remaining: without a label, as for `MovieQuestions-v0`.
        k: the length of a list. 20 by default.
        instance_seed: has no effect, since nothing in the instance is random.
    """

    unit = "tests"

    def __init__(
        self,
        *,
        data: Data | None = None,
        label: str | None = None,
        remaining: int | None = None,
        k: int | None = None,
        feedback: str = "full",
        instance_seed: int = 0,
        **options: Any,
    ) -> None:
        check.integer("instance_seed", instance_seed, 0)
        catalogue = breast_cancer() if data is None else load(data)
        if data is None and label is None and remaining is None:
            label = "diagnosis"
        if label is None:
            users = Population(eliminations(catalogue, remaining))
        elif remaining is None:
            catalogue, labels = split_off(catalogue, label)
            users = Population(eliminations(catalogue, 0, labels))
        else:
            raise InputError("give label or remaining, not both: each says when to stop testing")
        k = list_length(k, _DEFAULT_K, users.n_items)
        super().__init__(users, catalogue.questions, catalogue.source, k, feedback, **options)


def eliminations(
    catalogue: Catalogue, remaining: int | None, labels: list[str] | None = None
) -> list[Elimination]:
    """Return the objective of a user who answers as each row does."""
    if not catalogue.questions:
        raise InputError(
            f"{catalogue.source} gives no questions. It needs a column of yes/no values, numbers, "
            "dates, or categories that several rows share"
        )
    remaining = default_remaining(catalogue) if remaining is None else remaining
    return Elimination.for_each_row(catalogue.answers, remaining=remaining, labels=labels)


def default_remaining(catalogue: Catalogue) -> int:
    if len(catalogue) >= _LARGE_TABLE:
        return _REMAINING_OF_LARGE_TABLE
    return len(catalogue) // _ROWS_PER_REMAINING
