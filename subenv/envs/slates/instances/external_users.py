"""Held-out users whose likes come from a second data set."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...._utils.errors import InputError
from ...._utils.types import Ints
from ....data.catalogue import Catalogue
from ....data.columns.ratings import id_positions
from ....data.preferences import likes_by_all_ratings, ratings_of, whole_of
from .instance import NO_USERS, CandidateConfig, SlateInstance, from_ratings, preferences_from
from .splits import eligible, parts_of, set_aside


def with_external_users(
    data: Catalogue,
    strangers: Catalogue,
    people: str,
    train_share: float,
    min_ratings: int,
    config: CandidateConfig,
) -> tuple[SlateInstance, int]:
    """Return the instance, and how many eligible users are in both data sets."""
    external_ids = ratings_of(strangers).user_ids
    raters, lacking = eligible(data, min_ratings)
    find = id_positions(external_ids)
    external_index = np.array([find(id_) for id_ in ratings_of(whole_of(data)[0]).user_ids])
    both = raters[external_index[raters] >= 0]
    shared = parts_of(both, config.seed)
    known = np.setdiff1d(raters, shared["strangers"])
    only_external = np.setdiff1d(np.arange(len(external_ids)), external_index[both])
    if people == "all":
        known = NO_USERS
        evaluated = np.arange(len(external_ids))
    elif not len(known):
        raise InputError(lacking)
    else:
        own = set_aside(known, train_share, config.seed)
        known = own["known"]
        if people in own:
            return from_ratings(data, known, own[people], config), len(both)
        unshared = _held_out_parts(only_external, config.seed)[people]
        evaluated = np.sort(np.concatenate([unshared, external_index[shared[people]]]))
    if not len(evaluated):
        raise InputError(f'{strangers.source} has too few users for any to be for "{people}"')
    instance = from_ratings(data, known, NO_USERS, config)
    instance.user_ids = tuple(external_ids[user] for user in evaluated)
    instance.likes = table_of(instance, strangers, likes_by_all_ratings(strangers))
    instance.preferences = preferences_from(instance.likes, instance.topics)
    instance.are_outsiders = not len(both)
    instance.source += f", with the held-out users of {strangers.source}"
    return instance, len(both)


def _held_out_parts(users: Ints, seed: int) -> dict[str, Ints]:
    """Split users who cannot be known: two fifths are for validation, and the rest for test."""
    shuffled = np.random.default_rng([seed, 2]).permutation(users)
    cut = 2 * len(shuffled) // 5
    return {"validation": shuffled[:cut], "test": shuffled[cut:], "strangers": shuffled}


def table_of(instance: SlateInstance, catalogue: Catalogue, table: Any) -> Any:
    """Return the part of a catalogue's (users, items) table for the evaluated users."""
    find_user = id_positions(ratings_of(catalogue).user_ids)
    find_item = id_positions(catalogue.ids)
    indices = np.array(list(map(find_item, instance.item_ids)))
    common = np.flatnonzero(indices >= 0)
    if not len(common):
        raise InputError(
            f"{catalogue.source} has none of the items on offer. Items join by id: it has "
            f"{examples(catalogue.ids)}, and the data has {examples(instance.item_ids)}"
        )
    choice = sparse.csr_array(
        (np.ones(len(common)), (indices[common], common)), (len(catalogue), len(indices))
    )
    return table[list(map(find_user, instance.user_ids or ()))] @ choice


def examples(ids: Sequence[Any]) -> str:
    return f"ids such as {', '.join(map(str, ids[:3]))}"
