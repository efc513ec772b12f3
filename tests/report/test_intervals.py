"""Intervals that count users, and the uncertainty of a fit."""

import numpy as np
import pytest
from scipy import stats

import subenv
from subenv.report.findings import with_margin
from subenv.results.statistics import ByUser, Scores, advantage, interval

from helpers import make


def scores(table, source, is_resplit=False, users=None):
    """`table` has a row for each run, and a column for each episode."""
    count = table.shape[1]
    users = np.tile(np.arange(count), (len(table), 1)) if users is None else users
    parts = (
        ByUser(ids, row, np.full(count, 1 / count)) for ids, row in zip(users, table, strict=True)
    )
    return Scores(dict(enumerate(table.mean(axis=1))), dict(enumerate(parts)), source, is_resplit)


def test_everybody_again_and_again_gives_students_interval_over_the_users(tmp_path):
    env, agents = make("SlateReplay", n_items=50, rounds=1), ["MostPopular", "PopulationSlate"]
    claim = {"metric": "clicks", "better": agents[0], "than": agents[1]}
    subenv.compare(env, agents, 3, episodes="everybody", claims=[claim], out=tmp_path)
    logs = (subenv.logs.record(env, agent, "everybody", explore=0) for agent in agents)
    first, second = (log.groupby("user")["click"].sum() for log in logs)
    results = subenv.load_results(tmp_path)
    for row, values in (results.summary.iloc[0], first), (results.claims.iloc[0], first - second):
        expected = stats.ttest_1samp(values, 0).confidence_interval()
        assert (row["ci_low"], row["ci_high"]) == pytest.approx(tuple(expected), rel=0.02)


def test_a_pinned_user_is_not_counted():
    env = make("SlateReplay", n_items=50, user=3)
    found = subenv.compare(env, ["MostPopular"], 3, episodes=2).summary.iloc[0]
    assert found["ci_low"] == pytest.approx(found["ci_high"])


def test_a_lead_among_few_users_covers_as_it_should():
    rng, held = np.random.default_rng(0), []
    for _ in range(400):
        own, users = rng.normal(size=(2, 12)), np.argsort(rng.random((8, 12)))[:, :6]
        sides = (
            scores(o[users] + rng.normal(size=users.shape), "people", users=users) for o in own
        )
        lead = advantage(*sides, "higher")
        held.append(lead.low < 0 < lead.high)
    assert 0.91 < np.mean(held) < 0.98


def test_more_runs_shrink_the_simulations_noise_and_not_the_uncertainty_of_a_fit():
    rng = np.random.default_rng(0)
    noise = 10 * rng.normal(size=(2000, 100))
    for deviation, width in (1.0, 1.96), (0.0, 0.0):
        found = interval((1, scores(noise + deviation * rng.normal(size=(2000, 1)), "fit", True)))
        assert found.high - found.mean == pytest.approx(width, abs=0.15 if deviation else 0.5)


@pytest.mark.parametrize("shape", [(100, 2), (10, 10), (10, 200)])
def test_the_uncertainty_of_a_fit_is_covered_however_few_the_episodes(shape):
    rng, held = np.random.default_rng(0), []
    for _ in range(200):
        fits = 0.15 * (rng.normal() + rng.normal(size=(shape[0], 1)))
        found = interval((1, scores(fits + rng.normal(size=shape), "fit", True)))
        held.append(found.low < 0 < found.high)
    assert np.mean(held) > 0.91


def test_one_user_gives_no_interval():
    found = interval((1, scores(np.full((5, 1), 3.0), "people")))
    assert (found.mean, with_margin(found)) == (3, "3.00")
    assert np.isnan([found.low, found.high]).all()


def test_users_count_twice_only_if_another_split_would_know_them():
    table = np.tile(np.random.default_rng(0).normal(size=50), (4, 1))
    found = [interval((1, scores(table, source, True))) for source in ("outsiders", "people")]
    margins = [own.high - own.mean for own in found]
    assert margins[0] == pytest.approx(stats.t.ppf(0.975, 49) * stats.sem(table[0]))
    assert margins[1] == pytest.approx(margins[0] * 2**0.5)
