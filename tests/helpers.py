"""What several test files need."""

import itertools
import subprocess
import sys
from contextlib import contextmanager

import gymnasium as gym
import numpy as np

from subenv._agent_building.spec import parameters_of
from subenv.experiment.runner import play_episode

NONSENSE = (
    "x", -1, 0, 0.5, True, 10**12, 10**400, 1e300, np.nan, np.inf, 1j, [], [[1], [1, 2]], ["x"],
    [None], {}, {"x": 1}, object(), np.zeros((2, 2)), np.array(3), len,
)  # fmt: skip
"""Values to try as any option."""


def options_of(kind):
    return [name for name in parameters_of(kind) if name not in ("self", "task", "oracle")]


def make(name, **options):
    return gym.make(f"subenv/{name}-v0", **options).unwrapped


def build(kind, env, seed=0, **options):
    oracle = {"oracle": env.oracle} if kind.needs_oracle else {}
    return kind(env.task, seed=seed, **oracle, **options)


def scores(env, kind, seed=0, **options):
    """Play one episode with a new agent, and return its metrics."""
    play_episode(env, build(kind, env, seed + 1000, **options), seed)
    return metrics(env)


def metrics(env):
    series = env.series()
    return {metric.name: metric.combine([series[metric.series]]) for metric in env.metrics}


def means(results, metric):
    rows = results.summary[results.summary["metric"] == metric]
    return dict(zip(rows["agent"], rows["mean"], strict=True))


def subsets(n, most=None):
    sizes = range((n if most is None else most) + 1)
    return [list(items) for size in sizes for items in itertools.combinations(range(n), size)]


def same(first, second):
    """Compare observations, infos or whole steps."""
    np.testing.assert_equal(first, second)
    return True


@contextmanager
def served(folder, *words):
    """Run a command that serves a page on a free port, and yield its link."""
    command = [sys.executable, "-m", "subenv", *words, "--port", "0"]
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield next(line.strip() for line in process.stdout if line.startswith("http"))
        finally:
            process.kill()
