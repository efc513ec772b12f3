"""The items and the people of a slate environment, from data or from arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._errors import InputError
from ..._labels import labels_of
from ..._precision import SINGLE
from ..._shared import Shared
from ..._types import Floats, Ints
from ...data.catalogue import Catalogue, names_and_ids
from ...data.loading import Data, load_or_synthetic
from ...data.tastes import highest, likes, rating_counts, ratings_of, tastes, tastes_from, whole_of
from ..base import refuse_unused
from ..task import own_items, topic_arrays
from .learned import LearnedTopics

PARTS = ("known", "validation", "test")


@dataclass(kw_only=True, eq=False)
class Audience(Shared):
    """`preferences`, `user_ids` and `likes` are of the people whom the agent meets."""

    source: str
    item_ids: tuple[Any, ...]
    item_names: tuple[str, ...]
    topic_names: tuple[str, ...]
    topics: Floats
    preferences: Floats
    user_ids: tuple[Any, ...] | None = None
    likes: Any = None
    known_preferences: Floats | None = None
    known_likes: Any = None
    topics_are_learned: bool = False


def audience_of(
    data: Data | None,
    topics: ArrayLike | None,
    preferences: ArrayLike | None,
    item_names: Sequence[str] | None,
    people: str,
    n_items: int | None,
    min_ratings: int | None,
    seed: int,
    learned_topics: int | None,
) -> Audience:
    check.whole("instance_seed", seed, 0)
    if topics is not None and data is not None:
        raise InputError(
            "give data or the array topics, not both. To name a table's topic columns, "
            "set topics under [data] in a scenario, or in subenv.data.load"
        )
    if topics is not None:
        refuse_unused(
            "with arrays", n_items=n_items, min_ratings=min_ratings, learned_topics=learned_topics
        )
        coverage, weights = topic_arrays(topics, preferences)
        names, ids = own_items(len(coverage), item_names, topics)
        audience = Audience(
            source="Your own topics and preferences",
            item_ids=ids,
            item_names=names,
            topic_names=check.names("topics", labels_of(topics, 1), coverage.shape[1], "topic"),
            topics=coverage,
            preferences=weights,
        )
        return _with_rows(audience, people, seed)
    refuse_unused("without the array topics", item_names=item_names)
    catalogue = load_or_synthetic(data, seed)
    if preferences is not None:
        refuse_unused("with preferences", min_ratings=min_ratings)
        audience = from_ratings(catalogue, None, None, n_items, learned_topics)
        audience.preferences = topic_arrays(audience.topics, preferences, audience.topic_names)[1]
        audience.user_ids = None
        return _with_rows(audience, people, seed)
    user_ids, users, *_ = ratings_of(
        whole_of(catalogue)[0], ". Or give preferences=, an array of (users, topics)"
    )
    if people == "all":
        refuse_unused('with people="all"', min_ratings=min_ratings)
        return from_ratings(catalogue, None, None, n_items, learned_topics)
    least = check.whole_or("min_ratings", min_ratings, 20)
    counts = np.bincount(users, minlength=len(user_ids))
    eligible = np.flatnonzero(counts >= least)
    lacking = (
        f"{catalogue.source} has {len(eligible)} people with at least {least} ratings, too few to "
        f"split. Half have {int(np.median(counts))} or more. Lower min_ratings, or give more people"
    )
    return from_ratings(
        catalogue, *_split(eligible, people, seed, lacking), n_items, learned_topics
    )


def everybody_known(
    catalogue: Catalogue, n_items: int | None, min_ratings: int, learned_topics: int | None
) -> Audience:
    """Nobody in the data is met. Without ratings, all items are kept."""
    least, whole = check.whole("min_ratings", min_ratings), whole_of(catalogue)[0]
    if whole.ratings is None:
        return from_ratings(catalogue, None, None, None, learned_topics)
    known = np.flatnonzero(np.bincount(whole.ratings.users) >= least)
    some = known if len(known) else None
    return from_ratings(catalogue, some, np.arange(0), n_items, learned_topics)


def from_ratings(
    catalogue: Catalogue,
    known: Ints | None,
    met: Ints | None,
    n_items: int | None,
    learned_topics: int | None,
) -> Audience:
    """All that an agent may see comes from the known people's ratings, if some are known."""
    whole, places = whole_of(catalogue)
    kept = np.arange(len(catalogue))
    if n_items is not None:
        ratings_of(whole, ". n_items keeps the most rated items: or leave it out")
        counts = rating_counts(whole, known)[places]
        kept = np.array(highest(counts, check.whole("n_items", n_items)))
    names, ids = names_and_ids(catalogue, kept)
    teachers, visitors = (slice(None), slice(None)) if known is None else (known, met)
    if learned_topics is None:
        topic_names, coverage, weights = (
            tastes(catalogue) if known is None else tastes_from(catalogue, known)
        )
        coverage = coverage if n_items is None else coverage[kept]
        known_weights, weights = weights[teachers], weights[visitors]
    else:
        ratings_of(whole, ". learned_topics are found in likes: or leave it out")
        liked = likes(whole)[:, places[kept]]
        found = LearnedTopics(liked[teachers], ids, names, learned_topics)
        topic_names, coverage, known_weights = found.names, found.coverage, found.known_preferences
        weights = found.preferences(liked[visitors])
    audience = Audience(
        source=catalogue.source,
        item_ids=ids,
        item_names=names,
        topic_names=topic_names,
        topics=coverage,
        preferences=weights,
        user_ids=None if whole.ratings is None else whole.ratings.user_ids,
        topics_are_learned=learned_topics is not None,
    )
    if known is not None and met is not None:
        liked = likes(whole)
        audience.known_likes, audience.likes = (liked[p][:, places[kept]] for p in (known, met))
        audience.known_likes.sort_indices()
        audience.known_preferences = known_weights
        audience.user_ids = tuple(ratings_of(whole).user_ids[user] for user in met)
    return audience


def _split(everybody: Ints, people: str, seed: int, lacking: str) -> tuple[Ints, Ints]:
    """Return the known half, and those met: that half, the next fifth, or the rest."""
    shuffled, n = np.random.default_rng(seed).permutation(everybody), len(everybody)
    parts = np.split(shuffled, [n // 2, n // 2 + n // 5])
    known, met = parts[0], parts[PARTS.index(people)]
    if not len(known) or not len(met):
        raise InputError(f'{lacking}: people="{people}" needs {5 if people == "validation" else 2}')
    return np.sort(known), np.sort(met)


def _with_rows(audience: Audience, people: str, seed: int) -> Audience:
    """Check and split preferences that the user gave."""
    rows = audience.preferences
    for user, weights in enumerate(rows):  # an item attracts most at the top of a slate
        if (attractions := audience.topics @ weights).max() > 1 + SINGLE:
            raise InputError(
                f"item {attractions.argmax()} would attract user {user} with probability "
                f"{attractions.max():.4g}. Scale the preferences down until topics @ preferences "
                "is at most 1 for everybody; rows that sum to 1 always work"
            )
    if people != "all":
        lacking = f"preferences has too few rows to split, only {len(rows)}"
        known, met = _split(np.arange(len(rows)), people, seed, lacking)
        audience.known_preferences, audience.preferences = rows[known], rows[met]
        audience.user_ids = tuple(met.tolist())
    return audience
