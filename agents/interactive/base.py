"""What the interactive agents share."""

import numpy as np

from subenv._errors import at
from subenv._types import Floats, Info, Observation, Seed
from subenv.envs import INTERACTIVE
from subenv.envs.interactive.deficits import Deficit
from subenv.envs.interactive.task import InteractiveTask
from subenv.objectives.maximise import first_best

from ..base import BuiltIn


class _Questioner(BuiltIn):
    family = INTERACTIVE
    task: InteractiveTask
    _learns = True

    def __init__(self, task: InteractiveTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        self._shuffle_ties()
        self.dialogue = task.start()

    def reset(self, observation: Observation, info: Info) -> None:
        self.dialogue = self.task.start()

    def _learn(self, question: int, answers: Floats, info: Info) -> None:
        with at(f'observation["answers"][{question}]'):
            self.dialogue.add(question, answers[question].item())

    def _worst_case_question(self, deficit: Deficit) -> int:
        """Line 7 of Algorithm 1 in He & Yue (2015): argmax_q min_r drop(q, r) / c(q)."""
        drops, possible = self.dialogue.drops(deficit), self.dialogue.possible()
        worst = np.where(possible, drops, drops.max()).min(axis=0)
        best = np.where(possible, drops, 0.0).max(axis=0)
        return self._best_for_its_cost(worst, otherwise=best)

    def _best_for_its_cost(self, gains: Floats, otherwise: Floats) -> int:
        """Return the unasked question of most gain for its cost. If all gain 0, use `otherwise`."""
        unasked = self.dialogue.answers < 0
        if not gains[unasked].max(initial=0) > 1e-12 * otherwise[unasked].max(initial=0):
            gains = otherwise
        return first_best(np.where(unasked, gains / self.task.costs, -np.inf), self._order)
