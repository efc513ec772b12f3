"""`SlateReplay-v0`: held-out users who click what they liked in the data."""

from dataclasses import replace
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.errors import InputError, at, warn
from ..._utils.text import pluralise
from ..._utils.types import Bools, Floats, Ints
from ...data.loading import Data, load, load_or_synthetic
from ...data.preferences import rated, rating_counts, ratings_of, whole_of
from ..metrics import Curve, Exhibit, Metric, by_episode, by_round, single
from .base import CLICKS, SimulatedUserEnvironment
from .instances.external_users import table_of, with_external_users
from .instances.instance import NO_USERS, CandidateConfig, SlateInstance, from_ratings
from .instances.splits import PARTS, checked_train_share, split_raters
from .oracle import SlateOracle
from .task import SlateTask, task_fields
from .users.attraction import ReplayAttraction
from .users.simulator import UserSimulator


class ReplayOracle(SlateOracle):
    """The oracle of a user with a fixed set of liked items."""

    @property
    def likes(self) -> Bools:
        """Whether the current user likes each item."""
        return np.asarray(self._simulator.attraction.likes_of(0))

    def greedy_slate(self, available: Bools | None = None) -> Ints:
        """Return a slate that starts with what they like and have not been shown."""
        not_shown = self._simulator.state.available[0] > 0
        rank = (self.likes & not_shown) + 2 * (not_shown if available is None else available)
        return np.argsort(-rank, kind="stable")[: self._simulator.task.k]


def share_of_items(episodes: list[Floats]) -> float:
    """Each episode has the number of items on offer, and then those that it showed."""
    return len(np.unique(np.concatenate([shown[1:] for shown in episodes]))) / float(episodes[0][0])


class LikesEnvironment(SimulatedUserEnvironment):
    """A slate environment whose users click each item that they like, once.

    Args:
        new_items: the share of the items whose ratings agents do not get. At 1 they get none.
    """

    oracle: ReplayOracle
    metrics: tuple[Metric, ...] = (
        CLICKS,
        Metric(
            "satisfied",
            "share of slates",
            "higher",
            "slates that got at least one click",
            label="Hit rate",
            says="gets a click on {} of its slates",
        ),
        Metric(
            "found",
            "share of likes",
            "higher",
            "of the items here that a user likes, those that they clicked; 0 if they like none",
            label="Recall",
            says="finds {} of a user's likes",
        ),
        Metric(
            "late_clicks",
            "a visit",
            "higher",
            "the clicks that one slate gets, from the last third of a run's users",
            "clicks",
            label="Clicks from the last users",
            says="earns {} clicks a visit from the last third of the users",
            last_share=1 / 3,
        ),
        Metric(
            "items_shown",
            "share of items",
            "higher",
            "of the items on offer, those that were shown to anybody in a run",
            "items",
            share_of_items,
            label="Catalogue coverage",
            says="shows {} of the items",
            is_by_user=False,
        ),
    )
    curves = (
        Curve("clicks", "visit", "clicks a visit", "clicks", by_round),
        Curve("clicks_by_person", "user", "clicks a visit", "clicks", by_episode),
    )
    _oracle_kind = ReplayOracle

    def series(self) -> dict[str, Floats]:
        clicks = self._rounds()[0]
        found = clicks.sum() / max(self.oracle.likes.sum(), 1)
        items = np.append(float(self.task.n_items), np.array(self._slates, float))
        return {
            "clicks": clicks,
            "satisfied": np.minimum(clicks, 1),
            "items": items,
            **single(found=found),
        }

    def _likes_exhibit(self, who: str | None = None) -> Exhibit:
        liked = int(self.oracle.likes.sum())
        n = pluralise(self.task.n_items, "item")
        return self._visits_exhibit(f"They like {liked:,} of these {n}.", who)


def no_repeat_task(
    instance: SlateInstance,
    k: int | None,
    rounds: int,
    click_model: str,
    attention: Any,
    n_in_data: int,
) -> SlateTask:
    """Return a task in which no item is shown twice, if there are enough items for that."""
    n = len(instance.topics)
    available = spaces.MultiBinary(n)
    task = SlateTask(
        **task_fields(instance, k, rounds, click_model, attention, available=available)
    )
    needed = task.rounds * task.k
    if needed > n:
        more = ", or raise n_items" if n < n_in_data else ""
        raise InputError(
            f"rounds × k is {needed:,}, but there are only {n:,} items, and none is shown "
            f"twice. Lower rounds to {n // task.k:,}, or lower k{more}"
        )
    return task


class SlateReplay(LikesEnvironment):
    """`SlateReplay-v0`. A held-out user clicks an item if they liked it in the data, and it is new.

    By default, to like is to rate at or above one's own mean. An item earns nothing once it has
    been shown, except below a cascade's click. The observation also has `available`, which marks
    the items not yet shown.

    Args:
        strangers: a second data set, which gives the likes of the held-out users. All that agents
            know still comes from `data`, as do the users to train on.
        unrated: an item that the user did not rate is "disliked", or is "hidden" from them.
        people: the users to evaluate on: the "test", "validation", "train" or "known" part.
            "strangers" is the held-out users, the first two together. With `new_items=1`, "all" is
            every user.
    """

    _caveats: tuple[str, ...] = ()

    def __init__(
        self,
        *,
        data: Data | None = None,
        strangers: Data | None = None,
        unrated: str = "disliked",
        people: str = "test",
        train_share: float = 0.0,
        min_ratings: int = 20,
        n_items: int | None = 1000,
        new_items: float = 0.0,
        learned_topics: int | None = None,
        k: int | None = None,
        rounds: int = 10,
        click_model: str = "independent",
        attention: ArrayLike | None = None,
        user: int | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        check.one_of("people", people, [*PARTS, "all"])
        train_share = checked_train_share(train_share, people)
        check.one_of("unrated", unrated, ["disliked", "hidden"])
        catalogue = load_or_synthetic(data, instance_seed)
        user_ids = ratings_of(catalogue).user_ids
        config = CandidateConfig(
            n_items, learned_topics, new_items, check.integer("instance_seed", instance_seed, 0)
        )
        if people == "all":
            if check.number("new_items", new_items, 0, 1) < 1:
                raise InputError(
                    'people="all" needs new_items=1: agents must not know the ratings of the '
                    'evaluated users. Or choose "test", "validation", "strangers" or "known"'
                )
            config = replace(config, counts=rating_counts(catalogue))
        raters = whole_of(catalogue)[0]
        n_shared_users = 0
        has_external_users = strangers is not None and people not in ("known", "train")
        if strangers is not None:
            with at("strangers"):
                second = load(strangers)
                ratings_of(second)
            instance, n_shared_users = with_external_users(
                catalogue, second, people, train_share, min_ratings, config
            )
            raters = second if has_external_users else raters
        elif people == "all":
            instance = from_ratings(catalogue, NO_USERS, np.arange(len(user_ids)), config)
        else:
            parts = split_raters(catalogue, people, train_share, min_ratings, config.seed)
            instance = from_ratings(catalogue, *parts, config)
        if people == "all":
            instance.known_likes = instance.known_preferences = instance.known_ids = None
            instance.are_outsiders = True
        task = no_repeat_task(instance, k, rounds, click_model, attention, len(catalogue))
        if unrated == "hidden":
            instance.rated = table_of(instance, raters, rated(raters)).astype(np.int8)
            _warn_if_they_run_out(instance, task)
        super().__init__(UserSimulator(instance, task, 1, ReplayAttraction), user, render_mode)
        self._caveats = _caveats(unrated, has_external_users, n_shared_users)

    def remarks(self) -> list[str]:
        noun = "known user" if self.meets_known_users() else "held-out user"
        users = pluralise(len(self.simulator.instance.preferences), noun)
        caveats = " ".join(self._caveats or _caveats("disliked", False, 0))
        return [
            f"Each episode replays the ratings of one of {users}. {caveats}",
            *super().remarks(),
        ]

    def exhibits(self) -> list[Exhibit]:
        return [self._likes_exhibit(), *super().exhibits()]


def _caveats(unrated: str, has_external_users: bool, n_shared_users: int) -> tuple[str, ...]:
    if unrated == "hidden":
        bias = (
            "They can be shown only what they rated. That is unbiased if those items were assigned "
            "at random, and flatters every agent if users chose them."
        )
    else:
        unless = " unless they were shown everything" if has_external_users else ""
        bias = (
            "An item that they did not rate counts as not liked, which favours well-known "
            f"items{unless}."
        )
    split = (
        f"The {n_shared_users:,} users who are in both data sets were split: none is both known "
        "and held out."
    )
    return (bias, split) if has_external_users and n_shared_users else (bias,)


def _warn_if_they_run_out(instance: SlateInstance, task: SlateTask) -> None:
    counts = np.diff(instance.rated.indptr)
    if (counts < task.rounds * task.k).mean() > 0.5:
        usual = int(np.median(counts))
        warn(
            f'with unrated="hidden", half of the users have {usual} items or fewer, and rounds × '
            f"k is {task.rounds * task.k}. An agent that must show them all can hardly differ "
            "from another. Lower rounds or k"
        )
