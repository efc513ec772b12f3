"""Split users into known, train, validation and test parts, from data or from arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...._utils import checks as check
from ...._utils.errors import InputError
from ...._utils.pandas_alignment import labels_of
from ...._utils.precision import SINGLE
from ...._utils.text import pluralise
from ...._utils.types import Ints
from ....data.catalogue import Catalogue
from ....data.loading import Data, load_or_synthetic
from ....data.preferences import ratings_of, whole_of
from ...base import refuse_unused
from ...task import own_items, topic_arrays
from .instance import NO_USERS, CandidateConfig, SlateInstance, from_ratings

PARTS = ("known", "train", "validation", "test", "strangers")
"""The last is the held-out users: validation and test together."""
TRAIN_APART = (
    "A trained policy must not have been trained on the evaluated users, nor on the known users: "
    'train it with train_share and people="train", and evaluate it with the same share and '
    'people="test".'
)
_DEFAULT_MIN_RATINGS = 20
_FEWEST_KNOWN = 2
"""That `train_share` must leave: one user's preferences have no spread to learn from."""


def instance_of(
    data: Data | None,
    topics: ArrayLike | None,
    preferences: ArrayLike | None,
    item_names: Sequence[str] | None,
    people: str,
    train_share: float,
    min_ratings: int | None,
    config: CandidateConfig,
) -> SlateInstance:
    seed = check.integer("instance_seed", config.seed, 0)
    train_share = checked_train_share(train_share, people)
    if topics is not None and data is not None:
        raise InputError(
            "give data or the array topics, not both. To name a table's topic columns, "
            "set topics under [data] in a scenario, or in subenv.data.load"
        )
    if topics is not None:
        unused = {"n_items": config.n_items, "learned_topics": config.learned_topics}
        refuse_unused("with arrays", min_ratings=min_ratings, **unused)
        coverage, weights = topic_arrays(topics, preferences)
        names, ids = own_items(len(coverage), item_names, topics)
        instance = SlateInstance(
            source="Your own topics and preferences",
            item_ids=ids,
            item_names=names,
            topic_names=check.names("topics", labels_of(topics, 1), coverage.shape[1], "topic"),
            topics=coverage,
            preferences=weights,
        )
        return _with_rows(instance, people, train_share, seed)
    refuse_unused("without the array topics", item_names=item_names)
    catalogue = load_or_synthetic(data, seed)
    if preferences is not None:
        refuse_unused("with preferences", min_ratings=min_ratings)
        instance = from_ratings(catalogue, None, None, config)
        instance.preferences = topic_arrays(instance.topics, preferences, instance.topic_names)[1]
        instance.user_ids = None
        return _with_rows(instance, people, train_share, seed)
    ratings_of(whole_of(catalogue)[0], ". Or give preferences=, an array of (users, topics)")
    if people == "all":
        refuse_unused('with people="all"', min_ratings=min_ratings)
        return from_ratings(catalogue, None, None, config)
    known, evaluated = split_raters(catalogue, people, train_share, min_ratings, seed)
    return from_ratings(catalogue, known, evaluated, config)


def checked_train_share(train_share: float, people: str) -> float:
    share = check.number("train_share", train_share, 0, 1)
    if people == "train" and not share:
        raise InputError(
            'people="train" needs train_share, the share of the known users who are set aside '
            "to train on. Give, say, train_share=0.5, and the same when you test"
        )
    if people == "all":
        refuse_unused('with people="all", which does not split users', train_share=share or None)
    return share


def eligible(catalogue: Catalogue, min_ratings: int | None) -> tuple[Ints, str]:
    """Return the users with enough ratings, and what to say if they are too few."""
    user_ids, users, *_ = ratings_of(whole_of(catalogue)[0])
    least = check.integer_or("min_ratings", min_ratings, _DEFAULT_MIN_RATINGS)
    counts = np.bincount(users, minlength=len(user_ids))
    found = np.flatnonzero(counts >= least)
    return found, (
        f"{catalogue.source} has {len(found)} users with at least {least} ratings, too few to "
        f"split. Half have {int(np.median(counts))} or more. Lower min_ratings, or give more users"
    )


def split_raters(
    catalogue: Catalogue, people: str, train_share: float, min_ratings: int | None, seed: int
) -> tuple[Ints, Ints]:
    users, lacking = eligible(catalogue, min_ratings)
    return _split(users, people, train_share, seed, lacking)


def parts_of(users: Ints, seed: int) -> dict[str, Ints]:
    """Half are known, the next fifth are for validation, and the rest for test."""
    shuffled = np.random.default_rng(seed).permutation(users)
    known, held_out = np.split(shuffled, [len(shuffled) // 2])
    validation, test = np.split(held_out, [len(shuffled) // 5])
    return {
        "known": np.sort(known),
        "validation": np.sort(validation),
        "test": np.sort(test),
        "strangers": np.sort(held_out),
    }


def set_aside(known: Ints, train_share: float, seed: int) -> dict[str, Ints]:
    """Divide the known users into those who stay "known", and those to "train" on."""
    if not train_share:
        return {"known": known, "train": NO_USERS}
    count = round(train_share * len(known))
    if not count:
        raise InputError(
            f"train_share={train_share:g} sets aside nobody, of "
            f"{pluralise(len(known), 'known user')}. Raise it, or give more users"
        )
    if len(known) - count < _FEWEST_KNOWN:
        raise InputError(
            f"train_share={train_share:g} leaves too few known users: {len(known) - count} of "
            f"{len(known):,}, and it takes {_FEWEST_KNOWN}. Lower it, or give more users"
        )
    shuffled = np.random.default_rng([seed, 4]).permutation(known)
    return {"known": np.sort(shuffled[count:]), "train": np.sort(shuffled[:count])}


def _split(
    users: Ints, people: str, train_share: float, seed: int, lacking: str
) -> tuple[Ints, Ints]:
    parts = parts_of(users, seed)
    if len(parts["known"]):
        parts |= set_aside(parts["known"], train_share, seed)
    if not len(parts["known"]) or not len(parts[people]):
        raise InputError(f'{lacking}: people="{people}" needs {5 if people == "validation" else 2}')
    return parts["known"], parts[people]


def _with_rows(
    instance: SlateInstance, people: str, train_share: float, seed: int
) -> SlateInstance:
    """Check and split preferences that the user gave."""
    rows = instance.preferences
    for user, weights in enumerate(rows):  # an item attracts most at the top of a slate
        attractions = instance.topics @ weights
        if attractions.max() > 1 + SINGLE:
            raise InputError(
                f"item {attractions.argmax()} would attract user {user} with probability "
                f"{attractions.max():.4g}. Scale the preferences down until topics @ preferences "
                "is at most 1 for everybody; rows that sum to 1 always work"
            )
    if people != "all":
        lacking = f"preferences has too few rows to split, only {len(rows)}"
        known, evaluated = _split(np.arange(len(rows)), people, train_share, seed, lacking)
        instance.known_preferences = rows[known]
        instance.preferences = rows[evaluated]
        instance.user_ids = tuple(evaluated.tolist())
        instance.known_ids = tuple(known.tolist())
    return instance
