"""A slate agent before real visitors."""

import copy
import threading
from collections.abc import Iterable
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
from gymnasium import spaces
from numpy.typing import ArrayLike

from .. import _checks as check
from .._agent import Agent
from .._building.agents import recipe_of
from .._errors import InputError, at
from .._types import Observation
from ..data.columns.ratings import id_positions
from ..data.loading import Data, load
from ..envs.base import checked_action
from ..envs.slates.audience import everybody_known
from ..envs.slates.state import VisitorState
from ..envs.slates.task import SlateTask, task_fields
from .history import History
from .reading import Log
from .recording import explored


class Recommender:
    """Serves visitors in the ids of your data, and keeps a log. Safe to call from several threads.

    The log is its only state: the agent learns a visitor anew from their rows at each call.

    Args:
        data: a path, a `Catalogue` or a DataFrame. Everybody in it is a known person.
        agent: a slate agent, in any form that `compare` takes.
        k: the length of a slate. 5 by default.
        n_items: with ratings, recommend among so many, the most rated. None is all.
        learned_topics: replace the data's topics with so many, found in its likes.
        click_model: "independent" or "cascade".
        attention: the chance that each position is looked at, or a number a for 1, a, a², ...
        explore: at each position, the chance of a uniform draw. `evaluate` needs some.
        repeat: whether a visitor may be shown an item again.
        log: an earlier log to go on from.
        seed: of the agent and the exploration.

    >>> from subenv.data import synthetic_films
    >>> shop = Recommender(synthetic_films(), "MostPopular", k=3)
    >>> slate = shop.recommend("ann")
    >>> shop.feedback("ann", slate, clicked=[slate[2]])
    >>> shop.log["click"].tolist(), set(slate) & set(shop.recommend("ann"))
    ([0, 0, 1], set())
    """

    def __init__(
        self,
        data: Data,
        agent: Any = "LookalikeCoverage",
        *,
        k: int | None = None,
        n_items: int | None = 1000,
        learned_topics: int | None = None,
        click_model: str = "independent",
        attention: ArrayLike | None = None,
        explore: float = 0.0,
        repeat: bool = False,
        log: Log | None = None,
        seed: int | None = None,
    ) -> None:
        self._explore, self._repeat = (
            check.number("explore", explore, 0, 1),
            check.flag("repeat", repeat),
        )
        self._catalogue = catalogue = load(data)
        audience = everybody_known(catalogue, n_items, 1, learned_topics)
        available = spaces.MultiBinary(len(audience.topics))
        self._task = SlateTask(
            **task_fields(audience, k, 10**9, click_model, attention, available=available)
        )
        self._find = id_positions(catalogue.ids)
        self._places = [self._find(id_) for id_ in audience.item_ids]
        self._served = np.full(len(catalogue), -1)
        """For each item of the catalogue, its place in the task, or -1."""
        self._served[self._places] = np.arange(len(self._places))
        self._agent = self._checked(agent, seed)
        self._history, self._lock = History(catalogue.ids, self._place, log), threading.Lock()
        start = [int(check.generator(seed).integers(2**62)), len(self._history.items)]
        self._rng = np.random.default_rng(start)  # a restart must not draw the same again

    @property
    def log(self) -> pd.DataFrame:
        """A copy of all that was shown and clicked, as a slate log."""
        with self._lock:
            return self._history.frame()

    def recommend(
        self, user: Any, exclude: Iterable[Any] = (), *, repeat: bool | None = None
    ) -> list[Any]:
        """Return k ids, or fewer if no more are left, and write them to the log with no clicks."""
        user = _checked_user(user)
        excluded = self._served[self._places_of("exclude", exclude)]
        repeat = self._repeat if repeat is None else check.flag("repeat", repeat)
        with self._lock:
            agent, observation = self._having_met(user, repeat)
            observation["available"][excluded[excluded >= 0]] = 0
            available = observation["available"].astype(bool)
            planned = checked_action(self._task.action_space, agent.act(observation))
            others = np.flatnonzero(available)[: self._task.k]  # for an agent that ignores the mask
            plan = [item for item in dict.fromkeys([*planned, *others]) if available[item]]
            items, chances = explored(
                np.array(plan[: self._task.k]), available, self._explore, self._rng
            )
            if items:
                self._history.add(user, [self._places[item] for item in items], chances)
        return [self._task.item_ids[item] for item in items]

    def feedback(self, user: Any, slate: Iterable[Any], clicked: Iterable[Any] = ()) -> None:
        """Mark clicks on the visitor's latest such slate. One that is not in the log is added."""
        items, wanted = self._places_of("slate", slate), set(self._places_of("clicked", clicked))
        if stray := wanted - set(items):
            id_ = check.shown(self._catalogue.ids[min(stray)])
            raise InputError(f"the item {id_} was clicked, but is not in the slate")
        if len(set(items)) < len(items):
            raise InputError("the slate has an item twice")
        with self._lock:
            history = self._history
            earlier = reversed(history.of(user := _checked_user(user)))
            rows = next((r for r in earlier if [history.items[row] for row in r] == items), None)
            if rows is None and items:
                rows = history.add(user, items, [np.nan] * len(items))
            for row in rows or ():
                history.clicks[row] |= history.items[row] in wanted

    def _having_met(self, user: Any, repeat: bool) -> tuple[Agent, Observation]:
        """Take the agent through a visitor's slates, as `SlateReplay-v0` would."""
        agent, task, history = self._agent, self._task, self._history
        if _is_stateful(agent):
            agent = copy.deepcopy(agent, {id(agent.rng): agent.rng})
        visitor = VisitorState(task, 1, spends=not repeat)
        everything = {"available": np.ones(task.n_items, np.int8)}
        agent.reset(everything | visitor.observation(0), {})
        for rows in history.of(user):
            items = self._served[[history.items[row] for row in rows]]
            clicks = np.array([history.clicks[row] for row in rows], float)
            kept = items >= 0
            if (examined := task.examined(clicks)) < len(items) and not kept[examined - 1]:
                kept[examined:] = False  # the agent will not see the click at which they left
            for start in range(0, int(kept.sum()), task.k):
                slate, answer = (part[kept][start : start + task.k] for part in (items, clicks))
                visitor.show_one(slate)
                visitor.record_one(answer)
                observation = everything | visitor.observation(0) | {"clicks": answer}
                agent.observe(slate, observation, float(answer.sum()), {})
        return agent, everything | visitor.observation(0)

    def _checked(self, given: Any, seed: int | None) -> Agent:
        recipe, task = recipe_of(given), self._task
        name = getattr(recipe.kind, "__name__", "this agent")
        with at(f"{name} cannot serve visitors from {self._catalogue.source}"):
            if recipe.needs_oracle:
                raise InputError("it needs the oracle, and nobody knows a real visitor's tastes")
            agent = recipe.kind(task, seed=seed, **recipe.options)
            trial = copy.deepcopy(agent) if _is_stateful(agent) else agent
            trial.reset(observation := VisitorState(task, 1, spends=True).observation(0), {})
            trial.observe(np.arange(task.k), observation, 0.0, {})
        return agent

    def _places_of(self, name: str, ids: Any) -> list[int]:
        given = ids.tolist() if isinstance(ids, pd.Series) else () if ids is None else ids
        return [self._place(id_) for id_ in check.listed(name, given, "item ids")]

    def _place(self, id_: Any) -> int:
        if (place := self._find(id_)) < 0:
            raise InputError(f"{self._catalogue.source} has no item with the id {check.shown(id_)}")
        return place


def _is_stateful(agent: Agent) -> bool:
    """Tell a user's own agent, whose reset may not forget everything."""
    return not type(agent).__module__.startswith("subenv_agents.")


def _checked_user(user: Any) -> Any:
    if not isinstance(user, str | int | np.integer | UUID) or user == "":
        raise InputError(f"a visitor's id must be text or a whole number, not {check.shown(user)}")
    return str(user) if isinstance(user, str | UUID) else int(user)
