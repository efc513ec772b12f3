"""How much a position matters, by a log."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .. import _checks as check
from .._errors import InputError, warn
from .._types import Floats, Ints
from ..data.catalogue import Catalogue
from ..envs.slates.task import SlateTask
from .models import ByTopics, alternate
from .reading import Log, read
from .slates import Slates


def attention(
    log: Log, by: str | None = None, topics: Catalogue | SlateTask | None = None
) -> Floats | None:
    """Return the chance that each position is looked at, scaled to a greatest value of 1.

    If the log cannot tell positions from items, it warns and returns None.

    Args:
        log: as for `read`.
        by: a column, such as the query, within which an item has its own attraction. With `topics`,
            each of its values has its own preferences.
        topics: a `Catalogue` or a slate task. Without it, diminishing returns are taken for
            position bias, so give it to get the `attention=` of a simulation.
    """
    slates, groups = Slates(frame := read(log), topics), np.zeros(len(frame), np.int64)
    if by is not None:
        column = frame[check.one_of("column", by, [str(label) for label in frame.columns])]
        groups = pd.factorize(column, use_na_sentinel=False)[0]
    things = pd.factorize(groups * len(frame) + pd.factorize(frame["item"])[0])[0]
    places, k = (things, frame["position"].to_numpy() - 1), slates.items.shape[1]
    clicks = frame["click"].to_numpy(float)
    if cause := _why_not(places, clicks, k):
        warn(f"attention cannot be measured: {cause}")
        return None
    if slates.topics is None:
        return _position_based(*places, clicks, k)
    if not slates.whole:
        raise InputError("with topics, the log needs a column slate, to tell the items above")
    of_slate = np.zeros(len(slates.items), np.int64)
    of_slate[slates.of_row] = groups
    check.product(groups=int(groups.max()) + 1, positions=k, pairs=slates.topics.shape[1] ** 2)
    model = ByTopics(slates, slates.topics, of_slate)
    return alternate(model.squares, model.moments)[0]


def _why_not(places: tuple[Ints, Ints], clicks: Floats, k: int) -> str | None:
    """Every position must be linked to every other, by clicked items that stood at both."""
    if not clicks.any():
        return "the log has no click"
    telling = np.bincount(places[0], clicks)[places[0]] > 0
    stood = sparse.csr_array((telling.astype(float), places), (places[0].max() + 1, k))
    stood.eliminate_zeros()
    count, parts = connected_components(stood.T @ stood)
    if count == 1:
        return None
    apart = (parts != parts[0]).argmax() + 1
    return (
        f"items that get clicks never change position between 1 and {apart}, "
        "so a good item cannot be told from a good position. Log with explore above 0"
    )


def _position_based(things: Ints, positions: Ints, clicks: Floats, k: int) -> Floats:
    """Fit click = attention[position] × attraction[thing] by EM (Chuklin et al. 2015)."""
    cells, index, shown = np.unique(things * k + positions, return_inverse=True, return_counts=True)
    (thing, position), clicked = np.divmod(cells, k), np.bincount(index, clicks)
    looks = np.ones(k)
    for _ in range(100):  # EM is slow from afar, so start where the totals agree
        draws = np.bincount(thing, clicked) / np.bincount(thing, shown * looks[position]).clip(
            1e-12
        )
        looks = np.bincount(position, clicked) / np.bincount(position, shown * draws[thing]).clip(
            1e-12
        )
    looks, draws = looks / looks.max() * 0.99, (draws * looks.max() / 0.99).clip(0, 0.99)
    for _ in range(2000):
        a, g = looks[position], draws[thing]
        missed = (shown - clicked) / (1 - a * g).clip(1e-12)
        new = np.bincount(position, clicked + missed * a * (1 - g)) / np.bincount(position, shown)
        draws = np.bincount(thing, clicked + missed * g * (1 - a)) / np.bincount(thing, shown)
        change, looks = np.abs(new - looks).max(), new
        if change < 1e-7:
            break
    scaled: Floats = looks / looks.max()
    return scaled
