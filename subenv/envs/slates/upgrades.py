"""What earlier releases pickled of slates."""

from typing import Any

import numpy as np

from ..._restorable import State, upgrades
from ..upgrades import tell_rounds
from . import fatigue, replay, task
from .base import FIRST, VisitedEnvironment
from .env import SlateClicks
from .fatigue import Fatigue
from .oracle import SlateOracle
from .state import VisitorState
from .task import SlateTask
from .tastes import TableTastes, TopicTastes
from .vector import SlateClicksVector
from .visitors import Mood, Visitors

vars(task)["SlateOracle"] = SlateOracle
vars(replay)["Strangers"] = vars(fatigue)["TiringVisitors"] = Visitors


@upgrades(SlateTask, lacking="attention")
def _full_attention(slate_task: SlateTask, old: State) -> None:
    old["attention"] = np.ones(slate_task.k)


@upgrades(Visitors, lacking="state")
def _into_parts(visitors: Any, old: State) -> None:
    was, spends = dict(old), old["likes"].shape[1] > 0
    tastes, mood = TableTastes if spends else TopicTastes, Fatigue if "bored" in was else Mood
    old.clear()
    visitors.__init__(was["audience"], was["task"], len(was["users"]), tastes, mood)
    for part in (visitors, visitors.tastes, visitors.mood):
        vars(part).update({name: was[name] for name in vars(part) if name in was})
    _restore(visitors.state, was["totals"], was["clicks"], was["rounds"])
    if spends:
        visitors.state.available[:] = was["unspent"]


@upgrades(SlateOracle, lacking="_visitors")
def _with_visitors(oracle: SlateOracle, old: State) -> None:
    """The environment takes its visitors from here, so the two stay joined."""
    old["_visitors"] = Visitors(old.pop("_audience"), old.pop("_task"), 1)
    old["_visitors"].begin(FIRST, [old.pop("user")], [0])


@upgrades(SlateClicks, lacking="_benchmark_of")
def _own_benchmarks(env: SlateClicks, old: State) -> None:
    is_first_form = "visitors" not in old
    old["visitors"], old["_benchmark_of"] = vars(env.oracle)["_visitors"], {}
    old["_benchmark"] = env.benchmark(env.oracle.user)
    if is_first_form:
        scores = np.frombuffer(old["_scores"]).reshape(-1, 3)
        scores[:, 1] = old["_benchmark"] - scores[:, 1]  # from regret to expected clicks
        _restore(env.visitors.state, old.pop("_totals", 0.0), 0.0, len(scores))
        old["_first_visits"] = []


@upgrades(VisitedEnvironment, lacking="_slates")
def _no_slates_yet(env: Any, old: State) -> None:
    old["_slates"] = []


@upgrades(SlateClicksVector, lacking="_visitors")
def _vector_with_visitors(vector: Any, old: State) -> None:
    kept = dict(old)
    vector._allocate()  # noqa: SLF001  (it makes the arrays that old pickles lack)
    old |= kept
    if "_uniforms" in kept:  # otherwise it was never reset
        tell_rounds(old["_uniforms"], vector.task.rounds)
        old["_visitors"].tastes.weights = old.pop("_weights")
        _restore(old["_visitors"].state, *map(old.pop, ("_totals", "_clicks", "_round")))


@upgrades(SlateClicksVector, lacking="_benchmarks")
def _vector_benchmarks(vector: Any, old: State) -> None:
    users = old["_visitors"].users.tolist()
    old["_benchmarks"] = np.array([old["_env"].benchmark(user) for user in users])


def _restore(state: VisitorState, totals: Any, clicks: Any, rounds: Any) -> None:
    state.totals[:], state.last.clicks[:], state.rounds[:] = totals, clicks, rounds
