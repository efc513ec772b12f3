"""The slate task: what agents may know."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Floats, Items
from .. import SLATES
from ..base import list_length
from ..task import ListTask, checked_items
from .click_models import CLICK_MODELS
from .features import slate_features
from .instances.instance import SlateInstance

DEFAULT_K = 5
LOGGED_ATTENTION = "_logged_attention"
"""An info's key for each item's examination probability, if a slate is a part of a logged one."""
_TOPICS_NAMED = 4


@dataclass(frozen=True, kw_only=True, eq=False)
class SlateTask(ListTask):
    """A slate problem as agents see it: items, topics, the click model and the known users."""

    family = SLATES
    click_model: str
    """Which positions a user examines: "independent" or "cascade"."""
    topics: Floats = field(repr=False)
    """(items, topics): item a covers topic g with probability P[a, g]."""
    topic_names: tuple[str, ...] = field(repr=False)
    """A name for each column of `topics`."""
    weight_bound: float
    """W, which no user's preferences exceed in norm. With a split, no known user's."""
    attention: Floats = field(repr=False)
    """Each position's examination probability (position bias)."""
    known_preferences: Floats | None = field(default=None, repr=False)
    """(known users, topics), if the users were split."""
    known_likes: Any = field(default=None, repr=False)
    """A sparse (known users, items) table of 0 and 1, if they also have ratings."""
    known_ids: tuple[Any, ...] | None = field(default=None, repr=False)
    """The known users' ids in the data, or their rows of `preferences`, in the same order."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.known_likes is not None:
            self.known_likes.data.flags.writeable = False

    def features(self, slate: Items) -> Floats:
        """Return x(a|S) for each item of a slate, given those above it."""
        return slate_features(self.topics, checked_items(self, slate)[None])[0, :]

    def suits(self, click_model: str) -> bool:
        """Tell whether an agent that needs this click model can run here."""
        return click_model == self.click_model

    def examined(self, clicks: Floats) -> int:
        """Return how many positions the user examined."""
        return int(CLICK_MODELS[self.click_model].positions_examined(clicks))


def task_fields(
    instance: SlateInstance,
    k: int | None,
    rounds: int,
    click_model: str,
    attention: ArrayLike | None,
    **observed: spaces.Space[Any],
) -> dict[str, Any]:
    """Return what every slate task is built from."""
    n, d = instance.topics.shape
    k = list_length(k, DEFAULT_K, n)
    for key, size in {"clicks": k, "shown": d, "clicked": d}.items():
        observed[key] = spaces.Box(0.0, 1.0, (size,), np.float64)
    known = instance.known_preferences
    norms = np.linalg.norm(instance.preferences if known is None else known, axis=1)
    return {
        "action_space": spaces.MultiDiscrete([n] * k),
        "observation_space": spaces.Dict(observed),
        "item_names": instance.item_names,
        "item_ids": instance.item_ids,
        "k": k,
        "rounds": check.integer("rounds", rounds),
        "click_model": check.one_of("click_model", click_model, CLICK_MODELS),
        "topics": instance.topics,
        "topic_names": instance.topic_names,
        "weight_bound": float(norms.max(initial=0.0 if len(norms) else 1.0)),
        "attention": checked_attention(attention, k, click_model),
        "known_preferences": known,
        "known_likes": instance.known_likes,
        "known_ids": instance.known_ids,
    }


def checked_attention(given: Any, k: int, click_model: str) -> Floats:
    if given is None:
        return np.ones(k)
    if np.isscalar(given):
        values = check.number("attention", given, 0, 1) ** np.arange(k)
    else:
        labels = [[range(k), range(1, k + 1)]]
        values = check.array("attention", given, {"positions": k}, 0, 1, labels)
    if not CLICK_MODELS[click_model].TAKES_ATTENTION and (values != 1).any():
        raise InputError(
            f'attention is for click_model="independent": a {click_model} user decides for '
            "themselves how far to read. Leave one of them out"
        )
    return values.astype(float)


def stretched(attention: Floats, length: int) -> Floats:
    """Return that of so many positions. One beyond the last is examined as often as the last."""
    return attention.take(np.arange(length), mode="clip")


def leading_topics(task: SlateTask, amounts: Floats) -> str:
    """Name the few topics with the greatest amounts."""
    leaders = np.argsort(-amounts, kind="stable")[:_TOPICS_NAMED]
    return ", ".join(task.topic_names[topic] for topic in leaders if amounts[topic] > 0)
