"""The hidden function of a noisy environment, and where it comes from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.distance import cdist

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.immutable import Shared
from ..._utils.types import Floats
from ...data.catalogue import names_and_ids
from ...data.columns.topics import uncorrelated
from ...data.loading import Data, load_or_synthetic
from ...data.preferences import highest, rating_counts, topic_preferences
from ...data.sources import pictures
from ...objectives import FacilityLocation, Objective, ProbabilisticCoverage
from ...objectives.base import checked_objectives
from ...objectives.mean import Mean
from ..base import refuse_unused
from ..task import topic_arrays

_VENICE = {
    "gondola": 1.91, "water": 1.91, "canal": 1.47, "bridge": 1.32, "art": 1.18, "rialto": 1.18,
    "ponte": 1.03, "piazzasanmarco": 0.88, "bw": 0.88, "street": 0.88, "night": 0.74,
    "murano": 0.74, "blackwhite": 0.74, "boat": 0.74, "blue": 0.74, "grandcanal": 0.74,
    "girl": 0.74, "carnival": 0.74, "architecture": 0.74, "sunset": 0.74,
}  # fmt: skip
"""The tags and weights of Singla et al. (2016), Appendix E."""
_MAX_CORRELATION = 0.7


@dataclass(frozen=True, eq=False)
class Problem(Shared):
    """A hidden objective, with its items and its users.

    Where $f = w·F(S)$, `topics` gives F. `users` has a row of weights, or an objective, each.
    """

    objective: Objective
    source: str
    names: tuple[str, ...]
    ids: tuple[Any, ...]
    topics: Floats | None = None
    users: Floats | list[Objective] | None = None
    pixels: Floats | None = None


def problem(
    objective: Objective | Sequence[Objective] | None,
    topics: ArrayLike | None,
    preferences: ArrayLike | None,
    data: Data | None,
    instance: str | None,
    n_items: int | None,
    n_topics: int | None,
    seed: int,
) -> Problem:
    sizes = {"n_items": n_items, "n_topics": n_topics}
    if objective is not None:
        refuse_unused("with objective", topics=topics, preferences=preferences, data=data)
        refuse_unused("with objective", instance=instance, **sizes)
        users = checked_objectives("objective", objective)
        f = users[0] if len(users) == 1 else Mean(users)
        return Problem(f, "Your own objective", *_numbered(f.n_items), users=users)
    if topics is not None:
        refuse_unused("with topics", data=data, instance=instance, **sizes)
        coverage, weights = topic_arrays(topics, preferences)
        return _linear("Your own topics", *_numbered(len(coverage)), coverage, weights)
    refuse_unused("without topics", preferences=preferences)
    n = check.integer_or("n_items", n_items, 60)
    d = check.integer_or("n_topics", n_topics, 20)
    if data is None:
        check.integer("n_items of a synthetic instance", n, 1, 10**6)
    default = "photos" if data is None else "films"
    kind = default if instance is None else instance
    check.one_of("instance", kind, ["photos", "images", "films"])
    if kind == "films":
        return _films(data, n, d, seed)
    refuse_unused(f"with the instance {instance}", data=data)
    if instance == "images":
        refuse_unused("with images", n_topics=n_topics)
        return _images(n, seed)
    return _photos(n, d, seed)


def _numbered(n: int) -> tuple[tuple[str, ...], tuple[int, ...]]:
    return check.numbered("item", n), tuple(range(n))


def _linear(
    source: str, names: tuple[str, ...], ids: tuple[Any, ...], topics: Floats, users: Floats
) -> Problem:
    f = ProbabilisticCoverage(topics, users.mean(axis=0))
    return Problem(f, source, names, ids, np.ascontiguousarray(topics), users)


def _photos(n: int, d: int, seed: int) -> Problem:
    """A photo covers each of its one to four tags in proportion to ln(views) over their number."""
    if d > len(_VENICE):
        raise InputError(f"n_topics is {d}, but the photos have only {len(_VENICE)} tags")
    rng = np.random.default_rng(seed)
    tags = list(_VENICE)
    weights = np.array([*_VENICE.values()])
    ranks = np.argsort(-np.log(weights[:d]) - rng.gumbel(size=(n, d))).argsort()
    tagged = ranks < rng.integers(1, 5, (n, 1))
    log_views = np.log(2 + rng.lognormal(5, 1.5, (n, 1)))
    coverage = log_views * tagged / tagged.sum(axis=1, keepdims=True)
    names = tuple(
        f"photo {i}: {', '.join(tags[tag] for tag in np.flatnonzero(row))}"
        for i, row in enumerate(tagged)
    )
    source = "Synthetic photos, with the tags and weights of Singla et al. 2016"
    return _linear(source, names, tuple(range(n)), coverage / coverage.max(), weights[None, :d])


def _images(n: int, seed: int) -> Problem:
    """Facility location with similarity exp(-distance² / its median), scaled to a total of 10."""
    ids, names, pixels, _ = pictures.digits(n, seed)
    squares = cdist(pixels, pixels, "sqeuclidean")
    similarity = np.exp(-squares / (np.median(squares) or 1))
    f = FacilityLocation(similarity * 10 / len(ids))
    return Problem(f, pictures.DIGITS, names, ids, pixels=pixels)


def _films(data: Data | None, n: int, d: int, seed: int) -> Problem:
    """The most rated items, with the coverage and the users of `SlateClicks-v0`."""
    catalogue = load_or_synthetic(data, seed, n_films=n)
    items = highest(rating_counts(catalogue), n)
    _, coverage, preferences = topic_preferences(catalogue)
    kept = uncorrelated(coverage[items], d, _MAX_CORRELATION)
    names, ids = names_and_ids(catalogue, items)
    return _linear(catalogue.source, names, ids, coverage[items][:, kept], preferences[:, kept])
