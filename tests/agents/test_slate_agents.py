from functools import cache

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import rel_entr

from subenv import InputError
from subenv.experiment.runner import play_episode
from subenv_agents import (
    CascadeKLUCB,
    CascadeLSB,
    EpsilonGreedy,
    GreedySlate,
    LinUCB,
    LSBGreedy,
    LSBThompson,
    RandomAgent,
    RankedBandits,
)
from subenv_agents.learners import Learner
from subenv_agents.ridge import Ridge
from subenv_agents.slates.klucb import top_by_bound

import _plain
from helpers import build, make, scores


@pytest.mark.slow
def test_the_ridge_stays_accurate_over_a_million_updates():
    rng = np.random.default_rng(0)
    x = rng.random((10**6, 6)) * [1, 1, 1, 1e-3, 0, 0]
    x[:, 4] = x[:, 0]
    answers = x.sum(axis=1) + rng.normal(size=len(x))
    ridge = Ridge(6, 0.1)
    for start in range(0, len(x), 20):
        ridge.add(x[start : start + 20], answers[start : start + 20])
    matrix = 0.1 * np.eye(6) + x.T @ x
    assert ridge.weights == pytest.approx(np.linalg.solve(matrix, answers @ x), abs=1e-6)
    spread = np.linalg.slogdet(matrix)[1] - 6 * np.log(0.1) + 2 * np.log(20)
    assert ridge.confidence(0.5, 2, 0.05) == pytest.approx(0.5 * spread**0.5 + 0.1**0.5 * 2)


@pytest.mark.parametrize("seed", range(3))
def test_lsbgreedy_chooses_as_its_plain_definition(seed):
    env = make("SlateClicks", rounds=300, **_plain.slate_instance(seed, 200))
    regrets = []
    for agent in (
        LSBGreedy(env.task, alpha=0.5, regularisation=1),
        _plain.PlainLSBGreedy(env.task.topics, 5, 0.5),
    ):
        play_episode(env, agent, seed)
        regrets.append(env.series()["regret"].tolist())
    assert regrets[0] == regrets[1]


@pytest.mark.parametrize(
    ("kind", "model", "share"),
    [
        (LSBGreedy, "independent", 0.03),
        (CascadeLSB, "cascade", 0.06),
        (LSBThompson, "independent", 0.06),
        (EpsilonGreedy, "cascade", 0.2),
    ],
)
@pytest.mark.slow
def test_regret_is_a_small_share_of_randoms(kind, model, share):
    assert total_regret(kind, model) < share * total_regret(RandomAgent, model)


@cache
def total_regret(kind, model):
    instances = map(_plain.slate_instance, range(50, 55))
    envs = (make("SlateClicks", click_model=model, **instance) for instance in instances)
    return sum(scores(env, kind)["regret"] for env in envs)


def test_on_movielens_seeing_redundancy_brings_more_clicks(movielens):
    env = make("SlateClicks", data=movielens, rounds=1000)
    clicks = {
        kind: np.mean([scores(env, kind, seed)["clicks"] for seed in range(3)])
        for kind in (GreedySlate, LSBGreedy, LinUCB, RankedBandits)
    }
    assert list(clicks.values()) == sorted(clicks.values(), reverse=True)


def test_a_cascade_agent_learns_only_up_to_the_click_and_forgets_at_reset():
    env = make("SlateClicks", topics=np.eye(3), preferences=[0.3] * 3, click_model="cascade")
    agent, fresh = CascadeLSB(env.task, 0), CascadeLSB(env.task, 0)
    agent.observe(np.array([2, 1, 0]), {"clicks": np.array([0.0, 1, 0])}, 1, {})
    assert agent.estimate.tolist() == [0, 0.5, 0]
    assert agent.act({}).tolist() == [1, 0, 2]  # the unseen item keeps its whole bonus
    agent.reset({}, {})
    assert agent.act({}).tolist() == fresh.act({}).tolist()


def test_linucb_is_blind_to_redundancy():
    env = make("SlateClicks", topics=[[0.9, 0], [0.8, 0], [0, 0.7]], preferences=[0.5, 0.5], k=2)
    assert LinUCB(env.task).act({}).tolist() == [0, 1]
    assert LSBGreedy(env.task, alpha="theory").act({}).tolist() == [0, 2]


def test_kl_bounds_agree_with_a_root_finder():
    def bound(mean, count):
        def excess(q):
            return count * (rel_entr(mean, q) + rel_entr(1 - mean, 1 - q)) - 5

        return brentq(excess, mean, 1 - 1e-14) if count else 2

    rng = np.random.default_rng(0)
    counts = rng.permutation(np.append(np.arange(20.0, 120), [0, 0]))
    clicks = np.floor(counts * rng.random(len(counts)) * 0.8)
    bounds = np.array([bound(c / max(n, 1), n) for c, n in zip(clicks, counts, strict=True)])
    assert (
        top_by_bound(clicks, counts, 5.0, 8).tolist()
        == np.argsort(-bounds, stable=True)[:8].tolist()
    )


@pytest.mark.parametrize("kind", [CascadeKLUCB, RankedBandits])
def test_agents_without_topics_find_the_good_items(kind):
    weights = [0.02] * 6 + [0.4, 0.4]
    env = make("SlateClicks", topics=np.eye(8), preferences=weights, k=2, click_model="cascade")
    assert scores(env, kind)["final_regret"] < scores(env, RandomAgent)["final_regret"] / 2


def test_a_ranked_bandit_earns_only_the_first_click_on_its_own_proposal():
    class Recorder(Learner):
        feedback = "bandit"

        def learn(self, losses):
            self.losses = losses.tolist()

    env = make("SlateClicks", topics=np.eye(3), preferences=[0.3] * 3)
    agent = RankedBandits(env.task, learner=Recorder)
    agent.learner.probabilities[:] = np.eye(3)[[0, 0, 1]]
    for clicks, losses in ([1, 0, 1], [0, 1, 1]), ([0, 1, 1], [1, 1, 1]):
        agent.observe(agent.act({}), {"clicks": np.array(clicks)}, 2, {})
        assert agent.learner.losses == losses


@pytest.mark.parametrize(
    ("kind", "name", "options", "message"),
    [
        (CascadeLSB, "SlateClicks", {}, 'needs click_model="cascade".*LSBGreedy'),
        (LSBGreedy, "AdPlacement", {}, "OnlineAdaptiveResidual.*SlateClicks-v0"),
        (LSBGreedy, "SlateClicks", {"alpha": "bold"}, 'alpha, if not "theory"'),
        (RankedBandits, "SlateClicks", {"learner": "hedge"}, "needs full feedback"),
    ],
)
def test_a_misfit_says_what_would_fit(kind, name, options, message):
    with pytest.raises(InputError, match=message):
        build(kind, make(name), **options)


def test_a_miss_on_a_resting_topic_teaches_nothing():
    env = make("SlateSessions", topics=np.eye(2), preferences=[[0.5, 0.5]] * 4, k=2, attention=1)
    observation = env.reset(seed=0)[0]
    agent = LSBGreedy(env.task)
    agent.reset(observation, {})
    resting = observation | {"resting": np.array([1.0, 0.0])}
    agent.observe([0, 1], resting | {"clicks": [1, 1]}, 2, {})
    agent.observe([0, 1], resting | {"clicks": [0, 0]}, 0, {})
    assert agent.estimate == pytest.approx([1 / 2, 1 / 3])
