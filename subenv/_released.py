"""The old names that pickles of earlier releases use. Nothing else knows of them."""

import sys
from collections.abc import Callable
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

_MOVED = {"subenv.data.sheet": {"Column": "subenv.data.files.sheet"}}
"""By old module, the new home of each class."""

_RENAMED = {
    "CoverTask": {"_from_curve": "from_curve"},
    "HypothesisDialogue": {"_hypotheses": "hypotheses"},
    "RankingEnvironment": {"_users": "users"},
    "RankingOracle": {"_round": "coming"},
    "RowDialogue": {"_rows": "rows"},
}
"""By class, the new name of each attribute."""


class Restorable:
    """Reads a pickle of any release. An attribute that old ones lack has a default on its class."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        ours = [k.__name__ for k in type(self).__mro__ if k.__module__.startswith("subenv.")]
        renamed = {old: new for name in ours for old, new in _RENAMED.get(name, {}).items()}
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})
        for name in ours:
            if name in _UPGRADES and _UPGRADES[name][0] not in state:
                _UPGRADES[name][1](self, vars(self))


def _slate_task(task: Any, old: dict[str, Any]) -> None:
    old["attention"] = np.ones(task.k)


def _slate_oracle(oracle: Any, old: dict[str, Any]) -> None:
    """The environment takes its visitors from here, so the two stay joined."""
    visitors = import_module("subenv.envs.slates.visitors").Visitors
    old["_visitors"] = visitors(old.pop("_audience"), old.pop("_task"), 1)
    old["_visitors"].begin([0], [old.pop("user")], [])


def _slate_clicks(env: Any, old: dict[str, Any]) -> None:
    visitors = old["visitors"] = vars(env.oracle)["_visitors"]
    scores = np.frombuffer(old["_scores"]).reshape(-1, 3)
    scores[:, 1] = visitors.benchmarks[0] - scores[:, 1]  # from regret to expected clicks
    visitors.totals[0], visitors.rounds[0] = old.pop("_totals", 0.0), len(scores)
    old["_first_visits"] = []


def _slate_vector(vector: Any, old: dict[str, Any]) -> None:
    single, uniforms = old["_env"].visitors, old.get("_uniforms")
    visitors = old["_visitors"] = type(single)(single.audience, single.task, vector.num_envs)
    if uniforms is None:  # it was never reset
        uniforms = import_module("subenv.envs.vector").Uniforms
        old["_uniforms"] = uniforms(vector.num_envs, single.task.rounds, single.task.k)
        return
    vars(uniforms)["_rounds"] = single.task.rounds
    for name in ("weights", "benchmarks", "totals", "clicks"):
        setattr(visitors, name, old.pop(f"_{name}"))
    visitors.rounds[:] = old.pop("_round")


def _ranking_vector(vector: Any, old: dict[str, Any]) -> None:
    kept = dict(old)
    vector._allocate()  # noqa: SLF001  (it makes the arrays that old pickles lack)
    old |= kept
    old["_rounds"][:] = old.pop("_round", 0)
    if "_uniforms" in kept:
        vars(kept["_uniforms"])["_rounds"] = vector.task.rounds
    elif "_stack" in kept:
        old["_scripted"] = kept["_stack"].objectives.reshape(vector.num_envs, -1)


def _uniforms(uniforms: Any, old: dict[str, Any]) -> None:
    left, members, width = (ahead := old.pop("_block")).shape
    old["_block"] = np.zeros((members, 64, width))
    old["_block"][:, 64 - left :] = ahead.transpose(1, 0, 2)
    old["_place"] = np.full(members, 64 - left)
    old["_undrawn"] = np.full(members, old.pop("_rounds_left") - left)
    del old["_rngs"]


_UPGRADES: dict[str, tuple[str, Callable[[Any, dict[str, Any]], None]]] = {
    "SlateTask": ("attention", _slate_task),
    "SlateOracle": ("_visitors", _slate_oracle),
    "SlateClicks": ("visitors", _slate_clicks),
    "_SlateVector": ("_visitors", _slate_vector),
    "_RankingVector": ("_rounds", _ranking_vector),
    "Uniforms": ("_place", _uniforms),
}
"""By class: an attribute that the first release lacked, and how to make the state of today."""


def catalogue_state(state: dict[str, Any], origin: type) -> dict[str, Any]:
    """Gather the parts of a catalogue's origin, which the first release kept side by side."""
    if "_origin" not in state:
        state["_origin"] = origin(*(state.pop(key) for key in ("_readings", "_unused", "_part_of")))
        state.pop("_checksum", None)
    return state


ANY_ACTION = b""
"""What an agent of the first release has just chosen. It kept no record, so any action is taken."""


class _OldModule(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if name not in _MOVED[self.__name__]:
            raise AttributeError(name)
        return getattr(import_module(_MOVED[self.__name__][name]), name)


def offer_old_modules() -> None:
    for name in _MOVED:
        sys.modules.setdefault(name, _OldModule(name))
