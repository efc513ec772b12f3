"""One user's visits."""

from array import array

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ... import _checks as check
from ..._types import Floats, Info, Ints, Observation
from ...data.loading import Data
from ..base import Environment, Step, draw_user, list_length
from ..metrics import Curve, Exhibit, Metric, final_mean, joined, mean_total, running_total
from .audience import Audience
from .clicks import summarise, visit
from .task import SlateOracle, SlateTask, leading_topics


class SlateClicks(Environment):
    """`SlateClicks-v0`. An item attracts with probability w·x(a|S), for a user's hidden w.

    Action: `MultiDiscrete([n] * k)`. A repeated item attracts nobody and still takes its place.

    Observation: `clicks` marks the positions clicked. With E the sum of the features of the items
    that this user has examined and C that of the clicked, `shown` is E / (E + 10) and `clicked` is
    C / (E + 1), by topic.

    Reward: the number of clicks.

    Info: `expected_reward`, and `regret`, which is that of the greedy slate for w less this one's.

    The episode is truncated after `rounds` visits. `reset(options={"user": i})` chooses the user.

    Args:
        data: a path, a `Catalogue` or a DataFrame, with ratings. Synthetic films by default.
        topics: in place of data, (items, topics) probabilities.
        preferences: (users, topics).
        k: 5 by default.
        click_model: an "independent" user looks at every position. A "cascade" user clicks the
            first attractive item and leaves.
        user: the row of the preferences to use. By default each reset draws one.
        instance_seed: decides the synthetic films.
    """

    task: SlateTask
    oracle: SlateOracle
    metrics = (
        Metric(
            "regret",
            "clicks",
            "lower",
            "an episode's expected clicks short of those of the greedy slate for the true "
            "preferences; that slate is not optimal, so regret can be negative",
            "regret",
            mean_total,
        ),
        Metric(
            "final_regret",
            "clicks a round",
            "lower",
            "the same, for one round of the last tenth",
        ),
        Metric("clicks", "a round", "higher", "clicks that were made"),
        Metric(
            "topics_covered",
            "topics",
            "higher",
            "the expected number of topics that a slate covers",
        ),
    )
    curves = (
        Curve("regret", "round", "regret so far (clicks)", "regret", running_total),
        Curve("clicks", "round", "clicks a round", "clicks", joined),
    )
    reset_options = ("user",)
    scores_in_info = ("expected_reward", "regret")

    def __init__(
        self,
        *,
        data: Data | None = None,
        topics: ArrayLike | None = None,
        preferences: ArrayLike | None = None,
        k: int | None = None,
        rounds: int = 4_000,
        click_model: str = "independent",
        user: int | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        self.audience = audience = Audience(data, topics, preferences, instance_seed)
        n, d = audience.topics.shape
        k = list_length(k, 5, n)
        lengths = {"clicks": k, "shown": d, "clicked": d}
        task = SlateTask(
            action_space=spaces.MultiDiscrete([n] * k),
            observation_space=spaces.Dict(
                {key: spaces.Box(0.0, 1.0, (size,), np.float64) for key, size in lengths.items()}
            ),
            item_names=audience.item_names,
            item_ids=audience.item_ids,
            k=k,
            rounds=check.whole("rounds", rounds),
            click_model=check.one_of("click_model", click_model, ["independent", "cascade"]),
            topics=audience.topics,
            topic_names=audience.topic_names,
            weight_bound=float(np.linalg.norm(audience.preferences, axis=1).max()),
        )
        super().__init__(task, audience.source, render_mode)
        self.oracle = SlateOracle(audience, task)
        self._n_users = len(audience.preferences)
        self.fixed_user = None if user is None else check.whole("user", user, 0, self._n_users - 1)
        self._benchmarks: dict[int, float] = {}
        self._cascade = task.click_model == "cascade"
        self._scores = array("d")  # each round's clicks, regret and topics covered

    def _begin(self, user: int | None = None) -> Observation:
        self.oracle.user = draw_user(
            self.np_random, self.fixed_user if user is None else user, self._n_users
        )
        self._weights = self.oracle.preferences
        self._benchmark = self.benchmark_of(self.oracle.user)
        self._totals = np.zeros((2, len(self._weights)))
        self._scores = array("d")
        return self._observation(np.zeros(self.task.k))

    def _play(self, slate: Ints) -> Step:
        uniforms, clicks = self.np_random.random(len(slate)), np.empty(len(slate))
        count, expected, covered = visit(
            self.task.topics, self._weights, slate, uniforms, self._cascade, self._totals, clicks
        )
        regret = self._benchmark - expected
        self._scores.extend((count, regret, covered))
        self._last = slate, clicks.tobytes()
        truncated = len(self._scores) == 3 * self.task.rounds
        info = {"expected_reward": expected, "regret": regret}
        return self._observation(clicks), count, False, truncated, info

    def benchmark_of(self, user: int) -> float:
        if user not in self._benchmarks:
            oracle = SlateOracle(self.audience, self.task, user)
            self._benchmarks[user] = oracle.expected_reward(oracle.greedy_slate())
        return self._benchmarks[user]

    def idle_info(self) -> Info:
        """Return the info of a step in which no slate was played."""
        return {"expected_reward": 0.0, "regret": 0.0}

    def _observation(self, clicks: Floats) -> Observation:
        shown, clicked = np.empty(len(self._weights)), np.empty(len(self._weights))
        summarise(self._totals, shown, clicked)
        return {"clicked": clicked, "clicks": clicks, "shown": shown}

    def series(self) -> dict[str, Floats]:
        clicks, regret, covered = np.array(self._scores).reshape(-1, 3).T
        final = np.array([final_mean([regret])])
        return {
            "clicks": clicks,
            "regret": regret,
            "final_regret": final,
            "topics_covered": covered,
        }

    def exhibits(self) -> list[Exhibit]:
        task, (slate, _) = self.task, self._last
        attractions = task.features(slate) @ self._weights
        rows = [
            [str(i + 1), task.item_names[item], leading_topics(task, task.topics[item]), f"{p:.0%}"]
            for i, (item, p) in enumerate(zip(slate, attractions, strict=True))
        ]
        note = (
            f"This user cares most for {leading_topics(task, self._weights)}. The last column "
            "is the chance that the item attracts them, after the items above it."
        )
        return [Exhibit("last slate", ["#", "Item", "Topics", "Attracts"], rows, note)]

    def picture(self) -> str:
        lines = [f"round {len(self._scores) // 3} of {self.task.rounds}"]
        if self._scores:
            slate, clicks = self._last
            for i, (item, click) in enumerate(zip(slate, np.frombuffer(clicks), strict=True), 1):
                lines.append(f"{i:3}. {'click' if click else '':5}  {self.task.item_names[item]}")
        return "\n".join(lines)
