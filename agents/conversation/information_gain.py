"""Bayesian experimental design for a conversation."""

from subenv._utils import checks as check
from subenv._utils.types import Floats, Ints, Observation, Seed
from subenv.envs import CONVERSATION
from subenv.envs.conversation.belief import Belief
from subenv.envs.conversation.policy import information_gain_action
from subenv.envs.conversation.task import ConversationTask
from subenv.envs.posterior import checked_error

from ..base import BuiltIn


class InformationGain(BuiltIn):
    """Asks the question of greatest mutual information, and recommends once it is sure enough.

    This is our own rule, and has no bound. It keeps the posterior
    $p(x) ∝ prior(x) Π P(answer | x)$, in which a refused item has 0. It recommends the likeliest k
    items if they hold `threshold` of it, if no question tells much, or in the last turn. Otherwise
    it asks

        $argmax_q H(R_q) - Σ_x p(x) H(R_q | x)$

    among one question for each column: the `choices` unshown values whose mass is nearest one
    half, or `choices` bands of even mass. After "don't know" it prefers other columns. It asks
    what the answers so far, taken as true, have settled only when nothing else is left.

    It is deterministic, and breaks ties by id.

    Args:
        threshold: the mass at which it recommends. By default min(0.4, 0.6 × the best question's
            bits), falling to 0 over the last six turns.
        error: the probability of a wrong answer that it reckons with. The task's by default.
        unknown: that of "don't know". The task's by default.
    """

    family = CONVERSATION
    task: ConversationTask

    def __init__(
        self,
        task: ConversationTask,
        seed: Seed = None,
        *,
        threshold: float | None = None,
        error: float | None = None,
        unknown: float | None = None,
    ) -> None:
        super().__init__(task, seed)
        self._threshold = None if threshold is None else check.number("threshold", threshold, 0, 1)
        error = task.error if error is None else checked_error(error)
        unknown = task.unknown if unknown is None else check.number("unknown", unknown, 0, 1)
        self._belief = Belief(task, error, unknown)

    def act(self, observation: Observation) -> Ints:
        self._belief.follow(observation)
        return information_gain_action(self._belief, self._threshold)

    def posterior(self, observation: Observation) -> Floats:
        """Return each item's probability of being the target."""
        self._belief.follow(observation)
        return self._belief.posterior.weights.copy()
