from itertools import combinations

import numpy as np
import pandas as pd
import pytest

from subenv import InputError
from subenv.objectives import CappedSum, FacilityLocation, PartitionMatroid, greedy
from subenv.objectives.constraints import Feasible
from subenv_agents import (
    ReplacementGreedy,
    greedy_merge,
    greedy_sum,
    local_search,
    replacement_greedy,
)
from subenv_agents.shortlist.replacement import shortlist_and_sets

from helpers import make, scores, subsets

MATROID = PartitionMatroid([0, 0, 0, 1, 1, 1, 2, 2], {0: 1, 1: 2, 2: 0})
RULES = pytest.mark.parametrize(
    ("k", "constraint"), [(2, None), (None, MATROID), (2, lambda items: MATROID(items))]
)


def users(seed):
    return [FacilityLocation(s) for s in np.random.default_rng(seed).random((4, 8, 3)) ** 4]


def allows(k, constraint):
    return lambda items: len(items) <= (k or 8) and (constraint is None or constraint(list(items)))


@RULES
@pytest.mark.parametrize("seed", range(8))
def test_replacement_greedy_is_the_papers_and_within_its_bound(k, constraint, seed):
    objectives, allowed = users(seed), allows(k, constraint)
    shortlist, sets = shortlist_and_sets(objectives, 4, Feasible(8, k, constraint))
    plain = [set() for _ in objectives]

    def with_item(item):
        ways = [[own, own | {item}, *(own - {y} | {item} for y in own)] for own in plain]
        return [max(filter(allowed, way), key=f) for f, way in zip(objectives, ways, strict=True)]

    def total(sets):
        return sum(f(own) for f, own in zip(objectives, sets, strict=True))

    for step, item in enumerate(shortlist):
        best = max(total(with_item(other)) for other in range(8) if other not in shortlist[:step])
        plain = with_item(item)
        assert total(plain) == pytest.approx(best)
    assert total(sets) == pytest.approx(total(plain))
    assert all(allowed(own) and set(own) <= set(shortlist) for own in sets)
    values = [{frozenset(s): f(s) for s in subsets(8, 3) if allowed(s)} for f in objectives]
    optimum = max(
        sum(max(v for s, v in own.items() if s <= set(chosen)) for own in values)
        for chosen in combinations(range(8), 4)
    )
    assert (1 - np.e**-2) / 2 * optimum <= total(sets) <= optimum + 1e-9


@RULES
@pytest.mark.parametrize("seed", range(8))
def test_local_search_ends_where_no_swap_pays(k, constraint, seed):
    objectives = users(seed)

    def value(items):
        return sum(f(greedy(f, k, constraint=constraint, among=items)) for f in objectives)

    found = local_search(objectives, 3, k, constraint=constraint, epsilon=0.01)
    swaps = [set(found) - {out} | {new} for out in found for new in range(8)]
    assert value(greedy_sum(objectives, 3)) <= value(found)
    assert max(map(value, swaps)) <= (1 + 0.01 / 3) * value(found)


@RULES
@pytest.mark.parametrize("seed", range(4))
def test_lazy_greedy_within_a_constraint_is_plain_greedy(k, constraint, seed, monkeypatch):
    monkeypatch.setattr("subenv.objectives.maximise._FEW", 0)
    f, allowed, plain = users(seed)[0], allows(k, constraint), []
    while options := [i for i in range(8) if i not in plain and allowed([*plain, i])]:
        plain.append(max(options, key=lambda item: f([*plain, item])))
    assert greedy(f, k, constraint=constraint) == plain
    assert f(plain) >= max(map(f, filter(allowed, subsets(8, 3)))) / 2


def test_greedy_sum_forgets_that_a_user_gets_only_k():
    objectives = [CappedSum([3, 2, 0], cap=9), CappedSum([0, 0, 1], cap=9)]
    assert greedy_sum(objectives, 2) == [0, 1]
    assert replacement_greedy(objectives, 2, 1) == local_search(objectives, 2, 1) == [0, 2]
    assert greedy_merge(objectives, 1) == [0, 2]


@pytest.mark.parametrize(("size", "share"), [(10, 0.87), (30, 0.93), (60, 0.95)])
def test_on_movielens_unseen_users_keep_most_of_their_value(movielens, size, share):
    envs = [make("Shortlist", data=movielens, size=size, instance_seed=seed) for seed in range(3)]
    assert np.mean([scores(env, ReplacementGreedy)["value_kept"] for env in envs]) >= share


def test_a_matroids_limits_go_by_group_and_its_groups_by_item():
    matroid = PartitionMatroid([0, 0, 1, 1], pd.Series({1: 2, 0: 1}))
    assert greedy(CappedSum([0.3, 0.2, 0.1, 0.1]), constraint=matroid) == [0, 2, 3]
    with pytest.raises(InputError, match="must be a list of each item's group"):
        PartitionMatroid({0: "a", 1: "a"})
