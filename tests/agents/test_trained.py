import runpy
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from subenv import InputError
from subenv.envs import ENVIRONMENTS
from subenv.experiment.identity import describe
from subenv_agents import TrainedPolicy

from helpers import make

POLICY = """\
class Even:
    def predict(self, observation, action_masks):
        return (observation["balance"] * action_masks).argmax(), None
model = Even()
"""
SCENARIO = """\
runs = 2
episodes = 20
env.id = "subenv/TwentyQuestions-v0"
agents.mine = { type = "TrainedPolicy", policy = "even.py:model" }
agents.random.type = "RandomAgent"
"""


@pytest.fixture
def sb3():
    return pytest.importorskip("stable_baselines3", reason='needs the extra "rl"')


def test_a_policy_competes_in_a_scenario(command):
    Path("even.py").write_text(POLICY)
    Path("s.toml").write_text(SCENARIO)
    assert "mine wins" in command("run", "s.toml", "--jobs", 1, "--runs", 5).out


def test_a_discrete_policy_builds_a_list_item_by_item():
    class Last:
        action_space = gym.spaces.Discrete(25)

        def predict(self, observation):
            return np.flatnonzero(observation["action_mask"])[-1]

    env = make("AdPlacement", k=3)
    assert TrainedPolicy(env.task, policy=Last()).act(env.reset()[0]).tolist() == [24, 23, 22]
    with pytest.raises(InputError, match=r"acts in Discrete\(25\)"):
        TrainedPolicy(make("Ranking").task, policy=Last())
    with pytest.raises(InputError, match="predict method"):
        TrainedPolicy(env.task, policy="model.zip")


@pytest.mark.parametrize("id_", ENVIRONMENTS)
def test_stable_baselines_checker_passes_without_a_warning(sb3, id_):
    from stable_baselines3.common.env_checker import check_env

    with warnings.catch_warnings(record=True, action="always") as caught:
        check_env(gym.make(id_))
    assert not [str(warning.message) for warning in caught]


def test_a_saved_model_is_known_by_its_weights(sb3, tmp_path):
    first, second = (sb3.PPO("MultiInputPolicy", make("Ranking"), seed=seed) for seed in (0, 1))
    first.save(tmp_path / "model")
    assert describe(sb3.PPO.load(tmp_path / "model")) == describe(first) != describe(second)


@pytest.mark.parametrize(("name", "sign"), [("twenty_questions", -1), ("slates", 1)])
def test_a_short_training_run_beats_random(sb3, name, sign):
    pytest.importorskip("torch").set_num_threads(1)
    script = runpy.run_path(Path(__file__).parents[2] / "docs" / "train.py")
    trained, _, blind = script[name](10_000)["mean"]
    assert sign * trained > sign * blind
