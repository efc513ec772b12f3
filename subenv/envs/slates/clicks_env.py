"""`SlateClicks-v0`: the linear submodular bandit."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.jit import kernel
from ..._utils.types import Floats, Info, Ints, Observation
from ...data.loading import Data
from ..base import Step
from ..metrics import Curve, Exhibit, Metric, final_mean, joined, mean_total, running_total
from .base import CLICKS, FIRST, SimulatedUserEnvironment
from .click_models import CLICK_MODELS
from .features import write_features
from .instances.instance import CandidateConfig
from .instances.splits import PARTS, instance_of
from .oracle import SlateOracle
from .task import SlateTask, leading_topics, task_fields
from .users.attraction import attract_by_topics
from .users.simulator import UserSimulator
from .users.state import add_visits, summarise

_N_SCORES = 3
"""A step's buffer begins with the reward, the expected clicks and the topics covered."""


class SlateClicks(SimulatedUserEnvironment):
    """`SlateClicks-v0`. A linear submodular bandit: an episode is one user's visits.

    Item $a$ covers each topic with a known probability, and $x(a|S)$ is what it adds to the
    coverage by the items $S$ above it. It attracts with probability $w·x(a|S)$, for the user's
    hidden preferences $w$ (Yue & Guestrin 2011). So an item earns less below similar ones.

    Info: `expected_reward`, and `regret`, which is that of the greedy slate for $w$ less this
    one's.

    Args:
        people: the users to evaluate on: "all", or the "known", "train", "validation" or "test"
            part. "strangers" is the held-out users, the last two together.
    """

    metrics = (
        Metric(
            "regret",
            "clicks",
            "lower",
            "the clicks that it can expect to miss in all, beside slates made by knowing the "
            "user's preferences. Those are greedy, not optimal, so regret can be negative",
            combine=mean_total,
            label="Regret",
            says="has a cumulative regret of {} clicks",
        ),
        Metric(
            "final_regret",
            "clicks a visit",
            "lower",
            "the regret of one visit, in the last tenth of the visits",
            label="Regret in the end",
            says="has a regret of {} clicks a visit in the end",
        ),
        CLICKS,
        Metric(
            "topics_covered",
            "topics a slate",
            "higher",
            "how many topics a slate can be expected to cover",
            label="Topic coverage",
            says="covers {} topics a slate",
        ),
    )
    curves = (
        Curve("regret", "visit", "regret: clicks missed so far", "regret", running_total),
        Curve("clicks", "visit", "clicks a visit", "clicks", joined),
    )
    scores_in_info = ("expected_reward", "regret")

    def __init__(
        self,
        *,
        data: Data | None = None,
        topics: ArrayLike | None = None,
        preferences: ArrayLike | None = None,
        item_names: Sequence[str] | None = None,
        people: str = "all",
        train_share: float = 0.0,
        min_ratings: int | None = None,
        n_items: int | None = None,
        learned_topics: int | None = None,
        k: int | None = None,
        rounds: int = 4_000,
        click_model: str = "independent",
        attention: ArrayLike | None = None,
        user: int | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        check.one_of("people", people, ["all", *PARTS])
        config = CandidateConfig(n_items, learned_topics, seed=instance_seed)
        instance = instance_of(
            data, topics, preferences, item_names, people, train_share, min_ratings, config
        )
        task = SlateTask(**task_fields(instance, k, rounds, click_model, attention))
        super().__init__(UserSimulator(instance, task, 1), user, render_mode)
        self._benchmark_of: dict[int, float] = {}
        self._benchmark = 0.0

    def benchmark(self, user: int) -> float:
        """Return the clicks that the greedy slate can expect from a user."""
        if user not in self._benchmark_of:
            simulator = self.simulator.alike(1)
            simulator.begin(FIRST, [user], [0])
            slate = SlateOracle(simulator).greedy_slate()
            self._benchmark_of[user] = simulator.expected_reward(slate)
        return self._benchmark_of[user]

    def _key(self, rng: np.random.Generator) -> int:
        """Nobody leaves early, so the noise can come from the generator itself."""
        return 0

    def _play(self, slate: Ints) -> Step:
        task = self.task
        simulator = self.simulator
        d = len(task.topic_names)
        clicks_end = _N_SCORES + task.k
        uniforms = self.np_random.random(out=simulator.uniforms)
        out = np.empty(clicks_end + 2 * d)
        weights = simulator.attraction.weights
        visit = _visit_in_one_call(task.click_model)
        visit(task.topics, task.attention, weights, slate, uniforms, simulator.state.totals, out)
        observation = {
            "clicked": out[-d:],
            "clicks": out[_N_SCORES:clicks_end],
            "shown": out[clicks_end:-d],
        }
        return self._record_step(slate, out[:_N_SCORES].tolist(), observation, False)

    def _begin(self, user: int | None = None) -> Observation:
        observation = super()._begin(user)
        self._benchmark = self.benchmark(self.oracle.user)
        return observation

    def _info(self) -> Info:
        expected = self._scores[-2]
        return {"expected_reward": expected, "regret": self._benchmark - expected}

    def series(self) -> dict[str, Floats]:
        clicks, expected, covered = self._rounds()
        regret = self._benchmark - expected
        final = np.array([final_mean([regret])])
        return {
            "clicks": clicks,
            "regret": regret,
            "final_regret": final,
            "topics_covered": covered,
        }

    def exhibits(self) -> list[Exhibit]:
        task = self.task
        slate, _ = self._last
        attractions = task.features(slate) @ self.oracle.preferences
        rows = [
            [str(i + 1), task.item_names[item], leading_topics(task, task.topics[item]), f"{p:.0%}"]
            for i, (item, p) in enumerate(zip(slate, attractions, strict=True))
        ]
        favourites = leading_topics(task, self.oracle.preferences)
        note = (
            f"This user cares most for {favourites}. The last column "
            "is the probability that the item attracts them, after the items above it."
        )
        if task.rounds == len(self._first_visits):
            return [self._visits_exhibit(f"They care most for {favourites}."), *super().exhibits()]
        return [
            Exhibit("last slate", ["#", "Item", "Topics", "Attracts"], rows, note),
            *super().exhibits(),
        ]


@cache
def _visit_in_one_call(click_model: str) -> Callable[..., None]:
    """Fuse the kernels of `UserSimulator.visit` for one user, to save calls from Python."""
    model = CLICK_MODELS[click_model]

    def visit(
        topics: Floats,
        attention: Floats,
        weights: Floats,
        slate: Ints,
        uniforms: Floats,
        totals: Floats,
        out: Floats,
    ) -> None:
        """`out` gets the three scores, `clicks`, `shown` and `clicked`."""
        k = len(slate)
        d = topics.shape[1]
        items = np.empty((1, k), np.int64)
        examined = np.empty(1, np.int64)
        features = np.empty((1, k, d))
        attractions = np.empty((1, k))
        slates = slate.reshape(1, k)
        clicks = out[_N_SCORES : _N_SCORES + k].reshape(1, k)
        write_features(topics, np.ones((1, d)), None, slates, items, features, out[2:3])
        attract_by_topics(weights, features, attractions)
        model.browse(attention, attractions, uniforms, clicks, examined, out[1:2])
        add_visits(attention, features, clicks, examined, totals, np.zeros(1, np.int64))
        summarise(totals, out[_N_SCORES + k :].reshape(2, 1, d))
        out[0] = clicks.sum()

    visit.__qualname__ = f"visit_{click_model}"  # each has its own files in numba's cache
    return kernel(visit)
