"""The dynamics that the two noisy environments share."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.precision import SINGLE
from ..._utils.text import format_number
from ..._utils.types import Floats, Ints, Observation
from ...data.loading import Data
from ...data.sources.pictures import as_png
from ...objectives import Objective, greedy
from ..base import Environment, Step, list_length, refuse_unused
from ..metrics import Exhibit, Metric, single
from ..task import own_items
from .problems import Problem, problem
from .task import Move, NoisyOracle, NoisyTask, move_of, noisy_task, observation_of

_DEFAULT_K = 6
_WEIGHT_BOUND_MARGIN = 1.2


class NoisyEnvironment(Environment):
    """An environment in which the agent picks k items to maximise a hidden f, by noisy queries.

    Action: a `MultiDiscrete`, built by `task.ask`, `task.compare` and `task.pick`. An item that is
    picked again gains nothing and still counts as a pick.

    Observation: `answer` is the mean of the last batch, or 0 after a pick. `picks` has the items
    picked, then -1.

    Reward: minus `query_cost` for each query, plus $f(S)$ on the last step.

    Info: `queries`, the number so far.

    The episode terminates at the k-th pick. After `max_steps` it is truncated, and scored as it is.

    Args:
        objective: the hidden function, or a list with one for each user, whose mean it is.
        topics: in its place, (items, topics) probabilities, with `preferences` of (users, topics).
        item_names: with `objective` or `topics`, a name for each item.
        data: in their place, a catalogue with ratings.
        instance: "photos" by default, which are synthetic; "images", which are digits; or "films".
        n_items: of an instance, or the most rated of the data. 60 by default.
        n_topics: at most this many. 20 by default.
        k: how many items to pick. 6 by default.
        weight_bound: W. By default 1.2 times the norm of w.
        instance_seed: decides the synthetic data, or the sample of images.
        preferences: with `topics`, (users, topics).
        query_cost: what one query takes from the reward.
        max_steps: after which the episode is truncated.
    """

    task: NoisyTask
    oracle: NoisyOracle
    metrics = (
        Metric(
            "queries",
            "answers",
            "lower",
            "the single answers that it paid for",
            label="Answers",
            says="needs {} answers",
        ),
        Metric(
            "value",
            "value",
            "higher",
            "the true objective value of the chosen set",
            label="Value of the set",
            says="picks a set of value {}",
        ),
        Metric(
            "value_ratio",
            "share",
            "higher",
            "the set's value over that of one picked greedily with no noise, which is not optimal, "
            "so it can pass 1",
            label="Share of noise-free value",
            says="reaches {} of the noise-free value",
        ),
    )
    curves = ()

    def __init__(
        self,
        feedback: str,
        beta: float | None,
        /,
        *,
        objective: Objective | Sequence[Objective] | None = None,
        topics: ArrayLike | None = None,
        preferences: ArrayLike | None = None,
        item_names: Sequence[str] | None = None,
        data: Data | None = None,
        instance: str | None = None,
        n_items: int | None = None,
        n_topics: int | None = None,
        k: int | None = None,
        weight_bound: float | None = None,
        query_cost: float = 1e-6,
        max_steps: int = 1_000_000,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        seed = check.integer("instance_seed", instance_seed, 0)
        hidden = problem(objective, topics, preferences, data, instance, n_items, n_topics, seed)
        if objective is None and topics is None:
            refuse_unused("without objective or topics", item_names=item_names)
        else:
            names, ids = own_items(len(hidden.ids), item_names, topics)
            hidden = replace(hidden, names=names, ids=ids)
        f = hidden.objective
        k = list_length(k, _DEFAULT_K, f.n_items)
        weight_bound = _checked_weight_bound(weight_bound, hidden)
        task = noisy_task(
            hidden.names,
            hidden.ids,
            k,
            feedback,
            noise_bound=self._noise_bound(hidden),
            beta=beta,
            topics=hidden.topics,
            weight_bound=weight_bound,
        )
        super().__init__(task, hidden.source, render_mode)
        self.oracle = NoisyOracle(f)
        self._problem = hidden
        self._query_cost = check.number("query_cost", query_cost, 0)
        self._max_steps = check.integer("max_steps", max_steps, max(k, 2))
        self._greedy_value = f(greedy(f, k))
        self._begin()

    @abstractmethod
    def _noise_bound(self, hidden: Problem) -> float: ...

    @abstractmethod
    def _answer(self, move: Move, chosen: list[int], gains: Floats) -> float:
        """Return the mean of a batch of answers, given every item's gain after `chosen`."""

    def _begin(self) -> Observation:
        self._picks: list[int] = []
        self._gains = [self.oracle.objective.gains()]  # after each prefix of the picks
        self._spent = [0]  # queries spent on each pick, and on the next
        self._steps = 0
        return observation_of(self.task, 0.0, self._picks)

    def _play(self, action: Ints) -> Step:
        move = move_of(self.task, action)
        answer = 0.0
        f = self.oracle.objective
        if move.times:
            chosen = self._picks[: move.after]
            answer = self._answer(move, chosen, self._gains[len(chosen)])
            self._spent[-1] += move.times
        else:
            self._picks.append(move.item)
            self._gains.append(f.gains(self._picks))
            self._spent.append(0)
        self._steps += 1
        terminated = len(self._picks) == self.task.k
        truncated = not terminated and self._steps == self._max_steps
        value = f(self._picks) if terminated or truncated else 0.0
        reward = value - self._query_cost * move.times
        info = {"queries": sum(self._spent)}
        return observation_of(self.task, answer, self._picks), reward, terminated, truncated, info

    def series(self) -> dict[str, Floats]:
        value = self.oracle.objective(self._picks)
        ratio = value / self._greedy_value if self._greedy_value else 1.0
        return single(queries=sum(self._spent), value=value, value_ratio=ratio)

    def remarks(self) -> list[str]:
        if len(self._picks) == self.task.k:
            return []
        return [f"Cut off after {self._steps:,} steps, and scored on the picks so far."]

    def exhibits(self) -> list[Exhibit]:
        rows = []
        for position, item in enumerate(self._picks):
            gains = self._gains[position]
            gain = format_number(gains[item])
            best_gain = format_number(gains.max())
            queries = f"{self._spent[position]:,}"
            rows.append([str(position + 1), self.task.item_names[item], gain, best_gain, queries])
        pixels = self._problem.pixels
        pictures = [] if pixels is None else [as_png(pixels[item]) for item in self._picks]
        columns = ["#", "Item", "True gain", "Best gain", "Answers"]
        return [Exhibit("chosen set", columns, rows, pictures=pictures)]

    def choices(self) -> list[int]:
        return list(self._picks)

    def picture(self) -> str:
        picks = [f"{i:3}. {self.task.item_names[item]}" for i, item in enumerate(self._picks, 1)]
        return "\n".join([f"{sum(self._spent):,} queries", *picks])


def _checked_weight_bound(given: float | None, hidden: Problem) -> float | None:
    """Return W, which only a function that is linear in topic coverage has."""
    if not isinstance(hidden.users, np.ndarray):
        refuse_unused("without topics", weight_bound=given)
        return None
    norm = float(np.linalg.norm(hidden.users.mean(axis=0)))
    bound = _WEIGHT_BOUND_MARGIN * norm if given is None else given
    name = "weight_bound, to bound the norm of the weights,"
    return check.number(name, bound, norm * (1 - SINGLE))
