"""Notice an agent that reads the scores in `info`, which are computed from the truth."""

from collections.abc import Iterator
from typing import Any

from .._types import Info


class WatchedInfo(dict[str, Any]):
    """Adds to `read` each key whose value is asked for."""

    __slots__ = ("read",)
    read: set[str]

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return super().__getitem__(key)

    def __iter__(self) -> Iterator[str]:  # with this, dict(info) and **info ask for each value
        return super().__iter__()

    def __reduce__(self) -> Any:
        return dict, (self.copy(),)

    def get(self, key: str, default: Any = None) -> Any:
        self.read.add(key)
        return super().get(key, default)

    def pop(self, key: str, *default: Any) -> Any:
        self.read.add(key)
        return super().pop(key, *default)

    def values(self) -> Any:
        return self.copy().values()

    def items(self) -> Any:
        return self.copy().items()

    def copy(self) -> Info:
        return {key: self[key] for key in self}


def watched(info: Info, read: set[str]) -> Info:
    spy = WatchedInfo(info)
    spy.read = read
    return spy


def remark(key: str) -> str:
    return (
        f'An agent read info["{key}"], which is computed from the truth, so its score may be one '
        "that no real agent could get."
    )
