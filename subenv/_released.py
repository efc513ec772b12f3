"""The old names that pickles of earlier releases use. Nothing else knows of them."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

_MOVED = {"subenv.data.sheet": {"Column": "subenv.data.files.sheet"}}
"""By old module, the new home of each class."""

_RENAMED = {
    "CoverTask": {"_from_curve": "from_curve"},
    "HypothesisDialogue": {"_hypotheses": "hypotheses"},
    "RankingEnvironment": {"_users": "users"},
    "RankingOracle": {"_round": "coming"},
    "RowDialogue": {"_rows": "rows"},
    "SlateClicks": {"_audience": "audience", "_user": "fixed_user"},
}
"""By class, the new name of each attribute."""


class Restorable:
    """Reads a pickle of any release. An attribute that old ones lack has a default on its class."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        renamed: dict[str, str] = {}
        for kind in type(self).__mro__:
            if kind.__module__.partition(".")[0] in ("subenv", "subenv_agents"):
                renamed |= _RENAMED.get(kind.__name__, {})
        vars(self).update({renamed.get(name, name): value for name, value in state.items()})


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
