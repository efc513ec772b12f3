"""Bayesian twenty questions, for users whose answers are noisy."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.types import Floats, Info, Ints, Observation, Seed
from subenv.envs import INTERACTIVE
from subenv.envs.interactive.posterior import Posterior
from subenv.envs.interactive.task import TableTask
from subenv.envs.posterior import checked_error
from subenv.objectives.maximise import first_best

from ..base import BuiltIn
from .observation import answers_in, candidates, mask_in


class PosteriorQuestions(BuiltIn):
    """Bayesian active learning: asks the question of greatest information gain for its cost.

    It keeps a posterior over the rows, and asks $argmax_q (H(e + (1 - 2e) p_q) - H(e)) / c(q)$. H
    is the binary entropy, e the error probability, and $p_q$ the posterior probability that the
    true answer is yes. It is our own agent, and no bound is claimed.

    A wrong answer makes the right row less likely, and does not rule it out. An answer of -1 that
    `observe` gets is "don't know": it leaves the posterior alone, and is not asked again.

    Args:
        error: e, the assumed probability of a wrong answer. The task's by default.
        prior: a weight for each row. The task's by default.
    """

    family = INTERACTIVE
    task: TableTask
    _learns = True

    def __init__(
        self,
        task: TableTask,
        seed: Seed = None,
        *,
        error: float | None = None,
        prior: ArrayLike | None = None,
    ) -> None:
        super().__init__(task, seed)
        if not isinstance(task, TableTask):
            raise InputError(
                "PosteriorQuestions is for TwentyQuestions-v0. AverageCaseGreedy fits this task"
            )
        self._error = task.error if error is None else checked_error(error)
        names = task.hypothesis_names
        self._prior = task.prior
        if prior is not None:
            self._prior = check.shares("prior", prior, "rows", len(names), [names])
        self._shuffle_ties()
        self.reset({}, {})

    def reset(self, observation: Observation, info: Info) -> None:
        self.posterior = Posterior(self.task.start().rows, self._prior, self._error)
        self._answers = np.full(self.task.n_items, -1)
        self._unasked = np.ones(self.task.n_items, bool)

    def act(self, observation: Observation) -> int:
        mask = mask_in(self.task, observation)
        self._follow(answers_in(self.task, observation, self._answers))
        bits_per_cost = self.information() / self.task.costs
        return first_best(
            np.where(candidates(self._unasked, mask), bits_per_cost, -1.0), self._order
        )

    def _learn(self, question: int, answers: Floats, info: Info) -> None:
        name = f'observation["answers"][{question}]'
        updated = self._answers.copy()
        updated[question] = check.integer(name, answers[question].item(), -1, 1)
        self._follow(updated)
        self._unasked[question] = False

    def _follow(self, answers: Ints) -> None:
        """Condition the posterior on just these answers. One that was withdrawn may be asked."""
        changed = answers != self._answers
        self._unasked[changed] = answers[changed] < 0
        new = changed
        if (self._answers[changed] != -1).any():
            self.posterior.forget_answers()
            new = answers >= 0
        for question in np.flatnonzero(new).tolist():
            self.posterior.add(question, answers[question])
        self._answers = answers

    def information(self) -> Floats:
        """Return the bits that each question's answer is expected to give. 0 if it was asked."""
        said_yes = self._error + (1 - 2 * self._error) * self.posterior.probability_of_yes()
        bits: Floats = (_entropy(said_yes) - _entropy(self._error)).round(12).clip(0)
        return bits * self._unasked

    def likeliest(self, n: int = 1) -> list[int]:
        """Return the n likeliest rows, which index `task.hypothesis_names`."""
        return [int(row) for row in self.posterior.likeliest(check.integer("n", n))]


def _entropy(probability: Floats | float) -> Floats:
    bits: Floats = (entr(probability) + entr(1 - probability)) / np.log(2)
    return bits
