"""What takes slates refuses an environment whose actions or observations are something else."""

import gymnasium as gym
import numpy as np
import pytest

from subenv import InputError, logs
from subenv.wrappers import CandidateActions, ItemHistory, OneItemPerStep, TopicActions

# With as many topics as positions, a slate would pass for topic weights.
CLICKS = {"id": "subenv/SlateClicks-v0", "topics": np.eye(3), "preferences": [0, 0, 1], "k": 3}


@pytest.mark.parametrize("inner", [TopicActions, OneItemPerStep])
def test_one_item_per_step_needs_lists_as_actions(inner):
    with pytest.raises(InputError, match="Leave out the wrapper"):
        OneItemPerStep(inner(gym.make(**CLICKS)))


@pytest.mark.parametrize("inner", [TopicActions, OneItemPerStep, gym.wrappers.FlattenObservation])
def test_record_needs_slates_and_clicks(inner):
    with pytest.raises(InputError, match="Leave out the wrapper"):
        logs.record(inner(gym.make(**CLICKS)), "RandomAgent")


def test_record_takes_a_wrapper_that_adds_to_the_observation():
    plain = logs.record(gym.make(**CLICKS, rounds=3), "LSBGreedy")
    assert logs.record(ItemHistory(gym.make(**CLICKS, rounds=3)), "LSBGreedy").equals(plain)


def test_record_refuses_a_vector():
    with pytest.raises(InputError, match="from gym.make"):
        logs.record(gym.make_vec(**CLICKS), "RandomAgent")


@pytest.mark.parametrize(
    ("wrapper", "way_out"),
    [
        (TopicActions, "use VectorTopicActions"),
        (OneItemPerStep, r"wrappers=\[OneItemPerStep\]"),
        (CandidateActions, r"wrappers=\[CandidateActions\]"),
    ],
)
def test_a_wrapper_of_one_environment_says_what_suits_a_vector(wrapper, way_out):
    with pytest.raises(InputError, match=way_out):
        wrapper(gym.make_vec(**CLICKS))
