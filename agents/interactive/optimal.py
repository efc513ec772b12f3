"""The exact optimum of twenty questions."""

from collections.abc import Hashable
from contextlib import suppress

import numpy as np

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Bools, Floats, Seed
from subenv.envs.interactive.attribute_table import RowDialogue
from subenv.envs.interactive.task import TableTask
from subenv.objectives.base import digest

from .base import _Questioner
from .tree_search import OptimalTree, Search, TooLargeError

_GAMES_KEPT = 8
_SOLUTIONS: dict[Hashable, OptimalTree | None] = {}
"""The latest games, by their contents, since each run of an experiment builds its task anew."""


class OptimalQuestions(_Questioner):
    """The optimal decision tree for twenty questions: the least expected cost, by exact search.

    A set S of rows costs $V(S) = min_q c(q) P(S) + V(S with yes to q) + V(S with no to q)$, and 0
    if it ends the game. P is the task's prior. Finding such a tree is NP-hard (Hyafil & Rivest
    1976). The search is a memoised branch and bound, with entropy and Huffman codes as its lower
    bounds. It runs when the agent is built, once for all agents of equal games. It needs `error=0`.

    After answers to other questions than its own, it solves the game that is left. With a mask, it
    takes the best allowed question, as if all were allowed afterwards.

    Attributes:
        expected_cost: the least expected cost of an episode.

    Args:
        max_nodes: how many sets it may expand before it refuses the game. A set with many rows
            or questions counts as several, so that the limit bounds time and memory.
    """

    task: TableTask
    dialogue: RowDialogue

    def __init__(self, task: TableTask, seed: Seed = None, *, max_nodes: int = 1_000_000) -> None:
        super().__init__(task, seed)
        if not isinstance(task, TableTask):
            raise InputError(
                "OptimalQuestions is for TwentyQuestions-v0. AverageCaseGreedy fits this task"
            )
        if task.error:
            raise InputError(
                f"OptimalQuestions needs true answers, but error is {task.error:g}. Leave error "
                "out, or use PosteriorQuestions"
            )
        self._max_nodes = check.integer("max_nodes", max_nodes)
        weights = np.ones(len(task.answers)) if task.prior is None else task.prior
        tree = _solution(task, weights, self._max_nodes)
        if tree is None:
            raise self._too_large()
        self._tree = tree
        least, question = tree.solved[tree.everybody]
        # No question splits a table of equal rows, but an episode has a step.
        self.expected_cost = float(task.costs.min() if question < 0 else least / weights.sum())

    def _choose(self, allowed: Bools) -> int:
        rows = self._tree.agreeing(self.dialogue.answers)
        _, question = self._tree.solved.get(rows, (0.0, -1))
        if question >= 0 and allowed[question]:
            return question
        if not self.task.is_covered(self.dialogue):
            try:
                _, question = Search(self._tree, self._max_nodes).best(rows, allowed=allowed)
            except TooLargeError:
                raise self._too_large() from None
            if question >= 0:
                return question
        return int(np.where(allowed, self.task.costs, np.inf).argmin())

    def _too_large(self) -> InputError:
        return InputError(
            f"the optimum of this game is out of reach: OptimalQuestions gave up within "
            f"{self._max_nodes:,} nodes. A greater remaining than {self.task.remaining} makes the "
            "game smaller, as does data with fewer questions. Or raise max_nodes, or use "
            "AverageCaseGreedy"
        )


def _solution(task: TableTask, weights: Floats, max_nodes: int) -> OptimalTree | None:
    """Return the solved game, or None if it is too large."""
    bits = task.start().rows.bits
    key = bits.checksum, digest(task.costs, weights), task.remaining, max_nodes
    with suppress(KeyError):
        return _SOLUTIONS[key]
    tree = OptimalTree(task.answers, bits.yes, task.costs, weights, task.remaining)
    solution = None
    with suppress(TooLargeError):
        tree.solve(max_nodes)
        solution = tree
    _SOLUTIONS[key] = solution
    for old in list(_SOLUTIONS)[:-_GAMES_KEPT]:
        _SOLUTIONS.pop(old, None)
    return solution
