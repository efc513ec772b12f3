import numpy as np
import pandas as pd
import pytest

from subenv import InputError
from subenv.objectives import CappedSum
from subenv_agents import OfflineAdaptiveResidual, RandomAgent

from helpers import make, metrics, scores


def first_step(action, **options):
    env = make("Ranking", **options)
    env.reset(seed=0)
    return env.step(action)


@pytest.mark.parametrize(
    ("action", "coverage", "cover_time", "min_sum"),
    [
        ([0, 1, 2], [0.25, 0.75, 1], 3, 2),
        ([2, 1, 0], [0.5, 1, 1], 2, 1.5),
        ([1, 1, 2], [0.5, 0.5, 1], 3, 2),
        ([3, 0, 0], [0, 0.25, 0.25], 3, 2.75),
    ],
)
def test_losses_worked_out_on_paper(action, coverage, cover_time, min_sum):
    options = {"objectives": [CappedSum([0.25, 0.5, 0.5, 0])], "k": 3}
    observation, reward, *_ = first_step(action, **options)
    assert (observation["coverage"].tolist(), reward) == (coverage, -cover_time)
    assert first_step(action, loss="min-sum", **options)[1] == -min_sum


def test_shuffled_placements_are_the_same_problem_under_other_numbers():
    plain = make("AdPlacement")
    shuffled = make("AdPlacement", shuffle=True, instance_seed=3)
    renumbered = [shuffled.task.item_names.index(name) for name in plain.task.item_names]
    assert renumbered != list(range(25))
    plain.reset(seed=0)
    shuffled.reset(seed=0)
    cover_times = [-plain.step(range(25))[1] for _ in range(200)]
    assert [-shuffled.step(renumbered)[1] for _ in range(200)] == cover_times
    assert min(cover_times) == 2 < max(cover_times)


def test_covering_survives_rounding():
    tenths = CappedSum([0.1] * 12, cap=2)
    observation, reward, *_ = first_step(range(12), objectives=[tenths])
    assert (reward, observation["coverage"][9:].tolist()) == (-10, [1, 1, 1])


def test_several_objectives_are_averaged_and_bandit_feedback_hides_them():
    options = {"objectives": [CappedSum([1, 0]), CappedSum([0, 1])], "per_round": 50}
    observation, reward, _, _, info = first_step([0, 1], **options)
    assert observation["coverage"].shape == (100,)
    assert reward == -np.mean([2 - f([0]) for f in info["objectives"]])
    assert "objectives" not in first_step([0, 1], feedback="bandit", **options)[4]


def test_users_follow_the_weights_and_not_the_actions():
    objectives = [CappedSum([1, 0]), CappedSum([0, 1])]
    env = make("Ranking", objectives=objectives, weights=[3, 1], rounds=2000)
    drawn = []
    for action in ([0, 1], [1, 0]):
        env.reset(seed=5)
        drawn.append([env.step(action)[4]["objectives"][0] for _ in range(2000)])
    assert drawn[0] == drawn[1]
    assert drawn[0].count(objectives[0]) == pytest.approx(1500, abs=70)
    assert metrics(env)["regret"] == 2 * drawn[0].count(objectives[0]) - 2000


def test_each_context_has_its_own_benchmark():
    objectives = [CappedSum([1, 0]), CappedSum([0, 1])]
    env = make("Ranking", objectives=objectives, contexts=["a", "b"], rounds=50)
    result = scores(env, OfflineAdaptiveResidual)
    assert (result["cover_time"], result["regret"]) == (1, 0)


def test_a_callable_is_scored_against_the_list_in_hindsight():
    env = make("Ranking", objectives=lambda t, rng: CappedSum([t < 3, t >= 3]), rounds=10)
    env.reset(seed=0)
    for _ in range(10):
        env.step([0, 1])
    assert metrics(env)["regret"] == (3 + 2 * 7) - (2 * 3 + 7)
    with pytest.raises(InputError, match="needs a distribution"):
        OfflineAdaptiveResidual(env.task, oracle=env.oracle)


def test_a_label_gives_no_test_and_only_other_labels_count():
    table = pd.DataFrame({"fever": [1, 1, 0, 0], "cough": [1, 0, 1, 0], "ill": [1, 1, 0, 0]})
    env = make("Diagnosis", data=table, label="ill", rounds=20)
    assert env.task.item_names == ("fever", "cough")
    assert scores(env, OfflineAdaptiveResidual)["cover_time"] == 1


def test_a_round_with_nothing_to_eliminate_is_covered_at_once():
    env = make("MovieQuestions", data=np.ones((3, 2), bool), rounds=5)
    assert scores(env, RandomAgent)["cover_time"] == 1


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("AdPlacement", {"k": 26}, "only 25 items"),
        ("AdPlacement", {"loss": "minsum"}, 'Did you mean "min-sum"'),
        ("AdPlacement", {"rounds": 0}, "rounds must be"),
        ("Ranking", {"objectives": [CappedSum([1]), CappedSum([1, 1])]}, "over 2 items"),
        ("Ranking", {"weights": [1, 2]}, "weights must have shape"),
        ("Ranking", {"weights": [1, 1, 1, 1, np.nan]}, "NaN"),
        ("MovieQuestions", {"data": "nowhere.csv"}, "nowhere.csv"),
        ("Diagnosis", {"label": "diagnoses"}, 'Did you mean "diagnosis"'),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        make(name, **options)
