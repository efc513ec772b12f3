"""The two rule-based baselines of conversational recommendation (Lei et al. 2020)."""

import numpy as np

from subenv._utils.types import Ints, Observation, Seed
from subenv.envs import CONVERSATION
from subenv.envs.conversation.belief import Belief
from subenv.envs.conversation.task import ConversationTask, attributes_in, ranks_of
from subenv.envs.posterior import greatest

from ..base import BuiltIn


class _Baseline(BuiltIn):
    """An agent that takes every answer as true."""

    family = CONVERSATION
    task: ConversationTask

    def __init__(self, task: ConversationTask, seed: Seed = None) -> None:
        super().__init__(task, seed)
        self._belief = Belief(task, error=0.0, unknown=0.0)


class AlwaysRecommend(_Baseline):
    """The field's "Abs Greedy": recommends the likeliest items in every turn, and never asks.

    It is a baseline of Lei et al. (2020), with no bound. Of the items that fit the opening and were
    not refused, it takes the k of greatest $prior(x) / (the number of values of x)$, or of greatest
    prior where there is no opening.
    """

    def act(self, observation: Observation) -> Ints:
        self._belief.follow(observation)
        return self.task.recommend(self._belief.likeliest(self.task.k))


class MaxEntropy(_Baseline):
    """The field's "Max Entropy": asks what splits the candidates most evenly, or recommends.

    It is a baseline of Lei et al. (2020), with no bound. Its candidates C contradict the fewest
    answers. With probability $min(1, k / |C|)$, and in the last turn, it recommends the k of
    greatest prior. Otherwise it asks about the attribute whose share of C is nearest one half, and
    fills the menu with the next such attributes of that column.

    It is stronger than the published one, whose candidates a "no" does not narrow.
    """

    def act(self, observation: Observation) -> Ints:
        task = self.task
        self._belief.follow(observation)
        is_candidate = self._belief.posterior.weights > 0
        candidates = np.flatnonzero(is_candidate)
        is_last_turn = self._belief.turn >= task.max_turns - 1
        if not is_last_turn and self.rng.random() * len(candidates) >= task.k:
            menu = self._most_even(candidates)
            if len(menu):
                return task.ask(menu)
        scores = np.where(is_candidate, task.prior, -1.0)
        return task.recommend(greatest(scores, task.k, ranks_of(task), 0.0, 0.0))

    def _most_even(self, candidates: Ints) -> Ints:
        attributes = attributes_in(self.task)
        holders = attributes.table[candidates].sum(axis=0)
        rarer_side = np.minimum(holders, len(candidates) - holders)
        rarer_side[self._belief.shown] = 0
        column = attributes.column_of[rarer_side.argmax()]
        own = np.flatnonzero((attributes.column_of == column) & (rarer_side > 0))
        return own[np.argsort(-rarer_side[own], kind="stable")[: self.task.choices]]
