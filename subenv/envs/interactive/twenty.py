"""The adaptive form of `MovieQuestions-v0`."""

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..._types import Ints, Observation
from ...data.loading import Data, load_or_synthetic
from ..ranking.questions import default_remaining, eliminations
from .env import InteractiveEnvironment, checked_costs, observed
from .rows import RowDialogue, Rows
from .task import TableTask
from .thresholds import from_pairs


class TwentyQuestions(InteractiveEnvironment):
    """`TwentyQuestions-v0`. A user answers as one hidden row does, until few rows are left.

    Responses are 0 for no and 1 for yes. The observation also has `balance`: for each question,
    twice the share of the rows left that give its rarer answer, so that 1 is an even split.

    Args:
        data: a path, a `Catalogue` or a DataFrame. Synthetic films by default.
        remaining: how many rows may be left. 500, or 5% of a table under 2,000 rows.
        costs: one for each question, all 1 by default.
        instance_seed: decides the synthetic films.
    """

    task: TableTask
    _dialogue: RowDialogue

    def __init__(
        self,
        *,
        data: Data | None = None,
        remaining: int | None = None,
        costs: ArrayLike | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        catalogue = load_or_synthetic(data, instance_seed)
        objectives = eliminations(catalogue, remaining)
        remaining = default_remaining(catalogue) if remaining is None else int(remaining)
        n = len(catalogue.questions)
        balance = spaces.Box(0, 1, (n,), np.float32)
        task = TableTask(
            action_space=spaces.Discrete(n),
            observation_space=spaces.Dict({**observed(n, 2), "balance": balance}),
            item_names=catalogue.questions,
            item_ids=tuple(range(n)),
            costs=checked_costs(costs, n, catalogue.questions),
            thresholds=from_pairs([(1, 1)]),
            tolerance=0.0,
            hypothesis_names=catalogue.names,
            response_names=("no", "yes"),
            remaining=remaining,
            _rows=Rows(catalogue.answers, objectives, remaining),
        )
        super().__init__(task, len(catalogue), catalogue.source, render_mode)

    def _responses(self, user: int) -> Ints:
        return np.array(self._dialogue.rows.answers[user], np.int64)

    def _whom(self) -> str:
        return f"The user had in mind: {self.task.hypothesis_names[self.oracle.user]}"

    def _observation(self) -> Observation:
        return {**super()._observation(), "balance": self._dialogue.balance()}
