"""`SlateFitted-v0`: simulated users who are fitted to an impression log."""

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from ...._utils import checks as check
from ...._utils.types import Floats
from ....data.catalogue import Catalogue
from ....data.columns.ratings import id_positions
from ....data.loading import Data, load, load_or_synthetic
from ....data.preferences import likes_by_all_ratings
from ....impressions.reading import Log, named_log
from ...base import list_length
from ...metrics import FIT, Exhibit, Metric
from ..click_models import CLICK_MODELS
from ..instances.instance import NO_USERS, CandidateConfig, from_ratings
from ..replay_env import LikesEnvironment, no_repeat_task
from ..task import DEFAULT_K, checked_attention, stretched
from ..users.simulator import UserSimulator
from .dataset import HALVES, split_log, synthetic_log
from .model import UserModel, fitted_attention, item_features
from .users import FittedAttraction, FittedInstance, FittedOracle
from .validation import RARE, fit_exhibit

_TRAIN_APART = (
    "A trained policy must not have been trained on a fit to the same logged users, resampled or "
    'not, since it learns that fit\'s errors: train it with people="train", and evaluate it with '
    'people="test".'
)


class SlateFitted(LikesEnvironment):
    """`SlateFitted-v0`. Users who are fitted to an impression log. Each reset draws a new one.

    They behave as in `SlateReplay-v0`: they click each item that they like, once. `oracle.fit` says
    how far to trust the fit.

    Args:
        log: whatever `logs.read` takes. It needs `user`. A synthetic one by default.
        data: gives the items, their topics and the known users. Nobody is both known and fitted
            to. Without it the items are the log's most shown, and without ratings half of the
            log's users are known by their clicks.
        people: fit "all" the logged users who are not known, or their "train" or "test" half. The
            halves are disjoint and have the same task. Their position bias is measured on the known
            users' rows, or on the train half if that has more users.
        min_ratings: that a user needs to be known. 20 by default, or 1 row of the log.
        click_model: "independent", or "cascade". Rows below a cascade's click say nothing.
        attention: each position's examination probability, in the log and here, or a number a for
            $1, a, a², ...$ By default it is fitted, if the log shows position bias.
        instance_seed: above 0, it resamples the users before the fit, within their half. It also
            decides the new items.
    """

    oracle: FittedOracle
    metrics = (
        *LikesEnvironment.metrics,
        Metric(
            "unlogged",
            "share of impressions",
            "lower",
            f"impressions of an item that the log has fewer than {RARE} times",
            label="Outside the log",
            says="goes outside the log in {} of its impressions",
            warning=(
                0.25,
                f"Over a quarter of the items shown are in the log fewer than {RARE} times. Their "
                "clicks are guessed from similar items, so trust this score less.",
            ),
        ),
    )
    reset_options = ()
    _oracle_kind = FittedOracle

    def __init__(
        self,
        *,
        log: Log | None = None,
        data: Data | None = None,
        people: str = "all",
        min_ratings: int | None = None,
        n_items: int | None = 1000,
        new_items: float = 0.0,
        learned_topics: int | None = None,
        k: int | None = None,
        rounds: int = 10,
        click_model: str = "independent",
        attention: ArrayLike | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        seed = check.integer("instance_seed", instance_seed, 0)
        check.one_of("people", people, ["all", *HALVES])
        given: Catalogue | None
        if log is None:
            given = load_or_synthetic(data, 0)
            named = synthetic_log(given)
        else:
            named = named_log(log)
            given = None if data is None else load(data)
        split = split_log(named, given, people, min_ratings, click_model)
        catalogue = split.catalogue
        rows = split.rows
        shown = np.bincount(rows.items, minlength=len(catalogue))
        counts = split.impressions if log is not None and data is None else None
        config = CandidateConfig(n_items, learned_topics, new_items, seed, counts)
        offer = from_ratings(catalogue, split.known, NO_USERS, config)
        offer.preferences = np.zeros((rows.n_users, len(offer.topic_names)))
        length = list_length(k, DEFAULT_K, len(offer.topics))
        bias = None
        if attention is not None or not CLICK_MODELS[click_model].TAKES_ATTENTION:
            bias = checked_attention(attention, length, click_model)
        # A mistake in these options should not wait for the fit.
        no_repeat_task(offer, k, rounds, click_model, attention, len(catalogue))
        with threadpool_limits(1):  # a thread count changes the last bits
            features = item_features(likes_by_all_ratings(catalogue)[split.known], catalogue.topics)
            if bias is None and split.bias_rows is not None:
                bias = fitted_attention(split.bias_rows.resampled(seed), features)
            examination = None if bias is None else stretched(bias, rows.positions.max() + 1)
            model = UserModel(examination).fit(rows.resampled(seed), features)
        kept = list(map(id_positions(catalogue.ids), offer.item_ids))
        half = f"the {people} half of " if people in HALVES else ""
        offer.source += f", with users fitted to {half}{named.source}"
        instance = FittedInstance(
            **vars(offer),
            thetas=model.thetas[kept],
            uncertainties=model.uncertainties[kept],
            is_unlogged=shown[kept] < RARE,
            means=model.means,
            roots=np.linalg.cholesky(model.covariances),
            evidence=(rows, features, examination),
        )
        if attention is None:
            attention = stretched(model.attention if bias is None else bias, length)
        task = no_repeat_task(instance, k, rounds, click_model, attention, len(catalogue))
        super().__init__(UserSimulator(instance, task, 1, FittedAttraction), None, render_mode)
        self._is_unlogged = instance.is_unlogged
        self.item_log_odds = instance.thetas[:, 0]
        """For an average user. Being public, they also tell a built environment from another."""

    def uncertainty_source(self) -> str:
        return FIT

    def training_remarks(self) -> list[str]:
        return [_TRAIN_APART]

    def series(self) -> dict[str, Floats]:
        return super().series() | {"unlogged": 1.0 * self._is_unlogged[self._slates].mean(axis=1)}

    def exhibits(self) -> list[Exhibit]:
        return [
            self._likes_exhibit("a fitted user"),
            fit_exhibit(self.oracle.fit),
            *super().exhibits(),
        ]
