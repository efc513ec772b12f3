"""The base class of the no-regret learners, and the kernels that they share."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from subenv import InputError
from subenv._utils import checks as check
from subenv._utils.jit import kernel
from subenv._utils.pandas_alignment import aligned
from subenv._utils.types import Floats, Ints, Seed


class Learner(ABC):
    """Independent copies of one learning rule, held in one array with a row for each copy.

    A subclass sets `feedback`, makes its arrays in `start`, and writes `learn`.

    Attributes:
        feedback: "full" if it sees every choice's loss, or "bandit" if only that of its draw.
        probabilities: (copies, choices), uniform at first.
        drawn: each copy's last draw.
        rounds: how many updates each copy has had.

    Args:
        n_choices: N, the number of actions.
        copies: how many independent learners.
        horizon: T, the number of rounds, if it is known.
        seed: of the draws.

    >>> from subenv_agents.learners import Hedge
    >>> learner = Hedge(2, eta=np.log(3), seed=0)
    >>> learner.update([0.0, 1.0])
    >>> learner.probabilities
    array([[0.75, 0.25]])
    """

    feedback: ClassVar[str] = "full"

    def __init__(
        self, n_choices: int, *, copies: int = 1, horizon: int | None = None, seed: Seed = None
    ) -> None:
        self.n_choices = check.integer("n_choices", n_choices)
        self.copies = check.integer("copies", copies)
        check.product(n_choices=self.n_choices, copies=self.copies)
        self.horizon = None if horizon is None else check.integer("horizon", horizon)
        self.rng = check.generator(seed)
        self.probabilities = np.full((self.copies, self.n_choices), 1 / self.n_choices)
        self.drawn = np.zeros(0, np.int64)
        self.rounds = np.zeros(self.copies, np.int64)
        self.start()

    def start(self) -> None:  # noqa: B027
        """Make the arrays that the rule keeps."""

    def draw(self, context: Any = None) -> Ints:
        """Return a choice for each copy."""
        self.drawn = _draw(self.probabilities, self.rng.random(self.copies))
        return self.drawn.copy()

    def update(self, losses: ArrayLike) -> None:
        """Charge the first m copies, and let the others sit this round out.

        With full feedback `losses` has shape (m, choices). With bandit feedback it has shape (m,),
        and holds the losses of the last draws. For m = 1 that axis may be left out.
        """
        each = (self.n_choices,) if self.feedback == "full" else ()
        try:
            given = losses if type(losses) is np.ndarray else aligned("losses", losses)
            losses = np.array(given, float, order="C", ndmin=1 + len(each), copy=None)
        except (TypeError, ValueError) as error:
            raise InputError(f"losses must be a regular array of numbers: {error}") from None
        if losses.shape[1:] != each or len(losses) > self.copies:
            raise InputError(
                f"losses has shape {losses.shape}, but a learner with {self.feedback} feedback "
                f"takes {(self.copies, *each)}, or fewer rows"
            )
        if self.feedback == "bandit" and not len(self.drawn):
            raise InputError("a bandit learner is charged for its draw: call draw() first")
        if not _count_if_valid(losses, self.rounds):
            raise InputError("every loss must be a number from 0 to 1, and not NaN")
        self.learn(losses)
        self.drawn = self.drawn[:0]

    @abstractmethod
    def learn(self, losses: Floats) -> None:
        """Set `probabilities[: len(losses)]`. `rounds` already counts this round."""


@kernel
def exponential_weights(scores: Floats, rate: float, p: Floats) -> None:
    """Set p ∝ exp(rate · scores). The largest exponent is shifted to 0, so none overflows."""
    extreme = scores.max() if rate > 0 else scores.min()
    for i, score in enumerate(scores):
        p[i] = 1.0 if score == extreme else np.exp(rate * (score - extreme))
    p /= p.sum()


@kernel
def expectation(p: Floats, values: Floats) -> float:
    """Return p·values, exactly so where all values are equal."""
    excess = 0.0
    for i in range(len(p)):
        excess += p[i] * (values[i] - values[0])
    return float(values[0] + excess)


@kernel
def _draw(probabilities: Floats, uniforms: Floats) -> Ints:
    drawn = np.zeros(len(uniforms), np.int64)
    for copy, left in enumerate(uniforms):
        for choice, probability in enumerate(probabilities[copy]):
            if probability > 0:
                drawn[copy] = choice
                left -= probability
                if left < 0:
                    break
    return drawn


@kernel
def _count_if_valid(losses: Floats, rounds: Ints) -> bool:
    valid = True
    for loss in losses.ravel():
        valid &= bool((loss >= 0.0) & (loss <= 1.0))
    if valid:
        for copy in range(len(losses)):
            rounds[copy] += 1
    return valid
