"""From an online agent's options to its learner."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from subenv import InputError
from subenv import _checks as check
from subenv.envs.ranking.task import RankingTask

from ..learners import BY_NAME, Learner


def learner_for(
    task: RankingTask,
    learner: str | Callable[..., Learner] | None,
    rng: np.random.Generator,
    **options: Any,
) -> Learner:
    """Build a learner with one copy for each position. Options that are None are left out."""
    options = {name: value for name, value in options.items() if value is not None}
    if learner is None:
        usual = "normal-hedge" if task.feedback == "full" else "exp3"
        learner = "exp4" if "experts" in options else usual
    if isinstance(learner, Learner):
        raise InputError("learner must be the class, not an instance: the agent builds it")
    build = learner if callable(learner) else BY_NAME[check.one_of("learner", learner, BY_NAME)]
    label = f"the learner {check.shown(getattr(learner, '__name__', learner))}"
    for name in options:
        if not _takes(build, name):
            takers = ", ".join(key for key, kind in BY_NAME.items() if _takes(kind, name))
            raise InputError(f"{label} takes no {name}. These do: {takers}")
    if _takes(build, "experts") and "experts" not in options:
        if not task.experts:
            raise InputError(f"{label} needs experts=, since this task offers none")
        options["experts"] = task.experts

    built = build(task.n_items, copies=task.k, horizon=task.rounds, seed=rng, **options)
    if not isinstance(built, Learner):
        raise InputError(f"{label} must be a subclass of subenv_agents.learners.Learner")
    if built.feedback == "full" and task.feedback == "bandit":
        fitting = ", ".join(name for name, kind in BY_NAME.items() if kind.feedback == "bandit")
        raise InputError(
            f"{label} needs full feedback, but this task gives bandit feedback. "
            f'Give the environment feedback="full", or choose from: {fitting}'
        )
    return built


def _takes(build: Callable[..., Learner], option: str) -> bool:
    return option in inspect.signature(build).parameters
