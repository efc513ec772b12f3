import itertools
import json

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from gymnasium.utils.env_checker import check_env

from subenv import InputError
from subenv.data import load, synthetic_films
from subenv.envs.base import episode_options
from subenv.envs.conversation.belief import Belief
from subenv.envs.conversation.task import NONE, UNKNOWN
from subenv.experiment.runner import play_episode
from subenv.wrappers import CandidateActions
from subenv_agents import AlwaysRecommend, InformationGain, MaxEntropy, TrainedPolicy

from _plain_conversation import PlainInformationGain
from helpers import make, same

GENRES = ["x|y", "x", "y|z", "z", "", "x|y|z"]
YEARS = [1980, 1990, 2000, None, 2010, 1990]
PRIOR = np.array([1, 2, 3, 4, 5, 6]) / 21
TABLE = pd.DataFrame({"id": list("abcdef"), "genres": GENRES, "year": YEARS})
FILMS = synthetic_films(300, 60)
BLANK = 12


def small(**options):
    return make("Conversation", **{"data": TABLE, "k": 1, "choices": 3, "prior": PRIOR} | options)


def observed(task, *turns, opening=-1):
    """Each turn is an action and its response."""
    shown = np.full((task.max_turns, len(task.action_space.nvec)), task.action_space.nvec[0] - 1)
    responses = np.full(task.max_turns, -3)
    for number, (action, response) in enumerate(turns):
        shown[number], responses[number] = action, response
    numbers = {"opening": opening, "turn": len(turns), "user": -1}
    return {"shown": shown.ravel(), "responses": responses} | {
        key: np.array([value]) for key, value in numbers.items()
    }


def probability_of(response, true, n_options, error):
    """Sum over the true option that the user draws, and over whether they then err."""
    true = true or [NONE]
    return sum(1 - error if response == drawn else error / n_options for drawn in true) / len(true)


def genre_likelihood(item, options, response, error):
    true = [n for n, option in enumerate(options) if "xyz"[option] in GENRES[item]]
    return probability_of(response, true, len(options), error)


def year_likelihood(item, edges, response, error):
    true = [] if YEARS[item] is None else [sum(YEARS[item] >= edge for edge in edges)]
    return probability_of(response, true, len(edges) + 1, error)


@pytest.mark.parametrize("error", [0.0, 0.2])
def test_the_posterior_is_that_of_brute_force_over_all_answers(error):
    task = small(error=error, unknown=0.1, opening=True).task
    agent = InformationGain(task)
    compared = 0
    for opening, genre, band in itertools.product(range(-1, 3), range(-2, 3), range(-2, 3)):
        turns = (task.ask([2, 0, 1]), genre), (task.recommend([1]), NONE), (task.ask([3, 5]), band)
        joint = PRIOR * (np.arange(6) != 1)
        for item, genres in enumerate(GENRES):
            named = genres.split("|")
            joint[item] *= ("" if opening < 0 else "xyz"[opening]) in named
            joint[item] /= len(named)
            if genre != UNKNOWN:
                joint[item] *= genre_likelihood(item, [2, 0, 1], genre, error)
            if band != UNKNOWN:
                joint[item] *= year_likelihood(item, [1990, 2010], band, error)
        found = agent.posterior(observed(task, *turns, opening=opening))
        assert found.sum() == pytest.approx(1)
        if joint.any():
            assert found == pytest.approx(joint / joint.sum(), abs=1e-12)
            compared += 1
    assert compared >= (100 if error else 25)


@pytest.mark.parametrize("error", [0.0, 0.2])
def test_a_questions_information_is_the_mutual_information(error):
    task = small(error=error, unknown=0.25).task
    questions = Belief(task, error, 0.25).questions(8)
    assert len(questions) == 3
    for attributes, information, _ in questions:
        if attributes[0] < 3:
            rule, asked, n_options = genre_likelihood, attributes, len(attributes)
        else:
            asked = [[1990, 2000, 2010][attribute - 3] for attribute in attributes]
            rule, n_options = year_likelihood, len(asked) + 1
        given = np.array(
            [[rule(x, asked, r, error) for r in range(-1, n_options)] for x in range(6)]
        )
        ratios = np.divide(given, PRIOR @ given, out=np.ones_like(given), where=given > 0)
        assert information == pytest.approx(0.75 * PRIOR @ (given * np.log2(ratios)).sum(axis=1))


def actions(env, agent, seed):
    play_episode(env, agent, seed)
    return env._turns


@pytest.mark.parametrize("choices", [1, 4])
@pytest.mark.parametrize("error", [0.0, 0.15])
def test_the_kernels_choose_as_the_plain_definition_does(choices, error):
    env = make("Conversation", data=FILMS, choices=choices, error=error, k=3, opening=not error)
    fast, plain = InformationGain(env.task), PlainInformationGain(env.task)
    for seed in range(25):
        assert actions(env, fast, seed) == actions(env, plain, seed)


def test_the_posterior_is_calibrated():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {
            "genres": ["|".join(rng.choice(list("abcdefgh"), 2)) for _ in range(200)],
            "year": rng.integers(1950, 2020, 200),
        }
    )
    env = make("Conversation", data=table, prior=rng.pareto(2, 200), k=3, error=0.2, unknown=0.1)
    agent = InformationGain(env.task, threshold=0.5)
    claimed, accepted = [], []
    for seed in range(1000):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            action, weights = agent.act(observation), agent.posterior(observation)
            observation, _, done, _, info = env.step(action)
            if action[0] < 200:
                claimed.append(weights[action[action < 200]].sum())
                accepted.append(info["success"])
    claimed, accepted = np.array(claimed), np.array(accepted)
    for low, high in (0, 0.5), (0.5, 0.7), (0.7, 1.01):
        band = (low <= claimed) & (claimed < high)
        assert accepted[band].mean() == pytest.approx(claimed[band].mean(), abs=0.05)


@pytest.mark.parametrize("kind", [InformationGain, AlwaysRecommend])
def test_an_agent_needs_only_its_observation(kind):
    env = make("Conversation", data=FILMS, error=0.1, opening=True, k=2)
    agent, seen = kind(env.task), []
    for seed in range(4):
        observation, done = env.reset(seed=seed)[0], False
        while not done:
            seen.append((observation, agent.act(observation)))
            observation, _, done, *_ = env.step(seen[-1][1])
    for index in np.random.default_rng(0).permutation(len(seen)):
        observation, action = seen[index]
        as_json = json.loads(json.dumps({key: v.tolist() for key, v in observation.items()}))
        assert same(agent.act(as_json), action)
    with pytest.raises(InputError, match="no observation"):
        agent.act({})


@pytest.mark.parametrize(
    ("key", "value"),
    [("opening", 6), ("opening", -2), ("shown", 13), ("shown", -1), ("shown", None)],
)
def test_an_observation_outside_the_space_is_refused(key, value):
    task = small(opening=True).task
    agent = InformationGain(task)
    good = observed(task, (task.ask([0, 1]), 0), opening=0)
    bad = good[key][:-1] if value is None else np.append(value, good[key][1:])
    with pytest.raises(InputError, match="no observation"):
        agent.act(good | {key: bad})
    assert same(agent.act(good), InformationGain(task).act(good))


def test_the_order_of_the_file_changes_nothing():
    played = []
    for table in (TABLE, TABLE[::-1].reset_index(drop=True)):
        env = small(data=table, prior=None, k=2)
        agent = InformationGain(env.task, threshold=0.1)
        action = agent.act(env.reset()[0])
        played.append([env.task.item_ids[item] for item in action[:2]])
    assert played == [["a", "b"], ["a", "b"]]


def column_asked(task, *turns, **options):
    action = InformationGain(task, **options).act(observed(task, *turns))
    return None if action[0] < task.n_items else task.attribute_columns[action[0] - task.n_items]


def test_it_recommends_at_the_threshold_and_in_the_last_turn():
    assert column_asked(small().task, threshold=6 / 21 - 1e-9) is None
    assert column_asked(small().task, threshold=6 / 21 + 1e-9) is not None
    assert column_asked(small(max_turns=1).task, threshold=1) is None


def test_after_dont_know_it_asks_about_another_column():
    task = make("Conversation", data=FILMS, k=1).task
    turns, columns = [], []
    for _ in range(3):
        columns.append(column_asked(task, *turns))
        turns.append((InformationGain(task).act(observed(task, *turns)), UNKNOWN))
    assert sorted(columns) == ["genre", "tag", "year"]


def test_it_does_not_ask_what_is_settled_while_something_else_is_left():
    table = pd.DataFrame({"colour": [f"c{n % 12}" for n in range(48)]})
    task = make("Conversation", data=table, k=1, error=0.3).task
    turns = [(task.ask(range(6)), 0)]
    assert column_asked(task, *turns, threshold=1) is None
    turns += [(task.recommend([item]), NONE) for item in (0, 12, 24, 36)]
    assert column_asked(task, *turns, threshold=1) == "colour"


@pytest.mark.parametrize("kind", [InformationGain, MaxEntropy, AlwaysRecommend])
def test_an_impossible_target_or_answer_is_no_crash(kind):
    env = small(prior=[0, 1, 1, 1, 1, 1])
    agent = kind(env.task, 0)
    play_episode(env, agent, 0, options={"target": "a"})
    assert env.series()["success"] == 1
    contradictory = (env.task.ask([3]), 0), (env.task.ask([5]), 1)
    assert agent.act(observed(env.task, *contradictory))[0] < BLANK
    refused = [(env.task.recommend([item]), NONE) for item in range(6)]
    assert agent.act(observed(env.task, *refused)) in env.action_space


def test_always_recommend_takes_the_likeliest_that_fit_the_opening():
    """Given x, the items a, b and f weigh 1/2, 2 and 6/3."""
    task = small(opening=True, k=2).task
    agent = AlwaysRecommend(task)
    assert set(agent.act(observed(task, opening=0))) == {1, 5, BLANK}
    refusal = task.recommend([1, 5]), NONE
    assert same(agent.act(observed(task, refusal, opening=0)), task.recommend([0]))


def test_max_entropy_recommends_with_k_over_the_candidates():
    task = small(k=1, choices=1, ask="genres").task
    agent = MaxEntropy(task, 0)
    after_x = observed(task, (task.ask([0]), 0))
    firsts = [agent.act(after_x)[0] for _ in range(900)]
    assert set(firsts) == {5, 6 + 1}
    assert firsts.count(5) == pytest.approx(300, abs=40)


class Rule:
    """Recommends once the likeliest hold 0.3, as a policy for `CandidateActions` could."""

    action_space = gym.spaces.Discrete(4)

    def predict(self, observation, action_masks):
        is_sure = observation["mass"][0] >= 0.3 or observation["turn"][0] == 1
        return 0 if is_sure or not action_masks[2] else 2


def test_a_policy_plays_alike_through_the_wrapper_and_as_an_agent():
    env = make("Conversation", data=FILMS, error=0.1, k=3)
    wrapped, agent = CandidateActions(env, n=3), TrainedPolicy(env.task, policy=Rule())
    for seed in range(10):
        observation, done = wrapped.reset(seed=seed)[0], False
        while not done:
            action = Rule().predict(observation, wrapped.action_masks())
            observation, _, done, *_ = wrapped.step(action)
        through = list(env._turns)
        assert actions(env, agent, seed) == through


def test_the_wrapper_shows_the_posterior_and_offers_the_best_question_first():
    env = small()
    wrapped = CandidateActions(env)
    first, _ = wrapped.reset(seed=0)
    assert first["mass"] == pytest.approx(PRIOR[:1:-1])
    assert first["entropy"] == pytest.approx(-PRIOR @ np.log2(PRIOR))
    assert first["action_mask"].tolist() == [1] * 4 + [0] * 5
    assert list(first["information"]) == sorted(first["information"], reverse=True)
    wrapped.step(1)
    best = InformationGain(env.task, threshold=1).act(observed(env.task))
    assert same(env.task.ask(env._turns[0].attributes), best)
    assert wrapped.observation_space == CandidateActions(make("Conversation")).observation_space


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
def test_the_wrapper_passes_gymnasiums_checker():
    check_env(CandidateActions(gym.make("subenv/Conversation-v0", error=0.1)))


def test_lastfm_star(real_data):
    folder = real_data / "lastfm-star"
    if not folder.is_dir():
        pytest.skip("needs lastfm-star")
    data = load(folder / "train.csv", items=folder / "items.csv")
    protocol = {"ask": "tags", "choices": 1, "opening": True, "max_turns": 14}
    env = make("Conversation", data=data, targets=folder / "validation.csv", **protocol)
    assert env.task.attributes.shape == (7432, 8438)
    scores = {}
    for kind in (InformationGain, AlwaysRecommend):
        agent, turns = kind(env.task), []
        for seed, options in enumerate(episode_options(env, "everybody", 0)[:3000]):
            play_episode(env, agent, seed, options=options)
            turns.append(env.series()["turns"][0])
        scores[kind] = np.mean(np.array(turns) <= 14), np.mean(turns)
    assert scores[InformationGain][0] > 0.98
    assert scores[InformationGain][1] < 4.95
    assert scores[AlwaysRecommend][0] == pytest.approx(0.635, abs=0.04)  # as published
