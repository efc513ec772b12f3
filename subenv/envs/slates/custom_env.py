"""`Slates-v0`: slates for a custom simulated user."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium import spaces

from ..._user_code.finding import named_object
from ..._utils import checks as check
from ..._utils.errors import InputError, at
from ..._utils.text import format_number, pluralise
from ..._utils.types import Bools, Floats, Ints, Observation
from ...data.loading import Data, load_or_synthetic
from ..base import Step
from ..custom_user import Person
from ..metrics import Curve, Exhibit, Metric, mean_total, single, total_by_round
from .base import CLICKS, FIRST, ROUNDS_STAYED, SlateEnvironment
from .features import NOTHING
from .instances.instance import CandidateConfig, everybody_known
from .task import SlateTask, task_fields
from .users.state import UserState

_APPETITE_DECAY = 0.9
_LEAST_APPETITE = 0.2


class Sated(Person):
    """The default user, with random topic preferences and an appetite that each click lowers."""

    def __init__(self, task: SlateTask, rng: np.random.Generator) -> None:
        super().__init__(task, rng)
        self.taste = rng.random(len(task.topic_names))
        self.appetite = 1.0

    def visit(self, slate: Ints) -> Bools:
        probabilities = self.appetite * self.task.features(slate) @ self.taste
        clicks: Bools = self.rng.random(len(slate)) < probabilities
        self.appetite *= _APPETITE_DECAY ** clicks.sum()
        self.left = self.appetite < _LEAST_APPETITE
        return clicks


@dataclass(frozen=True, kw_only=True, eq=False)
class CustomUserTask(SlateTask):
    """The task of `Slates-v0`."""

    def suits(self, click_model: str) -> bool:
        """A custom user's click model is unknown, so any agent may try."""
        return True


@dataclass
class CustomUserOracle:
    """The truth of `Slates-v0`: the object that simulates the current user."""

    person: Any = None
    user_id: int = 0


class CustomUserSlates(SlateEnvironment):
    """`Slates-v0`. A custom user, such as a subclass of `subenv.Person`, answers each slate.

    Their `visit` returns a number of at least 0 for each item. The reward here is their sum, and
    `clicks` marks those above 0. An item that was already shown earns 0, and `available` in the
    observation marks the others. A user who has `left` terminates the episode.

    Args:
        person: a callable `(task, rng)` that makes a user, or "file.py:Name". By default a
            synthetic user with random preferences, whose appetite falls with each click.
        data: gives the items, their topics and the known users. Synthetic films by default.
        min_ratings: that a user in the data needs to be known.
        rounds: the most visits of an episode.
        click_model: with "cascade", what lies below the first click is not examined, and earns 0.
        repeat: whether an item can earn again at a later visit.
        instance_seed: decides the synthetic films.
    """

    oracle: CustomUserOracle
    metrics = (
        Metric(
            "return",
            "a user",
            "higher",
            "the sum of a user's rewards, until they leave or the rounds run out",
            "rewards",
            mean_total,
            label="Return",
            says="earns {} from a user",
        ),
        CLICKS,
        ROUNDS_STAYED,
    )
    curves = (Curve("return", "visit", "a user's rewards so far", "rewards", total_by_round),)

    def __init__(
        self,
        *,
        person: Callable[[Any, np.random.Generator], Any] | str | None = None,
        data: Data | None = None,
        min_ratings: int = 20,
        n_items: int | None = 1000,
        learned_topics: int | None = None,
        k: int | None = None,
        rounds: int = 20,
        click_model: str = "independent",
        repeat: bool = False,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        person = Sated if person is None else person
        self._make = named_object(person, Path()) if isinstance(person, str) else person
        if not callable(self._make):
            raise InputError(
                "person must be a class or a function that makes one from (task, rng), not "
                f"{check.short_repr(person)}"
            )
        catalogue = load_or_synthetic(data, check.integer("instance_seed", instance_seed, 0))
        instance = everybody_known(catalogue, min_ratings, CandidateConfig(n_items, learned_topics))
        added: dict[str, Any] = {"available": spaces.MultiBinary(len(instance.topics))}
        task = CustomUserTask(**task_fields(instance, k, rounds, click_model, None, **added))
        space = _context_space(self._new_user(task, 0))
        if space is not None:
            fields = task_fields(instance, k, rounds, click_model, None, **added, context=space)
            task = CustomUserTask(**fields)
        super().__init__(task, instance, render_mode)
        self.source += "; simulated users"
        self._state = UserState(task, 1, tracks_shown=not check.flag("repeat", repeat))
        self._context_space = space
        self.oracle = CustomUserOracle()

    def _new_user(self, task: SlateTask, key: int) -> Any:
        person = self._make(task, np.random.default_rng(key))
        if not hasattr(person, "visit"):
            raise InputError(
                f"a custom user needs a method visit, but {check.short_repr(person)} has none"
            )
        return person

    def _clear_history(self) -> None:
        super()._clear_history()
        self._clicks: list[int] = []

    def _begin(self) -> Observation:
        key = int(self.np_random.integers(2**53))
        self.oracle.person = self._new_user(self.task, key)
        self.oracle.user_id = key
        self._state.begin(FIRST)
        self._clear_history()
        return self._observation(self._context())

    def _play(self, slate: Ints) -> Step:
        person = self.oracle.person
        state = self._state
        given = self._checked(person.visit(slate.copy()))
        context = self._context()
        state.show_one(slate)
        pairs = zip(given, state.last.items[0].tolist(), strict=True)
        amounts = [0.0 if item == NOTHING else amount for amount, item in pairs]
        clicks = np.sign(amounts)
        amounts = amounts[: self.task.examined(clicks)]
        state.record_one(clicks[: len(amounts)], self.task.attention)
        self._clicks.append(len(amounts) - amounts.count(0))
        left = bool(getattr(person, "left", False))
        return self._record_step(
            slate, [float(sum(amounts)), 0.0, 0.0], self._observation(context), left
        )

    def _observation(self, context: Observation) -> Observation:
        observation = self._state.observation(0) | context
        if self._state.available is None:
            observation["available"] = np.ones(self.task.n_items, np.int8)
        return observation

    def _checked(self, given: Any) -> list[float]:
        k = self.task.k
        values = given.tolist() if hasattr(given, "tolist") else given
        if type(values) is list and len(values) == k and all(map(_is_amount, values)):
            return list(map(float, values))  # quicker than the full check
        with at(f"{type(self.oracle.person).__name__}.visit returned {check.short_repr(values)}"):
            return list(check.array("the answer", values, {"items": k}))

    def _context(self) -> Observation:
        space = self._context_space
        if space is None:
            return {}
        person = self.oracle.person
        given = getattr(person, "context", None)
        with at(f"{type(person).__name__}.context is {check.short_repr(given)}"):
            values = check.array("it", given, {"numbers": space.shape[0]}, -np.inf)
            typed = values.astype(space.dtype)
            is_cut = typed.dtype.kind != "f" and (typed != values).any()
            if is_cut or not space.contains(typed):
                raise InputError(f"that is outside its context_space, {space}")
        return {"context": typed}

    def series(self) -> dict[str, Floats]:
        rewards = self._until_the_end(self._rounds()[0])
        stayed = len(self._clicks)
        return {
            "rewards": rewards,
            "clicks": np.array(self._clicks, float),
            **single(rounds_stayed=stayed),
        }

    def exhibits(self) -> list[Exhibit]:
        total = format_number(self._rounds()[0].sum())
        stay = pluralise(len(self._clicks), "visit")
        return [
            self._visits_exhibit(f"Their rewards came to {total} in {stay}.", "one user"),
            *super().exhibits(),
        ]


def _is_amount(value: object) -> bool:
    return isinstance(value, (float, int)) and 0 <= value <= check.HUGE


def _context_space(person: Any) -> spaces.Box | None:
    space = getattr(person, "context_space", None)
    if space is not None and not (isinstance(space, spaces.Box) and len(space.shape) == 1):
        raise InputError(f"{type(person).__name__}.context_space must be a 1-D Box, not {space}")
    return space
