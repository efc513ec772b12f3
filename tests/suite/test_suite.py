import re
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pandas as pd
import pytest

import subenv
from subenv import InputError, InputWarning, suite
from subenv.data import synthetic_films
from subenv.results.statistics import Scores
from subenv.suite import scoring
from subenv.suite.tasks import BY_NAME

FILMS = synthetic_films(60, 60)
TABLE = pd.DataFrame({"id": range(8), **{f"bit {b}": np.arange(8) >> b & 1 for b in range(3)}})
HELD_OUT = ["conversation-v0", "linear-slates-v0", "replay-v0", "sessions-v0"]


@pytest.fixture
def short(monkeypatch):
    for name in ("ranking-v0", "contextual-ranking-v0"):
        options = BY_NAME[name].options | {"rounds": 100}
        monkeypatch.setitem(BY_NAME, name, replace(BY_NAME[name], options=options))


class Broken(subenv.Agent):
    """It breaks in its third round, where there are contexts."""

    rounds = 0

    def act(self, observation):
        self.rounds += 1
        assert self.rounds < 3 or self.task.n_items == 25, "it broke"
        return self.task.random_action(observation, self.rng)


def test_listing_the_items_by_their_numbers_earns_no_score(short):
    class InOrder(subenv.Agent):
        def act(self, observation):
            return np.arange(self.task.k)

    table = suite.score([InOrder], ["ranking-v0", "contextual-ranking-v0"])
    assert (table["score"] < 0.5).tolist() == [True, True]


def test_a_score_is_the_share_of_the_way_from_baseline_to_reference(short):
    agents = {"low": "RandomAgent", "mid": "ThompsonRanking", "high": "OfflineAdaptiveResidual"}
    table = suite.score(agents, "ranking-v0")
    assert list(table) == ["task", "agent", "metric", "mean", "score", "ci_low", "ci_high"]
    env = {"id": "subenv/AdPlacement-v0", "rounds": 100, "shuffle": True}
    low, mid, high = subenv.compare(env, agents, 5).summary.query("metric == 'cover_time'")["mean"]
    assert table["mean"].tolist() == pytest.approx([low, mid, high])
    assert table["score"].tolist() == pytest.approx([0, (mid - low) / (high - low), 1])
    widths = table["ci_high"] - table["ci_low"]
    assert (widths[0], widths[1] > 0, widths[2]) == (0, True, 0)


def test_the_intervals_cover_the_true_score():
    rng, covered = np.random.default_rng(0), 0
    for _ in range(400):
        runs = rng.normal(0, 5, 8) + rng.normal([[10], [13], [6]], 0.5, (3, 8))
        names = scoring.BASELINE, scoring.REFERENCE, "mine"
        scores = {name: Scores(dict(enumerate(own))) for name, own in zip(names, runs, strict=True)}
        _, low, high = scoring._scaled(scores, "mine")
        covered += low < -4 / 3 < high
    assert covered / 400 == pytest.approx(0.95, abs=0.03)


@pytest.mark.parametrize("name", HELD_OUT)
def test_training_and_scoring_share_the_task_and_no_user(name):
    task = BY_NAME[name]
    envs = suite.make(name, data=FILMS), gym.make(task.env_id, **task.env_options(FILMS, "test"))
    met = [
        {env.reset(seed=seed) and env.unwrapped.oracle.user_id for seed in range(100)}
        for env in envs
    ]
    known = [set(env.unwrapped.task.known_ids) for env in envs]
    assert known[0] == known[1]
    assert [len(users) for users in (*met, known[0])] == [12, 18, 18]
    assert len(met[0] | met[1] | known[0]) == 48


@pytest.mark.parametrize("name", suite.TASKS)
def test_every_task_has_a_vector_form(name):
    envs = suite.make(name, num_envs=2)
    envs.reset(seed=0)
    assert envs.single_action_space == suite.make(name).action_space
    assert envs.step(envs.action_space.sample())[1].shape == (2,)


def test_an_agent_plays_what_it_can_and_a_failure_loses_nothing_else(short):
    tasks = ["contextual-ranking-v0", "ranking-v0"]
    with pytest.warns(InputWarning) as warned:
        table = suite.score([Broken, "ThompsonRanking", "Ease"], tasks)
    idle, broken = (str(warning.message) for warning in warned)
    assert idle.startswith('"Ease" can play none')
    assert re.match("(?s)contextual-ranking-v0, Broken: .*it broke", broken)
    assert table[["task", "agent"]].to_numpy().tolist() == [
        [tasks[0], "ThompsonRanking"],
        [tasks[1], "Broken"],
        [tasks[1], "ThompsonRanking"],
    ]
    assert table["score"].notna().all()
    assert [row[1] for row in table.attrs["left_out"]] == ["Ease", "Broken", "Ease"]


def test_a_tie_gives_the_metric_and_no_score_and_unfit_data_a_reason():
    with pytest.warns(InputWarning) as warned:
        table = suite.score(["RandomAgent"], ["questions-v0", "replay-v0"], data=TABLE)
    assert table[["task", "mean"]].to_numpy().tolist() == [["questions-v0", 3.0]]
    assert table[["score", "ci_low", "ci_high"]].isna().all(axis=None)
    assert "not clearly ahead" in str(warned[0].message)
    assert "replay-v0, RandomAgent: Your table has no ratings" in str(warned[1].message)


def test_an_optimum_that_is_out_of_reach_gives_no_score(monkeypatch):
    unreachable = replace(BY_NAME["questions-v0"], options={"error": 0.1}, episodes=5)
    monkeypatch.setitem(BY_NAME, "questions-v0", unreachable)
    with pytest.warns(InputWarning, match="no score: OptimalQuestions"):
        table = suite.score(["PosteriorQuestions"], "questions-v0", data=TABLE)
    assert (table["mean"][0], table["score"].isna()[0]) == (3.0, True)


def test_bad_input():
    with pytest.raises(InputError, match='Did you mean "questions-v0"'):
        suite.make("questions")
    with pytest.raises(InputError, match="families are: interactive cover, conversation, online"):
        suite.score(["ExpGreedy"])


def test_the_command_lists_the_tasks_and_writes_a_report(command, short):
    assert all(name in command("suite").out for name in suite.TASKS)
    Path("a.py").write_text(
        "import subenv\nclass Mine(subenv.Agent):\n"
        "    def act(self, observation): return list(range(self.task.k))\n"
    )
    outcome = command("suite", "a.py:Mine", "--tasks", "ranking-v0, cold-start-v0", "--out", "o")
    assert (outcome.status, "Left out cold-start-v0" in outcome.out) == (0, True)
    assert pd.read_csv("o/scores.csv")[["task", "agent"]].to_numpy().tolist() == [
        ["ranking-v0", "Mine"]
    ]
    assert "data:image/svg" in Path("o/report.html").read_text("utf-8")
    assert Path("o/ranking-v0/report.html").is_file()
    again = command("suite", "a.py:Mine", "--tasks", "ranking-v0", "--out", "o")
    assert (again.status, "reused 15 stored runs" in again.out) == (0, True)


@pytest.mark.slow
@pytest.mark.parametrize("name", suite.TASKS)
def test_each_task_tells_its_baseline_from_its_reference(name):
    task = BY_NAME[name]
    env = gym.make(task.env_id, **task.env_options(None, "test"))
    agents = {"low": task.baseline, "high": {"type": task.reference, **task.reference_options}}
    claims = [{"metric": task.metric, "better": "high", "than": "low"}]
    gap = subenv.compare(env, agents, task.runs, episodes=task.episodes, claims=claims).claims
    half = (gap["ci_high"] - gap["mean"]).item()
    print(f"{name}: half the interval is {half / gap['mean'].item():.2f} of the gap")
    assert 0 <= half < gap["mean"].item() / 4


def test_an_agent_that_plays_nothing_is_told_why_for_each_task(short):
    misspelt = {"type": "OnlineAdaptiveResidual", "learner": "exp"}
    reason = 'can play none(?s:.*)ranking-v0: unknown learner "exp"'
    with pytest.raises(InputError, match=reason):
        suite.score([misspelt], ["replay-v0", "ranking-v0"])
    with pytest.warns(InputWarning, match=reason):
        table = suite.score([misspelt, "RandomAgent"], "ranking-v0")
    assert table["agent"].tolist() == ["RandomAgent"]


@pytest.mark.parametrize(
    ("line", "status", "error"),
    [
        ("self.task.kk", 2, "AttributeError"),
        ("numpy.stack([])", 2, "ValueError"),
        ("1 / 0", 1, "ZeroDivisionError"),
        ("raise SystemExit(0)", 1, "SystemExit"),
    ],
)
def test_an_error_in_the_first_step_names_the_users_line(command, short, line, status, error):
    Path("a.py").write_text(
        f"import numpy, subenv\nclass Mine(subenv.Agent):\n    def act(self, _):\n        {line}\n"
    )
    outcome = command("suite", "a.py:Mine", "--tasks", "ranking-v0")
    assert outcome.status == status
    assert f"raised {error} (a.py, line 4)" in outcome.err


def test_a_reference_that_fails_later_gives_its_error(short, monkeypatch):
    task = replace(BY_NAME["contextual-ranking-v0"], reference=Broken)
    monkeypatch.setitem(BY_NAME, "contextual-ranking-v0", task)
    with pytest.warns(InputWarning, match="(?s)no score: .*it broke"):
        table = suite.score(["RandomAgent"], "contextual-ranking-v0")
    assert table["score"].isna().tolist() == [True]


@pytest.mark.parametrize("name", ["report.html", "scores.csv", "manifest.json"])
def test_a_folder_of_something_else_is_not_written_over(command, name):
    Path("o").mkdir()
    Path("o", name).write_text("mine")
    outcome = command("suite", "RandomAgent", "--tasks", "ranking-v0", "--out", "o")
    assert (outcome.status, f"{name} of something else" in outcome.err) == (2, True)
    assert [path.read_text() for path in Path("o").iterdir()] == ["mine"]
