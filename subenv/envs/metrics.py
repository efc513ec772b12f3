"""How a family tells the runner and the report what to measure and to show.

An environment records *series*: named arrays with a number for each step of the episode, or one
number for the whole episode. A metric or a curve says which series it reads, and how it combines
the episodes of a run.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from .._utils.pickling import Restorable
from .._utils.types import Floats

Episodes = list[Floats]

# The sources of uncertainty that more runs cannot reduce. Runs store these words.
USERS = "people"
"""A few held-out users, who are drawn again and again."""
EXTERNAL_USERS = "outsiders"
"""The same, where no other instance would have them among the known users."""
FIT = "fit"
"""A model of users that was fitted to one log."""


def single(**scores: float) -> dict[str, Floats]:
    """Return series that each have one number for the whole episode."""
    return {name: np.array([score], float) for name, score in scores.items()}


def joined(episodes: Episodes) -> Floats:
    return np.concatenate(episodes)


def by_round(episodes: Episodes) -> Floats:
    """Return each round's mean over the episodes. One that has ended counts as 0."""
    totals = np.zeros(max(map(len, episodes)))
    for values in episodes:
        totals[: len(values)] += values
    return totals / len(episodes)


def by_episode(episodes: Episodes) -> Floats:
    return np.array([values.mean() for values in episodes])


def total_by_round(episodes: Episodes) -> Floats:
    return np.cumsum(by_round(episodes))


def running_total(episodes: Episodes) -> Floats:
    return np.cumsum(joined(episodes))


def percentiles(episodes: Episodes) -> Floats:
    """Return the 1st to the 100th."""
    return np.percentile(joined(episodes), np.arange(1, 101), method="inverted_cdf")


def greatest(episodes: Episodes) -> float:
    return float(joined(episodes).max())


def mean(episodes: Episodes) -> float:
    return float(joined(episodes).mean())


def mean_total(episodes: Episodes) -> float:
    """Return the sum over an episode, averaged over the episodes."""
    return float(joined(episodes).sum() / len(episodes))


def final_mean(episodes: Episodes) -> float:
    """Return the mean over the last tenth of the run."""
    values = joined(episodes)
    return float(values[last_tenth(len(values)) :].mean())


def last_tenth(length: int) -> int:
    """Return the index at which the last tenth starts. It holds at least one step."""
    return length - max(1, length // 10)


@dataclass(frozen=True)
class Metric(Restorable):
    """One number for a run. An environment's first metric decides who won."""

    name: str
    unit: str
    better: Literal["lower", "higher"]
    meaning: str
    series: str = ""
    """By default the one of its own name."""
    combine: Callable[[Episodes], float] = mean
    reference_for: str = ""
    """The metric beside which this one is shown, if it is a fixed value and no agent's score."""
    label: str = ""
    """Its name in plain words."""
    says: str = ""
    """What an agent with this score does, as in "needs {} questions"."""
    warning: tuple[float, str] | None = None
    """A value above which a run's report makes a remark, and that remark."""
    last_share: float = 1.0
    """Of a run's episodes, the last ones that count."""
    is_by_user: bool = True
    """False if it is no mean over the users, so that its interval cannot count them."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "series", self.series or self.name)


@dataclass(frozen=True)
class Curve:
    """One line for a run."""

    name: str
    x_label: str
    y_label: str
    series: str
    combine: Callable[[Episodes], Floats]


@dataclass(frozen=True)
class Exhibit:
    """A small table of what an agent chose, by name."""

    title: str
    columns: list[str]
    rows: list[list[str]]
    note: str = ""
    pictures: list[str] = field(default_factory=list)
    """None, or one for each row: a PNG in base 64."""
    levels: list[list[float]] = field(default_factory=list)
    """None, or for each row a level from 0 to 1 in each round. -1 is rest, and -2 is gone."""
    of_agent: bool = True
    """False if it tells of the environment. A report then shows it once."""
