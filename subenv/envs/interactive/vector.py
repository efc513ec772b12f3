"""Many games of twenty questions at once."""

from typing import Any

import numpy as np

from ..._jit import kernel
from ..._types import Bools, Ints, Observation
from ...objectives.bits import Bits, Cache, keep_agreeing
from ..base import draw_user
from ..vector import NativeVector, Steps
from .rows import balance, shortfall
from .twenty import TwentyQuestions


class TwentyQuestionsVector(NativeVector):
    _single = TwentyQuestions

    def _allocate(self) -> None:
        self._rows = self.task.start().rows
        self._users, self._steps = np.zeros((2, self.num_envs), np.int64)
        self._left = np.tile(self._rows.everybody, (self.num_envs, 1))
        self._answers = np.empty((self.num_envs, self.task.n_items), np.float32)

    def action_masks(self) -> Bools:
        return self._answers < 0

    def _begin(self, members: Ints, user: int | None = None) -> None:
        n_users = len(self._rows.answers)
        self._users[members] = [draw_user(self._rngs[i], user, n_users) for i in members.tolist()]
        self._left[members], self._answers[members] = self._rows.everybody, -1
        self._steps[members] = 0

    def _play(self, questions: Ints, live: Bools) -> Steps:
        responses = self._rows.answers[self._users, questions]
        self._answers[np.arange(self.num_envs), questions] = responses
        self._steps += 1
        covered = live & _answer(
            self._rows.bits.yes, self._rows.most_left, self._left, questions, responses
        )
        truncated = live & ~covered & (self._steps == self.task.n_items)
        info = {"response": (responses & live).astype(np.int64), "covered": covered.copy()}
        return np.where(live, -self.task.costs[questions], 0.0), covered, truncated, info

    def _observation(self) -> Observation:
        return {
            "action_mask": self.action_masks().view(np.int8),
            "answers": self._answers.copy(),
            "balance": _balances(self._rows.bits.yes, self._left, self._rows.bits.cache),
        }


@kernel
def _answer(yes: Bits, most_left: Ints, left: Bits, questions: Ints, responses: Bools) -> Bools:
    covered = np.empty(len(left), np.bool_)
    for i in range(len(left)):
        keep_agreeing(left[i], yes[questions[i]], responses[i])
        covered[i] = shortfall(left[i], most_left) == 0
    return covered


@kernel
def _balances(yes: Bits, left: Bits, cache: Cache) -> Any:
    balances = np.empty((len(left), len(yes)), np.float32)
    for i in range(len(left)):
        balance(yes, left[i], cache, balances[i])
    return balances
