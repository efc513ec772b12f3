"""A person who clicks as the linear submodular model says."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._types import Floats, Info, Ints
from ...data.loading import Data
from ..base import Step
from ..metrics import Curve, Exhibit, Metric, final_mean, joined, mean_total, running_total
from .audience import PARTS, audience_of
from .base import CLICKS, SlateEnvironment
from .clicks import visit_alone
from .task import SlateTask, leading_topics, task_fields


class SlateClicks(SlateEnvironment):
    """`SlateClicks-v0`. An item attracts with probability w·x(a|S), for a user's hidden w.

    Info: `expected_reward`, and `regret`, which is that of the greedy slate for w less this one's.

    Args:
        data: a path, a `Catalogue` or a DataFrame, with ratings. Synthetic films by default.
        topics: in place of data, (items, topics) probabilities.
        preferences: (users, topics).
        item_names: with `topics`, a name for each item.
        people: whom the agent meets: "all", or the "known", "validation" or "test" part.
        min_ratings: that a person needs to be in a part. 20 by default.
        n_items: keep only so many, the most rated.
        k: the length of a slate. 5 by default.
        rounds: the visits of an episode.
        click_model: an "independent" user looks at every position. A "cascade" user clicks the
            first attractive item and leaves.
        attention: the chance that each position is looked at, or a number a for 1, a, a², ...
        user: the person's place among those who are met. By default each reset draws one.
        instance_seed: decides the synthetic films, and the split of people.
    """

    metrics = (
        Metric(
            "regret",
            "clicks",
            "lower",
            "the clicks that it can expect to miss in all, beside slates made by knowing the "
            "person's tastes. Those are greedy, not optimal, so regret can be negative",
            combine=mean_total,
            label="Regret",
            says="misses {} clicks in all",
        ),
        Metric(
            "final_regret",
            "clicks a visit",
            "lower",
            "the regret of one visit, in the last tenth of the visits",
            label="Regret in the end",
            says="misses {} clicks a visit in the end",
        ),
        CLICKS,
        Metric(
            "topics_covered",
            "topics a slate",
            "higher",
            "how many topics a slate can be expected to cover",
            label="Variety",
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
        min_ratings: int | None = None,
        n_items: int | None = None,
        k: int | None = None,
        rounds: int = 4_000,
        click_model: str = "independent",
        attention: ArrayLike | None = None,
        user: int | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        check.one_of("people", people, ["all", *PARTS])
        audience = audience_of(
            data, topics, preferences, item_names, people, n_items, min_ratings, instance_seed
        )
        task = SlateTask(**task_fields(audience, k, rounds, click_model, attention))
        super().__init__(audience, task, user, render_mode)

    def _play(self, slate: Ints) -> Step:
        task, person = self.task, self.visitors
        k, d, cascade = task.k, len(task.topic_names), task.click_model == "cascade"
        draws, out = self.np_random.random(k), np.empty(3 + k + 2 * d)
        visit_alone(
            task.topics, task.attention, cascade, person.weights, slate, draws, person.totals, out
        )
        observation = {"clicked": out[-d:], "clicks": out[3 : 3 + k], "shown": out[3 + k : -d]}
        return self._noted(slate, out[:3].tobytes(), observation, False)

    def _info(self) -> Info:
        expected = self._scores[-2] if self._scores else 0.0  # quicker than through arrays
        return {"expected_reward": expected, "regret": self.visitors.benchmarks.item() - expected}

    def series(self) -> dict[str, Floats]:
        clicks, expected, covered = self._rounds()
        regret = self.visitors.benchmarks[0] - expected
        final = np.array([final_mean([regret])])
        return {
            "clicks": clicks,
            "regret": regret,
            "final_regret": final,
            "topics_covered": covered,
        }

    def exhibits(self) -> list[Exhibit]:
        task, (slate, _) = self.task, self._last
        attractions = task.features(slate) @ self.oracle.preferences
        rows = [
            [str(i + 1), task.item_names[item], leading_topics(task, task.topics[item]), f"{p:.0%}"]
            for i, (item, p) in enumerate(zip(slate, attractions, strict=True))
        ]
        favourites = leading_topics(task, self.oracle.preferences)
        note = (
            f"This user cares most for {favourites}. The last column "
            "is the chance that the item attracts them, after the items above it."
        )
        if task.rounds == len(self._first_visits):
            return [self._visits(f"They care most for {favourites}.")]
        return [Exhibit("last slate", ["#", "Item", "Topics", "Attracts"], rows, note)]
