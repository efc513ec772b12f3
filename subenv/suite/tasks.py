"""The suite's tasks. One that is released never changes: a new one gets a new version."""

from dataclasses import dataclass, field
from typing import Any

import gymnasium as gym
import numpy as np

from .._utils import checks as check
from ..data.catalogue import Catalogue
from ..data.loading import Data, load_or_synthetic
from ..data.preferences import whole_of

_TRAIN_SHARE = 0.4
_COSTS = 1, 5
_COSTLY_ROWS_LEFT = 1 / 8
"""The share of the rows at which the game with costs ends."""


@dataclass(frozen=True, kw_only=True)
class SuiteTask:
    """An environment, a metric, and the two agents whose scores are 0 and 1.

    Attributes:
        holds_out_users: whether training and scoring have different users, if there are ratings.
        is_synthetic: whether it takes no data.
        has_costs: whether its questions cost from 1 to 5.
    """

    tests: str
    env_id: str
    options: dict[str, Any] = field(default_factory=dict)
    metric: str
    baseline: str
    reference: str
    reference_options: dict[str, Any] = field(default_factory=dict)
    runs: int
    episodes: int | str
    holds_out_users: bool = False
    is_synthetic: bool = False
    has_costs: bool = False

    def env_options(self, catalogue: Catalogue | None, people: str) -> dict[str, Any]:
        options = dict(self.options)
        if self.is_synthetic:
            return options
        if catalogue is not None:
            options["data"] = catalogue
        items = load_or_synthetic(catalogue, 0)
        if self.holds_out_users and whole_of(items)[0].ratings is not None:
            options |= {"people": people, "train_share": _TRAIN_SHARE}
        if self.has_costs:
            low, high = _COSTS
            options["costs"] = np.random.default_rng(0).integers(
                low, high + 1, len(items.questions)
            )
            options["remaining"] = max(int(_COSTLY_ROWS_LEFT * len(items)), 1)
        return options


BY_NAME = {
    "questions-v0": SuiteTask(
        tests="planning",
        env_id="subenv/TwentyQuestions-v0",
        metric="cost",
        baseline="WorstCaseGreedy",
        reference="OptimalQuestions",
        runs=3,
        episodes="everybody",
    ),
    "question-costs-v0": SuiteTask(
        tests="planning with costs",
        env_id="subenv/TwentyQuestions-v0",
        has_costs=True,
        metric="cost",
        baseline="WorstCaseGreedy",
        reference="OptimalQuestions",
        runs=3,
        episodes="everybody",
    ),
    "conversation-v0": SuiteTask(
        tests="when to stop asking",
        env_id="subenv/Conversation-v0",
        options={"k": 3, "max_turns": 15, "error": 0.1, "unknown": 0.1},
        holds_out_users=True,
        metric="turns",
        baseline="MaxEntropy",
        reference="InformationGain",
        runs=10,
        episodes=300,
    ),
    "cold-start-v0": SuiteTask(
        tests="interactive set cover",
        env_id="subenv/InteractiveCover-v0",
        options={"n_users": 1000},
        metric="cost",
        baseline="LearnThenCover",
        reference="AverageCaseGreedy",
        runs=8,
        episodes=50,
    ),
    "ranking-v0": SuiteTask(
        tests="bandit feedback on a list",
        env_id="subenv/AdPlacement-v0",
        options={"rounds": 5000, "shuffle": True},
        is_synthetic=True,
        metric="cover_time",
        baseline="RandomAgent",
        reference="OfflineAdaptiveResidual",
        runs=5,
        episodes=1,
    ),
    "contextual-ranking-v0": SuiteTask(
        tests="using a context",
        env_id="subenv/SearchClicks-v0",
        options={"rounds": 5000},
        is_synthetic=True,
        metric="cover_time",
        baseline="RandomAgent",
        reference="OfflineAdaptiveResidual",
        runs=5,
        episodes=1,
    ),
    "linear-slates-v0": SuiteTask(
        tests="exploration in a linear submodular bandit",
        env_id="subenv/SlateClicks-v0",
        options={"n_items": 500, "rounds": 300},
        holds_out_users=True,
        metric="clicks",
        baseline="PopulationSlate",
        reference="GreedySlate",
        runs=8,
        episodes=50,
    ),
    "replay-v0": SuiteTask(
        tests="personalising from few clicks",
        env_id="subenv/SlateReplay-v0",
        holds_out_users=True,
        metric="clicks",
        baseline="MostPopular",
        reference="LookalikeCoverage",
        runs=10,
        episodes=150,
    ),
    "sessions-v0": SuiteTask(
        tests="delayed effects",
        env_id="subenv/SlateSessions-v0",
        options={"n_items": 500},
        holds_out_users=True,
        metric="total_clicks",
        baseline="GreedySlate",
        reference="PacedSlate",
        reference_options={"price": 1.0, "power": 2.0, "floor": 0.1},
        runs=8,
        episodes=50,
    ),
}
TASKS = tuple(BY_NAME)


def make(
    task: str, *, num_envs: int | None = None, data: Data | None = None, **options: Any
) -> Any:
    """Return a task's environment, to train on. Where users are held out, it has none of those.

    Args:
        task: one of `TASKS`.
        num_envs: if given, return a vector environment of so many.
        data: a path, a `Catalogue` or a DataFrame. Synthetic films by default, and always
            synthetic users in the two ranking tasks.
        options: `render_mode`, or a vector's `autoreset_mode`.

    >>> make("questions-v0", num_envs=4).reset(seed=0)[0]["balance"].shape[0]
    4
    """
    chosen = BY_NAME[check.one_of("task", task, TASKS)]
    for name in options:
        check.one_of("option", name, ("render_mode", "autoreset_mode"))
    catalogue = None if data is None else load_or_synthetic(data, 0)
    options |= chosen.env_options(catalogue, people="train")
    if num_envs is None:
        return gym.make(chosen.env_id, **options)
    return gym.make_vec(chosen.env_id, check.integer("num_envs", num_envs), **options)
