"""The `Recommender`, which serves a slate agent to real users and logs their feedback."""

import os
import secrets
from collections.abc import Iterable
from itertools import compress
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._agent_building.spec import agent_spec_of
from .._utils import checks as check
from .._utils.errors import InputError, warn
from .._utils.pickling import Restorable
from .._utils.types import Bools, Ints
from ..data.files.sheet import as_text
from ..data.loading import Data, load
from ..envs.base import checked_action
from ..envs.slates.instances.instance import CandidateConfig
from ..impressions.reading import Log
from ..impressions.store import Impression, ImpressionStore, storable_id
from ..logs.recording import explored
from .agent_setup import AgentSetup
from .feedback_matching import FeedbackMatcher
from .item_index import OwnRatings, warn_of_row_numbers
from .log_import import read_earlier_log
from .sessions import SessionCache, UserSession, has_shared_model
from .trainer import STEPS_AFTER_FORGET, IncrementalTrainer

_FIRST_IDS = range(10**14, 9 * 10**14)
"""Where a process may start its impression ids. Spreadsheets and JavaScript keep 15 digits."""


class Slate(list[Any]):
    """A list of item ids. Its `id` names this impression, and is None if the list is empty."""

    id: int | None = None


class Recommender(Restorable):
    """A recommender that serves users in your data's ids. Its log is its only state.

    Several threads may call it, and several processes may share a store.

    Args:
        data: a path, a `Catalogue` or a DataFrame.
        agent: a slate agent, in any form that `compare` takes.
        k: the length of a slate. 5 by default.
        n_items: with ratings, the agent chooses among so many, the most rated. None is all.
        min_ratings: that a user in the data needs for the agent to learn from them.
        learned_topics: replace the data's topics with so many, found in its likes.
        known_visitors: warm-start a user whose id is in the data from their own ratings.
        click_model: "independent" or "cascade".
        attention: each position's examination probability, or a number a for $1, a, a², ...$
        explore: at each position, the probability of a uniform draw. `evaluate` needs some.
        repeat: whether a user may be shown an item again.
        store: a SQLite file for the log, which is made if it is missing. Without it, or with
            ":memory:", all is in memory.
        log: an earlier log to go on from. A store must be empty to take it.
        seed: of the agent and the exploration. Processes that join a store each draw their own.

    >>> from subenv.data import synthetic_films
    >>> recommender = Recommender(synthetic_films(), "MostPopular", k=3)
    >>> slate = recommender.recommend("ann")
    >>> recommender.feedback("ann", slate.id, clicked=[slate[2]])
    >>> recommender.log["click"].tolist(), set(slate) & set(recommender.recommend("ann"))
    ([0, 0, 1], set())
    """

    def __init__(
        self,
        data: Data,
        agent: Any = "LookalikeCoverage",
        *,
        k: int | None = None,
        n_items: int | None = 1000,
        min_ratings: int = 1,
        learned_topics: int | None = None,
        known_visitors: bool = False,
        click_model: str = "independent",
        attention: ArrayLike | None = None,
        explore: float = 0.0,
        repeat: bool = False,
        store: str | os.PathLike[str] | None = None,
        log: Log | None = None,
        seed: int | None = None,
    ) -> None:
        self._explore = check.number("explore", explore, 0, 1)
        self._repeat = check.flag("repeat", repeat)
        self._has_warned = False
        if store is not None and not (isinstance(store, str | os.PathLike) and os.fspath(store)):
            raise InputError(f"store must be the path of a file, not {check.short_repr(store)}")
        spec = agent_spec_of(agent)
        catalogue = load(data)
        candidates = CandidateConfig(n_items, learned_topics)
        ratings = OwnRatings(catalogue) if check.flag("known_visitors", known_visitors) else None
        setup = AgentSetup(
            spec, catalogue, candidates, min_ratings, k, click_model, attention, self._explore, seed
        )
        self._task, self._item_index, built = setup.build()
        self._sessions = SessionCache(built, self._item_index, ratings)
        earlier = read_earlier_log(log, self._item_index)
        self._store = ImpressionStore(store)
        if len(earlier):
            self._store.import_log(earlier)
        entropy = [int(check.generator(seed).integers(2**62)), len(earlier)]
        self._rng = np.random.default_rng(entropy)  # a restart must not draw the same again
        if self._store.path is not None:
            warn_of_row_numbers(catalogue)
        self._process = os.getpid() if self._store.is_new else None
        self._last_id = _first_id()
        self._trainer = self._new_trainer()

    def _new_trainer(self) -> IncrementalTrainer | None:
        if not has_shared_model(self._sessions.agent):
            return None
        return IncrementalTrainer(self._sessions, self._item_index, self._store)

    @property
    def caught_up(self) -> bool:
        """Whether the agent has learned from every row of the log, and from none that is deleted.

        If not, a thread is at work on it. It is always true of an agent that learns only from the
        user whom it serves.
        """
        return self._trainer is None or self._trainer.catch_up()

    @property
    def log(self) -> pd.DataFrame:
        """A copy of the log: all impressions, their clicks, and explicit feedback (`told`)."""
        return self._store.frame()

    def recommend(
        self,
        user: Any,
        exclude: Iterable[Any] = (),
        *,
        among: Iterable[Any] | None = None,
        repeat: bool | None = None,
    ) -> Slate:
        """Return k ids, or fewer if no more are left, and log them. The list has an `id`.

        `among` names the items that may be shown, and `exclude` some that may not.
        """
        user = _checked_user(user)
        store = self._store
        allowed = self._allowed(user, exclude, among)
        repeat = self._repeat if repeat is None else check.flag("repeat", repeat)
        with store.lock:
            self._reseed_in_new_process()
            if self._trainer:
                self._trainer.catch_up()
            while True:
                session, latest = self._sessions.session_of(store, user, repeat)
                indices, propensities = self._choose(session, allowed, among is not None)
                slate = Slate(self._item_index.catalogue.ids[index] for index in indices)
                if not slate:
                    return slate
                with store.writing():
                    if store.latest_number(user) == latest:  # or another process has served them
                        slate.id = self._new_id()
                        clicks = [0] * len(slate)
                        store.add(user, Impression(0, slate.id, False, slate, clicks), propensities)
                        return slate

    def feedback(self, user: Any, slate: Any, clicked: Iterable[Any] = ()) -> None:
        """Mark clicks on an impression: its id, or the list that `recommend` returned.

        Any other list means the user's latest such slate, or a part of their latest. One that
        was never shown is logged as explicit feedback, marked `told`.
        """
        user = _checked_user(user)
        item_index = self._item_index
        is_id = isinstance(slate, str | int | float | np.integer)
        impression_id = slate if is_id else getattr(slate, "id", None)
        items = [] if is_id else item_index.listed("slate", slate)
        clicked_ids = item_index.listed("clicked", clicked)
        if len(set(map(item_index.key, items))) < len(items):
            raise InputError("the slate has an item twice")
        with self._store.writing():
            self._reseed_in_new_process()
            impression = FeedbackMatcher(self._store, item_index, user, items).find(impression_id)
            if impression is None and is_id:
                raise InputError(
                    f"{check.short_repr(user)} had no impression with the id "
                    f"{check.short_repr(slate)}"
                )
            shown = items if impression is None else impression.items
            positions = self._clicked_positions(clicked_ids, shown, named=items or shown)
            if impression is not None:
                self._store.click(user, impression, positions)
            elif items:
                clicks = [int(position in positions) for position in range(len(items))]
                self._add_explicit(user, item_index.own_ids("slate", items), clicks)

    def remember(self, user: Any, liked: Iterable[Any] = (), disliked: Iterable[Any] = ()) -> None:
        """Learn what a user thinks of items. The rows are explicit feedback, marked `told`.

        A dislike withdraws their earlier clicks on the item from the agent. The log keeps those.
        """
        user = _checked_user(user)
        likes = dict.fromkeys(self._item_index.own_ids("liked", liked), 1)
        dislikes = dict.fromkeys(self._item_index.own_ids("disliked", disliked), 0)
        for id_ in likes:
            if id_ in dislikes:
                raise InputError(f"the item {check.short_repr(id_)} is both liked and disliked")
        with self._store.writing():
            self._reseed_in_new_process()
            earlier = self._replaceable_opinions(user, dislikes)
            for id_, click in (likes | dislikes).items():  # one by one: they had no positions
                opinion = earlier.get(self._item_index.key(id_))
                if opinion is None:
                    self._add_explicit(user, [id_], [click])
                elif click:
                    self._store.click(user, opinion, [0])
                elif opinion.clicks[0]:
                    self._store.unclick(user, opinion)

    def forget(self, user: Any) -> None:
        """Delete all of a user's rows."""
        with self._store.lock:
            self._store.forget(_checked_user(user))
            self._sessions.clear()
        if self._trainer:
            self._trainer.catch_up(STEPS_AFTER_FORGET)

    def _clicked_positions(
        self, clicked: list[Any], shown: list[Any], named: list[Any]
    ) -> list[int]:
        """Return where the clicked items were shown. Each must be among the named ones."""
        key = self._item_index.key
        named_keys = set(map(key, named))
        for id_ in clicked:
            if key(id_) not in named_keys:
                raise InputError(
                    f"the item {check.short_repr(id_)} was clicked, but is not in the slate"
                )
        shown_keys = list(map(key, shown))
        return sorted({shown_keys.index(key(id_)) for id_ in clicked})

    def _replaceable_opinions(
        self, user: Any, disliked: Iterable[Any]
    ) -> dict[int | str, Impression]:
        """Return, by item key, the user's likes and dislikes that can be changed in their row.

        A new dislike must come after every click on its item, so it cannot reuse an earlier row.
        """
        key = self._item_index.key
        disliked_keys = set(map(key, disliked))
        opinions: dict[int | str, Impression] = {}
        for row in self._store.of(user):
            if row.is_opinion:
                opinions[key(row.items[0])] = row
                continue
            for id_ in compress(row.items, row.clicks):
                if key(id_) in disliked_keys:
                    opinions.pop(key(id_), None)
        return opinions

    def _add_explicit(self, user: Any, ids: list[Any], clicks: list[int]) -> None:
        self._store.add(user, Impression(0, self._new_id(), True, ids, clicks))

    def _allowed(self, user: Any, exclude: Any, among: Any) -> Bools | None:
        item_index = self._item_index
        excluded = item_index.listed("exclude", exclude)
        candidates = None if among is None else item_index.listed("among", among)
        # The messages name none of the given ids, so that Python shows each only once.
        if candidates and item_index.knows_none(candidates):
            warn(f"among has no item of {self._data_and_an_id()}, so the slate is empty")
        if item_index.knows_none(excluded) and not self._was_shown_any(user, excluded):
            warn(f"exclude has no item of {self._data_and_an_id()}, so nothing is excluded")
        return item_index.allowed(excluded, candidates)

    def _data_and_an_id(self) -> str:
        catalogue = self._item_index.catalogue
        return f"{catalogue.source}, whose ids are like {check.short_repr(catalogue.ids[0])}"

    def _was_shown_any(self, user: Any, ids: list[Any]) -> bool:
        """Such ids are real, though the data has since lost their items."""
        shown = {as_text(id_) for row in self._store.of(user) for id_ in row.items}
        return not shown.isdisjoint(map(as_text, ids))

    def _choose(
        self, session: UserSession, allowed: Bools | None, is_limited: bool
    ) -> tuple[list[int], list[float]]:
        """Return a slate, as catalogue indices, and each item's propensity."""
        catalogue_indices = self._item_index.catalogue_indices
        observation = session.observation()
        if allowed is not None:
            allowed_in_task = allowed[catalogue_indices]
            observation["available"] &= allowed_in_task
            is_limited |= not allowed_in_task.all()
        available = observation["available"].astype(bool)
        plan = self._plan(session.agent.act(observation), available)
        items, propensities = explored(plan, available, self._explore, self._rng)
        fallback = []
        if allowed is not None and is_limited and len(items) < self._task.k:
            fallback = self._fallback_items(session, allowed, self._task.k - len(items))
        return catalogue_indices[items].tolist() + fallback, propensities + [1.0] * len(fallback)

    def _plan(self, action: Any, available: Bools) -> Ints:
        """Return the agent's slate. If it ignores the mask, available items fill the gaps."""
        k = self._task.k
        chosen = checked_action(self._task.action_space, action).tolist()
        fillers = np.flatnonzero(available)[:k].tolist()
        plan = [item for item in dict.fromkeys(chosen + fillers) if available[item]]
        return np.array(plan[:k])

    def _fallback_items(self, session: UserSession, allowed: Bools, count: int) -> list[int]:
        fallback = self._item_index.fallback_items(allowed, session.shown_outside_task, count)
        if fallback and not self._has_warned:
            self._has_warned = True
            warn(
                f"too few of the allowed items are among the {self._task.n_items:,} that the agent "
                "knows, so slates are filled with the best liked of the others. Raise n_items, "
                "or give None"
            )
        return fallback

    def _new_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def _reseed_in_new_process(self) -> None:
        """Give a process that has joined others random draws and impression ids of its own."""
        if self._process == os.getpid():
            return
        self._process = os.getpid()
        self._last_id = _first_id()
        self._rng, self._sessions.agent.rng = np.random.default_rng(self._last_id).spawn(2)
        self._sessions.clear()

    def __getstate__(self) -> dict[str, Any]:
        keeps_its_seed = self._store.path is None and self._process is not None
        return vars(self) | {"_process": keeps_its_seed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A copy in memory goes on as the original would. One with a store joins it."""
        super().__setstate__(state)
        self._process = os.getpid() if state["_process"] else None
        self._last_id = _first_id()
        self._trainer = self._trainer or self._new_trainer()  # 0.3.0 had none for a function


def _first_id() -> int:
    """Each process counts on from a random start."""
    return _FIRST_IDS.start + secrets.randbelow(_FIRST_IDS.stop - _FIRST_IDS.start)


def _checked_user(user: Any) -> int | str:
    is_id = isinstance(user, str | int | np.integer | UUID) and not isinstance(user, bool)
    if not is_id or not as_text(user):
        raise InputError(
            f"user must be an id, as text or a whole number, not {check.short_repr(user)}"
        )
    if "\0" in str(user):
        raise InputError(f"the id {user!a} has a null character, which a log cannot hold")
    return storable_id(str(user) if isinstance(user, UUID) else user) or 0
