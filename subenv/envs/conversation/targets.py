"""Who is met and what they have in mind, and the prior that agents get."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._utils import checks as check
from ..._utils.errors import InputError, at, warn
from ..._utils.immutable import Shared
from ..._utils.text import pluralise
from ..._utils.types import Floats, Ints
from ...data.attributes import nearest_column, numbers_in
from ...data.catalogue import Catalogue, origin
from ...data.columns.ratings import id_positions
from ...data.files.sheet import name_key
from ...data.pairs import read_pairs
from ...data.preferences import likes_by_all_ratings, ratings_of, whole_of
from ..interactive.popularity import stated_counts
from ..slates.instances.splits import PARTS, checked_train_share, eligible, split_raters

NOBODY = -1
_PRIOR_LIKES = 5
"""Added to each item's likes, so that none is impossible."""
_FEW_USERS = 10
_WAYS = '"uniform", "popular", a column of numbers, or a weight for each item'


@dataclass(frozen=True, eq=False)
class Targets(Shared):
    """The (user, item) pairs that episodes are drawn from.

    Attributes:
        users: each pair's index into `user_ids`.
        user_ids: none where the targets have no users.
        known_rows: each user's row among the known users, or `NOBODY`.
        cumulative: the running total of the pairs' probabilities.
    """

    items: Ints
    users: Ints
    user_ids: tuple[Any, ...]
    known_rows: Ints
    cumulative: Floats

    def draw(self, uniform: float) -> int:
        return int(self.cumulative.searchsorted(uniform * self.cumulative[-1], side="right"))


def from_prior(prior: Floats) -> Targets:
    items = np.arange(len(prior))
    return Targets(items, np.zeros_like(items), (), np.array([NOBODY]), np.cumsum(prior))


def from_split(
    catalogue: Catalogue, people: str, train_share: float, min_ratings: int | None, seed: int
) -> tuple[Ints, Targets]:
    """Return the known users, and the likes of the simulated ones, who are equally likely."""
    check.one_of("people", people, PARTS)
    train_share = checked_train_share(train_share, people)
    if min_ratings is None and len(eligible(catalogue, None)[0]) < _FEW_USERS:
        min_ratings = 1
    known, met = split_raters(catalogue, people, train_share, min_ratings, seed)
    users, items = likes_by_all_ratings(catalogue)[met].sorted_indices().nonzero()
    if not len(items):
        raise InputError(
            f'in {catalogue.source}, no user of people="{people}" likes any item. Give targets'
        )
    all_ids = ratings_of(whole_of(catalogue)[0]).user_ids
    rows = np.arange(len(met)) if people == "known" else np.full(len(met), NOBODY)
    cumulative = np.cumsum(1 / np.bincount(users)[users])
    return known, Targets(items, users, tuple(all_ids[user] for user in met), rows, cumulative)


def from_table(catalogue: Catalogue, given: Any, known_ids: Sequence[Any]) -> Targets:
    """Return the pairs of a table that name an item of the catalogue, each as often as another."""
    by_id = id_positions(catalogue.ids)
    by_name = id_positions(catalogue.names)
    with at("targets"):
        pairs = read_pairs(given, lambda text: by_id(text) >= 0 or by_name(text) >= 0)
    source, item_ids, users, user_ids = pairs
    items = np.array(list(map(by_id, item_ids)), np.int64)
    if (items < 0).any():  # they may be names, of which a few, such as "1984", are also ids
        named = np.array(list(map(by_name, item_ids)), np.int64)
        if (named < 0).sum() < (items < 0).sum():
            items = named
    is_lost = items < 0
    if is_lost.all():
        raise InputError(
            f"targets and data have no item in common: {source} has ids like "
            f"{check.short_repr(item_ids[0])}, and {catalogue.source} like "
            f"{check.short_repr(catalogue.ids[0])}"
        )
    if is_lost.any():
        example = check.short_repr(item_ids[is_lost.argmax()])
        warn(
            f"{source}: left out {is_lost.sum():,} of {pluralise(len(items), 'target')}, such as "
            f"{example}, which {catalogue.source} does not have"
        )
    rows = np.array(list(map(id_positions(known_ids), user_ids)) or [NOBODY])
    items = items[~is_lost]
    users = users[~is_lost]
    order = np.lexsort((items, ranks_by_id(user_ids or [0])[users]))  # whatever the file's order
    return Targets(items[order], users[order], user_ids, rows, np.arange(1.0, len(items) + 1))


def ranks_by_id(ids: Sequence[Any]) -> Ints:
    """Rank the ids: numbers by their value, and then text."""
    order = sorted(range(len(ids)), key=lambda index: (isinstance(ids[index], str), ids[index]))
    return np.argsort(order)


def warn_if_known(targets: Targets, known_likes: Any) -> None:
    rows = targets.known_rows[targets.users]
    is_known = rows != NOBODY
    if is_known.any():
        repeated = int(known_likes[rows[is_known], targets.items[is_known]].sum())
        if 100 * repeated > len(rows):
            warn(
                f"{repeated:,} of the {len(rows):,} targets are also likes in data, where agents "
                "can see them. Hold them out of data"
            )


def checked_prior(given: Any, catalogue: Catalogue, known_likes: Any) -> Floats:
    """Return a probability for each item."""
    name = "prior"
    if given is None:
        given = "uniform" if known_likes is None else "popular"
    if isinstance(given, str):
        if given not in ("uniform", "popular"):
            name = f"prior ({given})"
        given = _named_prior(given, catalogue, known_likes)
    known = [[catalogue.ids, catalogue.names]]
    weights = check.array(name, given, {"items": len(catalogue)}, known=known)
    if not weights.any():
        raise InputError(f"{name} is 0 for every item; at least one weight must be positive")
    shares: Floats = weights / weights.sum()
    return shares


def _named_prior(name: str, catalogue: Catalogue, known_likes: Any) -> Floats:
    if name == "uniform":
        return np.ones(len(catalogue))
    if name == "popular" and known_likes is not None:
        return np.asarray(known_likes.sum(axis=0) + _PRIOR_LIKES)
    if name == "popular":
        counts = stated_counts(catalogue)
        if counts is None:
            raise InputError(
                f'prior="popular" counts likes, and {catalogue.source} has neither ratings nor a '
                "column such as votes. Name a column, or give a weight for each item"
            )
        return counts
    readings = {reading.column.name: reading for reading in origin(catalogue).readings}
    reading = readings.get(nearest_column("prior", name, [*readings, "uniform", "popular"]))
    if reading is None:
        return _named_prior(name_key(name).removesuffix("s"), catalogue, known_likes)
    if reading.kind != "numbers":
        raise InputError(f"prior: {reading.column.name} holds no numbers. Give {_WAYS}")
    weights = numbers_in(catalogue, reading)
    positive = weights[weights > 0]
    return np.where(np.isnan(weights), positive.min() if len(positive) else 0.0, weights)
