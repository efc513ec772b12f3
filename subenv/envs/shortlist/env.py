"""Picking a shortlist, and scoring it on users that the agent has not seen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.pandas_alignment import labels_of
from ..._utils.types import Bools, Floats, Observation
from ...data.loading import Data, load_or_synthetic
from ...data.sources.pictures import as_png
from ...objectives.base import Objective
from ...objectives.constraints import Constraint
from ..base import MaskedEnvironment, Step, refuse_unused
from ..metrics import Exhibit, single
from ..task import own_items
from . import instances
from .scoring import METRICS, Users
from .task import ShortlistOracle, ShortlistTask, checked_problem

_INSTANCES = ["films", "images", "scenes", "articles"]


class Shortlist(MaskedEnvironment):
    """`Shortlist-v0`. The agent picks `size` items, from which greedy then serves each user.

    This is two-stage submodular maximisation (Stan, Zadimoghaddam, Krause & Karbasi 2017). Each
    user is a submodular objective. The agent knows the training users, and is scored on test users,
    each of whom gets their own greedy `k` items from the shortlist.

    Action: `Discrete(n)`, with masks. A repeated item gains nothing and still counts as a pick.

    Observation: `action_mask`.

    Reward: on the last step, the share of the test users' value that the shortlist keeps.

    The episode terminates after `size` picks.

    Args:
        size: of the shortlist. 30 by default.
        k: the items that one user gets. Without a constraint, 3 by default, or 5 for images and
            articles.
        constraint: a `PartitionMatroid`, or a function that tells whether a list is allowed.
        objectives: those of the training users, with `test_objectives` if there are any.
        instance: in their place, "films" (the default), "images", "scenes" or "articles".
        data: for films, a catalogue with ratings. Synthetic films by default.
        n_items: at most this many: the 2,000 best-rated films, 150 images or 407 articles.
        n_users: for films, the 200 who rated most, split in half.
        min_ratings: that a film needs. 20 by default.
        complete: for films, whether missing ratings are predicted first.
        links: for your own articles, (pages, items): whether the page links to the item.
        categories: with links, a label for each page, or (pages, categories) of 0 and 1.
        item_names: with `objectives` or `links`, a name for each item.
        instance_seed: decides the synthetic data, the split of users, or the sample of images.
        test_objectives: those of the users on whom the shortlist is scored.
    """

    task: ShortlistTask
    oracle: ShortlistOracle
    metrics = METRICS
    curves = ()

    def __init__(
        self,
        *,
        size: int | None = None,
        k: int | None = None,
        constraint: Constraint | None = None,
        objectives: Sequence[Objective] | None = None,
        test_objectives: Sequence[Objective] | None = None,
        instance: str | None = None,
        data: Data | None = None,
        n_items: int | None = None,
        n_users: int | None = None,
        min_ratings: int | None = None,
        complete: bool | None = None,
        links: ArrayLike | None = None,
        categories: ArrayLike | None = None,
        item_names: Sequence[str] | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        seed = check.integer("instance_seed", instance_seed, 0)
        default = "articles" if links is not None else "films"
        kind = check.one_of("instance", default if instance is None else instance, _INSTANCES)
        if objectives is not None or kind != "films":
            for_films = {"n_users": n_users, "min_ratings": min_ratings, "complete": complete}
            refuse_unused("except for films", data=data, **for_films)
        if objectives is not None or kind != "articles" or links is None:
            refuse_unused("except for your own articles", links=links, categories=categories)
        if objectives is not None:
            refuse_unused("with objectives", instance=instance, n_items=n_items)
            chosen = instances.own(objectives, test_objectives)
        elif test_objectives is not None:
            raise InputError("test_objectives needs objectives too, those of the training users")
        elif links is not None:
            refuse_unused("with links", n_items=n_items)
            chosen = instances.articles(links, categories, "Your own articles")
        elif kind == "articles":
            chosen = instances.synthetic_articles(check.integer_or("n_items", n_items, 407), seed)
        elif kind in ("images", "scenes"):
            pictured = instances.images if kind == "images" else instances.scenes
            chosen = pictured(check.integer_or("n_items", n_items, 150), seed)
        else:
            chosen = instances.films(
                load_or_synthetic(data, seed),
                check.integer_or("n_items", n_items, 2000),
                check.integer_or("n_users", n_users, 200, low=2),
                check.integer_or("min_ratings", min_ratings, 20),
                complete is not None and check.flag("complete", complete),
                seed,
            )
        n = len(chosen.names)
        if objectives is None and links is None:
            refuse_unused("without objectives or links", item_names=item_names)
        elif item_names is not None or labels_of(links, 1):
            names, ids = own_items(n, item_names, links, 1)
            chosen = replace(chosen, names=names, ids=ids)
        size = check.integer_or("size", size, min(30, n))
        if size > n and objectives is None and kind == "films":
            raise InputError(f"size is {size}, but n_items and min_ratings leave only {n} items")
        if k is None and constraint is None:
            k = min(3 if kind == "films" else 5, size)
        train, size, feasible = checked_problem(chosen.train, size, k, constraint)
        task = ShortlistTask(
            action_space=spaces.Discrete(n),
            observation_space=spaces.Dict({"action_mask": spaces.MultiBinary(n)}),
            item_names=chosen.names,
            item_ids=chosen.ids,
            objectives=tuple(train),
            size=size,
            k=None if k is None else feasible.k,
            constraint=constraint,
        )
        super().__init__(task, chosen.source, render_mode)
        self.oracle = ShortlistOracle(tuple(chosen.test or train))
        self._instance = chosen
        self._train = Users(train, feasible)
        self._test = Users(chosen.test, feasible) if chosen.test else self._train
        self._picks: list[int] = []

    def _begin(self) -> Observation:
        self._picks = []
        return {"action_mask": self._allowed().view(np.int8)}

    def _play(self, item: int) -> Step:
        self._picks.append(item)
        done = len(self._picks) == self.task.size
        reward = 0.0
        if done:
            reward = self._test.share_kept(self._test.served_from(np.array(self._picks)))
        return {"action_mask": self._allowed().view(np.int8)}, reward, done, False, {}

    def _allowed(self) -> Bools:
        allowed = np.ones(self.task.n_items, bool)
        allowed[self._picks] = False
        return allowed

    def series(self) -> dict[str, Floats]:
        picks = np.array(self._picks)
        train = self._train
        test = self._test
        service = test.served_from(picks)
        merged = np.concatenate(train.unlimited.sets)
        return single(
            value_kept=test.share_kept(service),
            train_value=train.served_from(picks).value,
            speedup=test.unlimited.evaluations / service.evaluations,
            greedy_merge_value_kept=test.share_kept(test.served_from(merged)),
            greedy_merge_train_value=train.unlimited.value,
        )

    def remarks(self) -> list[str]:
        if self._test is not self._train:
            return []
        return ["There are no test users, so the value kept is measured on the training ones."]

    def exhibits(self) -> list[Exhibit]:
        sets = self._test.served_from(np.array(self._picks)).sets
        pixels = self._instance.pixels
        rows = [
            [str(i), self.task.item_names[item], f"{np.mean([item in own for own in sets]):.0%}"]
            for i, item in enumerate(self._picks, 1)
        ]
        pictures = [] if pixels is None else [as_png(pixels[item]) for item in self._picks]
        return [Exhibit("shortlist", ["#", "Item", "Users who get it"], rows, pictures=pictures)]

    def choices(self) -> list[int]:
        return list(self._picks)

    def picture(self) -> str:
        picks = [f"{i:3}. {self.task.item_names[item]}" for i, item in enumerate(self._picks, 1)]
        return "\n".join([f"{len(picks)} of {self.task.size} picked", *picks])
