import re
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

import subenv
import subenv_agents
from subenv._agent_building.spec import built_in_agents, summary_of
from subenv.cli.api_reference import subjects, topic
from subenv.envs import ENVIRONMENTS, FEEDBACK_KEYS
from subenv_agents import index


@pytest.mark.parametrize("name", subjects())
def test_every_public_name_and_option_is_explained(name):
    found = topic(name, subjects()[name])
    assert found.text
    assert [option.name for option in found.options if not option.meaning] == []
    assert [name for name, meaning in found.members.items() if not meaning] == []


@pytest.mark.parametrize("id_", ENVIRONMENTS)
def test_the_listed_defaults_are_those_in_use(id_):
    options = {o.name: eval(o.default) for o in topic(id_, subjects()[id_]).options}
    assert {"instance_seed", "render_mode"} <= set(options)
    usual, spelled_out = gym.make(id_), gym.make(id_, **options)
    assert usual.action_space == spelled_out.action_space
    assert usual.observation_space == spelled_out.observation_space


def test_options_that_are_handed_on_are_listed_and_fixed_ones_are_not():
    found = topic("subenv_agents.UniformGreedy", subenv_agents.UniformGreedy)
    assert [o.name for o in found.options] == ["tau", "epsilon", "delta", "budget", "batch"]


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("subenv/AdPlacement-v0", "rounds +10000"),
        ("SlateSessions", "patience +1.5"),
        ("ValueQueries-v0", "max_steps +1000000"),
        ("LSBGreedy", "regularisation +1.0"),
        ("RandomAgent", "at random"),
        ("logs.evaluate", "policy +required"),
        ("quickstart", "runs = 5"),
    ],
)
def test_list_shows_one_thing(command, name, shown):
    assert re.search(shown, command("list", name).out)


def test_list_offers_the_nearest_name(command):
    outcome = command("list", "LSBGready")
    assert (outcome.status, 'Did you mean "LSBGreedy"' in outcome.err) == (2, True)


def test_describe_names_the_columns_of_ratings(command):
    Path("r.csv").write_text("film,stars,customer\nHeat,4,ann\nRoma,2,ann\nHeat,5,bob\n")
    said = command("data", "describe", "r.csv").out
    assert 'user is the column "customer"; the item is the column "film"' in said


def test_the_index_says_of_each_agent_what_its_class_does():
    kinds = built_in_agents().items()
    facts = {name: (kind.family, summary_of(kind), kind.needs_oracle) for name, kind in kinds}
    assert {name: entry[1:] for name, entry in index.AGENTS.items()} == facts
    assert {*index.AGENTS, *index.FUNCTIONS, "learners"} == set(subenv_agents.__all__)


def test_the_index_says_of_each_learner_what_its_class_does(command):
    kinds = subenv_agents.learners.BY_NAME.items()
    assert {name: (kind.__name__, kind.feedback) for name, kind in kinds} == index.LEARNERS
    assert re.search(r"Exp3IX +bandit +exp3-ix", command("list").out)
    assert "gamma" in command("list", "Exp4").out


@pytest.mark.parametrize(
    ("given", "name"), [("Exp3", "exp3"), ("Exp3IX", "exp3-ix"), ("normal-hedge", "normal-hedge")]
)
def test_a_learner_in_place_of_an_agent_is_told_where_it_goes(given, name):
    with pytest.raises(subenv.InputError, match=f'learner="{name}"'):
        subenv.compare("subenv/AdPlacement-v0", [given])


def test_every_family_says_what_its_agents_learn_from():
    for id_, entry in ENVIRONMENTS.items():
        assert FEEDBACK_KEYS[entry.family] in (None, *gym.make(id_).observation_space), id_


def test_listing_loads_nothing_heavy():
    code = (
        "import sys; from subenv.cli.listing import list_all; list_all(); print(list(sys.modules))"
    )
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()[-1]
    assert "'numba'" not in loaded
    assert "'pandas'" not in loaded


def test_a_task_of_the_suite_is_not_taken_for_the_environment_of_a_like_name(command):
    out = " ".join(command("list", "ranking-v0").out.split())
    assert "is a task of the suite" in out
    assert "subenv/AdPlacement-v0" in out
