"""A stored run is reused exactly when nothing that made it has changed."""

import importlib
import runpy
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import subenv
from subenv.objectives import CappedSum

from helpers import means

ENV = {"id": "subenv/Ranking-v0", "objectives": [CappedSum([1, 0, 0])], "rounds": 2}
AGENT = """
import subenv
{top}

class A(subenv.Agent):
    def __init__(self, task, seed=None, file=None):
        super().__init__(task, seed)
        self.file = file

    def act(self, observation):
        {inner}
        return [[0, 1, 2], [1, 0, 2]][{place}]
"""


@pytest.fixture
def cover_time(tmp_path, monkeypatch, capsys):
    """Return what an agent scores in one folder, as a new process would, and the runs reused."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for folder in ("pk", "far"):
        Path(folder).mkdir()
    Path("pk/__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path), monkeypatch.syspath_prepend(tmp_path / "far")

    def forget():
        for name in ("pk", "pk.a", "pk.h", "away"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()

    def score(agent=None, jobs=1, **options):
        if agent is None:
            forget()
            agent = importlib.import_module("pk.a").A
        agents = {"a": {"type": agent, **options}, "other": "RandomAgent"}
        results = subenv.compare(ENV, agents, 2, out="out", jobs=jobs)
        return means(results, "cover_time")["a"], int((capsys.readouterr().out or "x 0").split()[1])

    yield score
    forget()


@pytest.mark.parametrize(
    ("file", "top", "inner", "place"),
    [
        ("pk/h.py", "from . import h", "", "h.X"),
        ("pk/h.py", "import pk.h", "", "pk.h.X"),
        ("pk/h.py", "", "from .h import X", "X"),
        ("far/away.py", "from away import X", "", "X"),
        ("far/away.py", "import importlib", "", "importlib.import_module('away').X"),
        ("weights.txt", "from pathlib import Path", "", "int(Path(self.file).read_text()[-1])"),
    ],
)
def test_an_edit_is_seen_and_loses_no_run(cover_time, file, top, inner, place):
    Path("pk/a.py").write_text(AGENT.format(top=top, inner=inner, place=place))
    found = []
    for value in (0, 0, 1, 0):
        Path(file).write_text(f"X = {value}")
        found.append(cover_time(file="weights.txt"))
    assert found == [(1, 0), (1, 4), (2, 2), (1, 4)]


def test_code_counts_as_it_is_loaded_in_workers_too(cover_time):
    Path("pk/a.py").write_text(AGENT.format(top="X = 0", inner="", place="X"))
    loaded = importlib.import_module("pk.a").A
    Path("pk/a.py").write_text(AGENT.format(top="X = 1", inner="", place="X"))
    assert (cover_time(loaded, jobs=2), cover_time()) == ((1, 0), (2, 2))


def test_the_rest_of_a_script_does_not_count(cover_time):
    for top, reused in ("runs = 8", 0), ("# more\nruns = 10", 4):
        Path("s.py").write_text(AGENT.format(top=top, inner="self.runs = 1", place=0))
        assert cover_time(runpy.run_path("s.py", run_name="__main__")["A"]) == (1, reused)


def test_the_argument_of_an_ordinary_wrapper_counts(tmp_path):
    class Shift(gym.ActionWrapper):
        def __init__(self, env, by):
            super().__init__(env)
            self.by = by

        def action(self, action):
            return np.roll(action, self.by)

    def run(by):
        env = Shift(gym.make("subenv/AdPlacement-v0", rounds=2), by)
        return subenv.compare(env, ["RandomAgent"], 1, out=tmp_path).summary

    assert run(1).equals(run(1))
    with pytest.raises(subenv.InputError, match="different experiment"):
        run(2)
