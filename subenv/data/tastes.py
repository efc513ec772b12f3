"""From a catalogue's ratings to what its items cover and what its people prefer.

A person *likes* the items that they rated at or above their own mean. An item's *appeal* is
(likes + 1) / (ratings + 10): the share of its raters who like it, held down while they are few.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._errors import InputError
from .._types import Floats
from .catalogue import Catalogue, Ratings, origin
from .columns.topics import Topics

_LATENT_TOPICS = 10


class Tastes(NamedTuple):
    """No row of either array is longer than 1, so no product of two rows exceeds 1."""

    topic_names: tuple[str, ...]
    coverage: Floats
    """(items, topics): the item's topics, shortened to length 1 if longer, times its appeal."""
    preferences: Floats
    """(users, topics): the sum of the topics of the items that the user likes, at length 1."""


@lru_cache(maxsize=2)
def tastes(catalogue: Catalogue) -> Tastes:
    """A part of a catalogue has the same people as the whole. Without ratings there are none."""
    if (part_of := origin(catalogue).part_of) is not None:
        whole, kept = part_of
        return tastes(whole)._replace(coverage=tastes(whole).coverage[kept])
    names, relevance = topics_of(catalogue)
    directions = relevance / np.maximum(1.0, np.linalg.norm(relevance, axis=1, keepdims=True))
    if catalogue.ratings is None:
        return Tastes(names, directions, np.zeros((0, len(names))))
    liked = likes(catalogue)
    appeal = (liked.sum(axis=0) + 1) / (rating_counts(catalogue) + 10)
    totals = liked @ directions
    lengths = np.linalg.norm(totals, axis=1, keepdims=True)
    return Tastes(names, appeal[:, None] * directions, totals / np.where(lengths > 0, lengths, 1))


def topics_of(catalogue: Catalogue) -> Topics:
    """Return the catalogue's topics or, if it has only ratings, some that are found in those."""
    if catalogue.topic_names:
        return Topics(catalogue.topic_names, catalogue.topics)
    if catalogue.ratings is None:
        raise InputError(
            f"{catalogue.source} has no topics. Name the columns that hold them: "
            'topics = ["COLUMN"] under [data] in a scenario, or in subenv.data.load'
        )
    from sklearn.utils.extmath import randomized_svd

    liked = likes(catalogue)
    *_, factors = randomized_svd(liked, min(_LATENT_TOPICS, *liked.shape), random_state=0)
    # Keep the stronger sign of each singular vector, as Boutsidis & Gallopoulos (2008) do.
    stronger = np.where((factors * np.abs(factors)).sum(axis=1, keepdims=True) >= 0, 1, -1)
    relevance = np.maximum(factors * stronger, 0).T
    names = tuple(f"like {catalogue.names[item]}" for item in relevance.argmax(axis=0))
    return Topics(names, np.ascontiguousarray(relevance / relevance.max(axis=0)))


def ratings_of(catalogue: Catalogue, way_out: str = "") -> Ratings:
    if catalogue.ratings is None:
        raise InputError(
            f"{catalogue.source} has no ratings. Give a MovieLens release or a user-item-rating "
            f'file as data; its table of items goes in items = "PATH" under [data]'
            f". If this file has a rating in each row, set rating_columns{way_out}"
        )
    return catalogue.ratings


def likes(catalogue: Catalogue) -> sparse.csr_array:
    """Return a (users, items) table of 0 and 1."""
    user_ids, users, items, values = ratings_of(catalogue)
    counts = np.bincount(users, minlength=len(user_ids))
    means = np.bincount(users, values, len(user_ids)) / np.maximum(counts, 1)
    liked = values >= means[users] - 1e-9
    places = users[liked], items[liked]
    return sparse.csr_array((np.ones(len(places[0])), places), (len(user_ids), len(catalogue)))


def rating_counts(catalogue: Catalogue) -> Floats:
    return np.bincount(ratings_of(catalogue).items, minlength=len(catalogue)).astype(float)


def highest(scores: Floats, count: int) -> list[int]:
    """Return the indices of the highest scores, in their own order."""
    return sorted(np.argsort(-scores, kind="stable")[:count].tolist())
