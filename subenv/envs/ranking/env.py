"""The dynamics that the five ranking environments share."""

from array import array
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from gymnasium import spaces

from ..._utils import checks as check
from ..._utils.types import Floats, Info, Ints, Observation
from ...objectives.base import Objective, prefix_values
from ..base import Environment, Step
from ..metrics import Exhibit, last_tenth
from .cover_losses import LOSSES, cover_time, coverage, score_round
from .scoring import curves_in, learned_lists, metrics_in
from .task import Expert, RankingOracle, RankingTask
from .users import Population, Round, Script


class RankingEnvironment(Environment):
    """An environment in which the agent lists k items, and is scored on the round's objectives.

    Action: `MultiDiscrete([n] * k)`. A repeated item gains nothing and still takes a position.

    Observation: `coverage` holds $F(S_1), ..., F(S_k)$ for each objective of the round just played,
    exactly 1 once covered. `context` describes the coming round, where there are contexts.

    Reward: minus the loss, averaged over the round's objectives.

    Info: `cover_time`, and with full feedback `objectives`, the tuple of the round's objectives.
    Where there are contexts, `context` is that of the round just played, as a tuple.

    The episode is truncated after `rounds` rounds.

    Args:
        k: the length of a list.
        rounds: the length of an episode.
        feedback: "full" reveals each objective. "bandit" shows only how far the list covered it.
        loss: "cover-time" counts the items until F is 1. "min-sum" adds up $1 - F$ over them.
        per_round: how many objectives each list is scored on.
    """

    task: RankingTask
    oracle: RankingOracle
    unit = "items"
    metrics = metrics_in(unit, "min-sum")

    def __init__(
        self,
        users: Population | Script,
        item_names: Sequence[str],
        source: str,
        k: int,
        feedback: str,
        experts: Sequence[Expert] = (),
        /,
        *,
        rounds: int = 10_000,
        loss: str = "cover-time",
        per_round: int = 1,
        render_mode: str | None = None,
    ) -> None:
        per_round = check.integer("per_round", per_round)
        check.product(10**7, per_round=per_round, k=k)
        observed: dict[str, spaces.Space[Any]] = {
            "coverage": spaces.Box(0.0, 1.0, (per_round * k,), np.float64)
        }
        vectors = users.context_vectors
        if vectors is not None:
            low, high = min(vectors.min(), 0.0), max(vectors.max(), 1.0)
            observed["context"] = spaces.Box(low, high, vectors.shape[1:], np.float64)
        task = RankingTask(
            action_space=spaces.MultiDiscrete([users.n_items] * k),
            observation_space=spaces.Dict(observed),
            item_names=tuple(item_names),
            item_ids=tuple(range(users.n_items)),
            k=k,
            rounds=check.integer("rounds", rounds),
            feedback=check.one_of("feedback", feedback, ["full", "bandit"]),
            loss=check.one_of("loss", loss, LOSSES),
            per_round=per_round,
            experts=tuple(experts),
        )
        super().__init__(task, source, render_mode)
        self.metrics = metrics_in(self.unit, loss)
        self.curves = curves_in(self.unit)
        self.oracle = RankingOracle(users, k)
        self.users = users
        self._clear_history()

    def _clear_history(self) -> None:
        self._played: list[Round] = []
        self._coming: list[Round] = []
        self._lists = array("q")
        self._scores = array("d")  # each round's loss, cover time and share covered

    def _begin(self) -> Observation:
        self._clear_history()
        self._draw()
        return self._observation(np.zeros(self.task.per_round * self.task.k))

    def _play(self, items: Ints) -> Step:
        task = self.task
        round_ = self.oracle.coming
        rows = [prefix_values(objective, items) for objective in round_.objectives]
        coverages = rows[0] if len(rows) == 1 else np.concatenate(rows)
        time, unmet, covered = score_round(coverages, task.k)
        loss = time if task.loss == "cover-time" else unmet
        self._played.append(round_)
        self._lists.frombytes(items.tobytes())
        self._scores.extend((loss, time, covered))

        info: Info = {"cover_time": time}
        if task.feedback == "full":
            info["objectives"] = round_.objectives
        vectors = self.users.context_vectors
        if vectors is not None:
            info["context"] = tuple(vectors[round_.context].tolist())
        truncated = len(self._played) == task.rounds
        if not truncated:
            self._draw()
        return self._observation(coverages), -loss, False, truncated, info

    def idle_info(self) -> Info:
        """Return the info of a step in which no list was played."""
        info: Info = {"cover_time": 0.0}
        if self.task.feedback == "full":
            info["objectives"] = ()
        if self.users.context_vectors is not None:
            info["context"] = ()
        return info

    def _draw(self) -> None:
        if not self._coming:
            sizes = len(self._played), self.task.rounds, self.task.per_round
            self._coming = self.users.draw(*sizes, self.np_random)[::-1]
        self.oracle.coming = self._coming.pop()

    def _observation(self, coverages: Floats) -> Observation:
        vectors = self.users.context_vectors
        if vectors is None:
            return {"coverage": coverages}
        return {"context": np.array(vectors[self.oracle.coming.context]), "coverage": coverages}

    def series(self) -> dict[str, Floats]:
        loss, time, covered = np.array(self._scores).reshape(-1, 3).T
        lists = self.users.benchmark(self._played, self.task.k)

        @cache
        def benchmark_loss(context: int, objective: Objective) -> float:
            return LOSSES[self.task.loss](coverage(objective, lists[context]))

        benchmark = [sum(benchmark_loss(c, f) for f in users) for c, users in self._played]
        regret = loss - np.array(benchmark) / self.task.per_round
        return {"loss": loss, "cover_time": time, "covered": covered, "regret": regret}

    def exhibits(self) -> list[Exhibit]:
        start = last_tenth(len(self._played))
        k = self.task.k
        lists = np.array(self._lists[start * k :]).reshape(-1, k)
        names = self.task.item_names
        return learned_lists(lists, self._played[start:], names, self.users.context_names)

    def choices(self) -> list[int]:
        return [int(item) for item in self._lists[-self.task.k :]]

    def choices_by_context(self) -> dict[str, list[int]]:
        if self.users.context_vectors is None:
            return {}
        k = self.task.k
        last_round = {round_.context: index for index, round_ in enumerate(self._played)}
        return {
            self.users.context_names[context]: self._lists[index * k : (index + 1) * k].tolist()
            for context, index in sorted(last_round.items())
        }

    def picture(self) -> str:
        lines = [f"round {len(self._played)} of {self.task.rounds}"]
        if self._played:
            items = np.array(self._lists[-self.task.k :])
            values = np.mean([coverage(f, items) for f in self._played[-1].objectives], axis=0)
            for position in range(int(cover_time(values))):
                name = self.task.item_names[items[position]]
                lines.append(f"{position + 1:3}. {values[position]:4.0%}  {name}")
        return "\n".join(lines)
