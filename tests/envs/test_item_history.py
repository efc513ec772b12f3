"""ItemHistory and its vector form, against the definition."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from gymnasium.wrappers import FilterObservation, FlattenObservation

from subenv import InputError
from subenv.data import synthetic_films
from subenv.wrappers import (
    ItemHistory,
    OneItemPerStep,
    TopicActions,
    VectorItemHistory,
    VectorTopicActions,
    to_sb3,
)

CLICKS = {"id": "subenv/SlateClicks-v0", "k": 3, "rounds": 4}
FEW_ITEMS = CLICKS | {"topics": np.tile(np.eye(3), (2, 1)), "preferences": [0.5, 0.3, 0.2]}
CERTAIN = CLICKS | {"topics": np.eye(4), "preferences": [0, 0, 1, 0]}
CASCADE = FEW_ITEMS | {"click_model": "cascade"}
REPLAY = {"id": "subenv/SlateReplay-v0", "n_items": 30, "k": 3, "rounds": 3}
FITTED = REPLAY | {"id": "subenv/SlateFitted-v0", "data": synthetic_films(60, 40), "min_ratings": 1}
MODES = ["NextStep", "SameStep", "Disabled"]
MEMBERS = 3


def by_definition(visits, task):
    shown = set()
    clicked = set()
    for slate, clicks in visits:
        for item, click in zip(slate, clicks, strict=True):
            (clicked if click else shown).add(item)
            if click and task.click_model == "cascade":
                break
    return [1 if item in clicked else -(item in shown) for item in range(task.n_items)]


@pytest.mark.parametrize(
    ("click_model", "slates", "expected"),
    [
        ("independent", [[0, 2, 1]], [-1, -1, 1, 0]),
        ("cascade", [[0, 2, 1]], [-1, 0, 1, 0]),
        ("cascade", [[0, 3, 1]], [-1, -1, 0, -1]),
        ("cascade", [[1, 1, 1], [2, 1, 0]], [0, -1, 1, 0]),
        ("independent", [[2, 2, 2]], [0, 0, 1, 0]),
    ],
)
def test_histories_on_paper(click_model, slates, expected):
    env = ItemHistory(gym.make(**CERTAIN, click_model=click_model))
    env.reset(seed=0)
    for slate in slates:
        observation = env.step(slate)[0]
    assert observation["history"].tolist() == expected
    assert observation["round"].tolist() == [len(slates) / 4]


@pytest.mark.parametrize(
    "settings",
    [
        FEW_ITEMS,
        CASCADE,
        REPLAY | {"click_model": "cascade"},
        FITTED,
        {"id": "subenv/SlateSessions-v0", "rounds": 4},
        {"id": "subenv/Slates-v0", "n_items": 30, "rounds": 4, "click_model": "cascade"},
    ],
    ids=lambda settings: settings["id"],
)
def test_random_slates_give_the_history_of_the_definition(settings):
    env = ItemHistory(gym.make(**settings))
    task = env.unwrapped.task
    env.action_space.seed(0)
    for seed in range(10):
        observation, _ = env.reset(seed=seed)
        visits = []
        ended = False
        while not ended:
            before = observation
            slate = env.action_space.sample()
            observation, _, terminated, truncated, _ = env.step(slate)
            assert before["history"].tolist() == by_definition(visits, task)
            visits.append((slate, observation["clicks"]))
            assert observation["history"].tolist() == by_definition(visits, task)
            assert observation["round"] == len(visits) / task.rounds
            assert observation in env.observation_space
            ended = terminated or truncated


def members_of(settings, mode, form):
    """Return the vector wrapper, and a sync vector of single wrappers to compare it with."""
    common = {"num_envs": MEMBERS, **settings}
    sync = {"vectorization_mode": "sync", "vector_kwargs": {"autoreset_mode": mode}}
    options = {"autoreset_mode": mode} if form == "native" else sync | {"vectorization_mode": form}
    envs = gym.make_vec(**common, **options)
    return VectorItemHistory(envs), gym.make_vec(**common, **sync, wrappers=[ItemHistory])


def assert_same(observations, expected):
    assert data_equivalence(dict(observations), dict(expected))


@pytest.mark.filterwarnings("ignore:.*use of fork")
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    ("settings", "by_topic", "form"),
    [
        *((CASCADE, False, form) for form in ("native", "sync")),
        *((REPLAY, True, form) for form in ("native", "sync", "async")),
        (FITTED, True, "native"),
    ],
)
def test_a_vector_has_the_histories_of_its_members(settings, by_topic, form, mode, request):
    envs, singles = members_of(settings, mode, form)
    request.addfinalizer(envs.close)
    if by_topic:
        envs = VectorTopicActions(envs, keep_available=False)
        singles = VectorTopicActions(singles, keep_available=False)
    assert envs.observation_space == singles.observation_space

    def reset(mask, seed):
        both = [each.reset(seed=seed, options={"reset_mask": mask})[0] for each in (envs, singles)]
        assert_same(*both)

    assert_same(envs.reset(seed=0)[0], singles.reset(seed=0)[0])
    envs.action_space.seed(0)
    n_finals = 0
    for step in range(20):
        actions = envs.action_space.sample()
        observations, _, terminated, truncated, info = envs.step(actions)
        expected, *_, expected_info = singles.step(actions)
        assert_same(observations, expected)
        assert observations in envs.observation_space
        for member in np.flatnonzero(expected_info.get("_final_obs", [])):
            assert_same(info["final_obs"][member], expected_info["final_obs"][member])
            n_finals += 1
        ended = terminated | truncated
        if step == 0:
            reset(np.array([False, True, False]), 10)
        elif ended.any() and (mode == "Disabled" or step > 12):
            reset(ended, step)
    assert (n_finals > 0) == (mode == "SameStep")


def test_the_action_of_a_step_that_resets_may_be_anything():
    envs = VectorItemHistory(gym.make_vec(**CERTAIN | {"rounds": 1}, vectorization_mode="sync"))
    envs.reset(seed=0)
    envs.step([[0, 1, 2]])
    assert not envs.step([[99, 99, 99]])[0]["history"].any()


@pytest.mark.parametrize("mode", MODES)
def test_stable_baselines_gets_the_last_history_and_then_an_empty_one(mode):
    pytest.importorskip("stable_baselines3")
    envs = to_sb3(VectorItemHistory(gym.make_vec(**CERTAIN, num_envs=2, autoreset_mode=mode)))
    envs.reset()
    for _ in range(2 * 4):
        observations, _, ended, infos = envs.step(np.array([[0, 2, 1], [3, 3, 3]]))
    assert ended.all()
    last = [info["terminal_observation"] for info in infos]
    assert [each["history"].tolist() for each in last] == [[-1, -1, 1, 0], [0, 0, 0, -1]]
    assert [each["round"] for each in last] == [1, 1]
    assert not observations["history"].any()
    assert not observations["round"].any()


@pytest.mark.filterwarnings("ignore:.*different from the unwrapped")
@pytest.mark.parametrize("outer", [gym.Wrapper, TopicActions, OneItemPerStep])
def test_gymnasium_accepts_it(outer):
    env = ItemHistory(gym.make(**REPLAY))
    check_env(env if outer is gym.Wrapper else outer(env), skip_render_check=True)


def test_a_refused_action_changes_nothing_and_a_pickle_goes_on():
    env = ItemHistory(gym.make(**CERTAIN))
    env.reset(seed=0)
    env.step([0, 0, 0])
    with pytest.raises(InputError):
        env.step([1, 1, -1])
    observation = pickle.loads(pickle.dumps(env)).step([2, 2, 2])[0]
    assert observation["history"].tolist() == [-1, 0, 1, 0]
    assert observation["round"] == 0.5


@pytest.mark.parametrize(
    ("inner", "message"),
    [
        (TopicActions, r"TopicActions\(ItemHistory\(env\)\)"),
        (OneItemPerStep, r"OneItemPerStep\(ItemHistory\(env\)\)"),
        (FlattenObservation, "flattens"),
        (lambda env: FilterObservation(env, ["shown"]), "filters"),
        (ItemHistory, "already"),
        (lambda env: gym.make("CartPole-v1"), "needs a slate environment"),
        (lambda env: gym.make_vec(**CERTAIN), "use VectorItemHistory"),
    ],
)
def test_a_wrong_order_is_told_the_right_one(inner, message):
    with pytest.raises(InputError, match=message):
        ItemHistory(inner(gym.make(**CERTAIN)))


def test_a_wrong_vector_is_told_the_way_out():
    by_item = gym.make_vec(**CERTAIN, vectorization_mode="sync", wrappers=[OneItemPerStep])
    for envs, message in [
        (VectorTopicActions(gym.make_vec(**CERTAIN)), r"VectorTopicActions\(VectorItemHistory"),
        (by_item, r"\[ItemHistory, OneItemPerStep\]"),
        (gym.make_vec("CartPole-v1", vectorization_mode="sync"), "needs a slate environment"),
        (gym.make(**CERTAIN), "use ItemHistory"),
    ]:
        with pytest.raises(InputError, match=message):
            VectorItemHistory(envs)
