"""A conversation as a choice between recommending and a few good questions."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces
from scipy.special import entr

from .._utils import checks as check
from .._utils.errors import InputError
from .._utils.types import Bools, Info, Ints, Observation
from ..envs.base import checked_action
from ..envs.conversation.belief import Belief
from ..envs.conversation.task import ConversationTask
from .vector_checks import refuse_vector

_GROUPS = 4
"""Of k items each, whose mass is observed."""
_MOST_CANDIDATES = 100
_MOST_BITS = 32.0


class CandidateActions(
    gym.Wrapper[Observation, Any, Observation, Any], gym.utils.RecordConstructorArgs
):
    """A wrapper that makes a conversation `Discrete`, with an observation of one size for any data.

    Action 0 recommends the likeliest k items, and action j asks the j-th most informative
    question, so 1 is the question of `InformationGain`. If there are fewer questions, `action_mask`
    and `action_masks()` forbid the rest, which recommend.

    The observation also has `turn`, from 0 at the first to 1 at the last; the posterior's `entropy`
    in bits; the `mass` of its first four groups of k items; and each question's `information`.

    Args:
        env: `Conversation-v0`.
        n: the number of questions to choose from.

    >>> env = CandidateActions(gym.make("subenv/Conversation-v0"), n=3)
    >>> observation, _ = env.reset(seed=0)
    >>> int(env.action_space.n), observation["information"].shape
    (4, (3,))
    """

    def __init__(self, env: gym.Env[Observation, Any], n: int = 8) -> None:
        refuse_vector(env, "CandidateActions")
        gym.utils.RecordConstructorArgs.__init__(self, n=n)
        super().__init__(env)
        task = getattr(env.unwrapped, "task", None)
        if not isinstance(task, ConversationTask) or env.action_space != task.action_space:
            raise InputError(f"CandidateActions needs Conversation-v0, not {env}")
        n = check.integer("n", n, 1, _MOST_CANDIDATES)
        self.action_space = spaces.Discrete(n + 1)
        self.observation_space = _candidate_space(n)
        self._viewer = CandidateViewer(task, n)
        self._view: CandidateView | None = None

    def reset(
        self, *, seed: int | None = None, options: Info | None = None
    ) -> tuple[Observation, Info]:
        transcript, info = self.env.reset(seed=seed, options=options)
        self._view = self._viewer.view(transcript)
        return self._view.observation, info

    def step(self, action: Any) -> tuple[Observation, Any, bool, bool, Info]:
        if self._view is None:
            raise gym.error.ResetNeeded("no episode is running: call reset() first")
        chosen = self._viewer.action(self._view, checked_action(self.action_space, action))
        transcript, reward, terminated, truncated, info = self.env.step(chosen)
        self._view = self._viewer.view(transcript)
        return self._view.observation, reward, terminated, truncated, info

    def action_masks(self) -> Bools:
        """Mark the actions that exist in this turn, as MaskablePPO asks."""
        n_questions = len(self._view.questions) if self._view else 0
        return np.arange(self._viewer.n + 1) <= n_questions


class CandidateView(NamedTuple):
    """What a policy sees of one turn, and what its actions then stand for."""

    observation: Observation
    likeliest: Ints
    questions: list[list[int]]


class CandidateViewer:
    """Turns a transcript into a `CandidateView`, for the wrapper and for `TrainedPolicy`."""

    def __init__(self, task: ConversationTask, n: int) -> None:
        self.n = n
        self._task = task
        self._belief = Belief(task, task.error, task.unknown)

    def view(self, transcript: Observation) -> CandidateView:
        task = self._task
        belief = self._belief
        belief.follow(transcript)
        weights = belief.posterior.weights
        leaders = belief.likeliest(_GROUPS * task.k)
        mass = np.bincount(np.arange(len(leaders)) // task.k, weights[leaders], _GROUPS)
        questions = belief.questions(self.n)
        information = np.zeros(self.n, np.float32)
        information[: len(questions)] = [question.information for question in questions]
        entropy = entr(weights[weights > 0]).sum() / np.log(2)
        observation = {
            "action_mask": (np.arange(self.n + 1) <= len(questions)).astype(np.int8),
            "entropy": np.array([max(entropy, 0.0)], np.float32),
            "information": information,
            "mass": np.minimum(mass, 1.0).astype(np.float32),
            "turn": np.array([min(belief.turn / max(task.max_turns - 1, 1), 1.0)], np.float32),
        }
        return CandidateView(observation, leaders[: task.k], [q.attributes for q in questions])

    def action(self, view: CandidateView, choice: int) -> Ints:
        if 1 <= choice <= len(view.questions):
            return self._task.ask(view.questions[choice - 1])
        return self._task.recommend(view.likeliest)


def _candidate_space(n: int) -> spaces.Dict:
    return spaces.Dict(
        action_mask=spaces.MultiBinary(n + 1),
        entropy=spaces.Box(0.0, _MOST_BITS, (1,), np.float32),
        information=spaces.Box(0.0, _MOST_BITS, (n,), np.float32),
        mass=spaces.Box(0.0, 1.0, (_GROUPS,), np.float32),
        turn=spaces.Box(0.0, 1.0, (1,), np.float32),
    )
