"""The ISSC environment, on custom hypotheses or on clusters of users."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.pandas_alignment import aligned, labels_of
from ..._utils.precision import rounding_of
from ..._utils.types import Ints
from ...data.catalogue import names_and_ids
from ...data.loading import Data, load_or_synthetic
from ...objectives import Objective
from ...objectives.base import rounding
from ..base import refuse_unused
from .cold_start import THRESHOLDS, cold_start
from .env import InteractiveEnvironment, checked_costs, observed
from .hypotheses import Hypotheses, HypothesisDialogue
from .task import CoverTask
from .thresholds import Thresholds, from_curve, from_pairs


class InteractiveCover(InteractiveEnvironment):
    """`InteractiveCover-v0`. Interactive submodular set cover, in its smooth form.

    The agent asks one question after another, such as whether the user likes a film. Each
    hypothesis $h$ about the user has a utility $F_h$ and a disagreement $G_h$, which grow with the
    responses. The user is covered once every hypothesis is served or implausible: for every $h$ and
    every threshold $(a_n, k_n)$, $F_h ≥ a_n - tolerance$ or $G_h ≥ k_n$ (He & Yue 2015).

    Args:
        data: a path, a `Catalogue` or a DataFrame, with ratings. Synthetic films by default.
        n_groups: with data, how many clusters of users are the hypotheses. 20 by default.
        n_questions: with data, how many of the most rated items can be asked. 100 by default.
        n_users: with data, keep only so many users, who like the most of those items.
        responses: in place of data, integers of shape (hypotheses, questions), or booleans of
            shape (hypotheses, questions, R) to allow several.
        utilities: $F$, as (hypotheses, questions) if additive, or an objective for each hypothesis,
            whose item $q·R + r$ is the pair $(q, r)$.
        disagreements: $G$, as such objectives. By default it counts the responses not allowed.
        users: the true users, in a form of `responses`. By default the hypotheses. A user who
            allows several responses draws one for each question at the start of an episode.
        costs: one for each question, all 1 by default.
        thresholds: the pairs $(a_n, k_n)$. [(1, 1)] by default, or three pairs with data.
        curve: in place of thresholds, a convex falling function from distance to utility, or the
            list of its values at 0, 1, 2, ...
        instance_seed: decides the synthetic films, the split of users and the groups.
        tolerance: the utility that a plausible hypothesis may still lack at the end.
    """

    task: CoverTask
    _dialogue: HypothesisDialogue

    def __init__(
        self,
        *,
        data: Data | None = None,
        n_groups: int | None = None,
        n_questions: int | None = None,
        n_users: int | None = None,
        responses: ArrayLike | None = None,
        utilities: ArrayLike | Sequence[Objective] | None = None,
        disagreements: Sequence[Objective] | None = None,
        users: ArrayLike | None = None,
        costs: ArrayLike | None = None,
        thresholds: ArrayLike | None = None,
        curve: Callable[[int], float] | ArrayLike | None = None,
        tolerance: float = 0.0,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        seed = check.integer("instance_seed", instance_seed, 0)
        if responses is None:
            refuse_unused(
                "without responses", utilities=utilities, disagreements=disagreements, users=users
            )
            catalogue = load_or_synthetic(data, seed)
            n_groups = check.integer_or("n_groups", n_groups, 20)
            n_questions = check.integer_or("n_questions", n_questions, 100)
            n_users = None if n_users is None else check.integer("n_users", n_users, 2)
            hypotheses, items, groups = cold_start(catalogue, n_groups, n_questions, n_users, seed)
            names, ids = names_and_ids(catalogue, items)
            source = catalogue.source
            question_labels = [ids, names]
        else:
            refuse_unused(
                "with responses",
                data=data,
                n_groups=n_groups,
                n_questions=n_questions,
                n_users=n_users,
            )
            if utilities is None:
                raise InputError("responses needs utilities too: (hypotheses, questions) numbers")
            rows = [labels_of(responses, 0) or labels_of(utilities, 0)]
            columns = [labels_of(responses, 1) or labels_of(utilities, 1)]
            hypotheses = Hypotheses(
                responses,
                aligned("utilities", utilities, rows, columns),
                aligned("disagreements", disagreements, rows),
                aligned("users", users, (), columns),
            )
            ids = tuple(range(hypotheses.allowed.shape[2]))
            names = check.names("the columns", columns[0], len(ids), "question")
            groups = check.names("the rows", rows[0], len(hypotheses.allowed), "hypothesis")
            source = "Your own hypotheses"
            question_labels = [tuple(labels) for labels in columns if labels]
        default_thresholds = THRESHOLDS if responses is None else [(1.0, 1.0)]
        goal = _goal(thresholds, curve, default_thresholds, hypotheses)
        utility_rounding = max(_rounding(utilities), rounding_of(thresholds, curve))
        goal = goal.eased(utility_rounding, _rounding(disagreements))
        n_responses = hypotheses.allowed.shape[1]
        task = CoverTask(
            action_space=spaces.Discrete(len(ids)),
            observation_space=spaces.Dict(observed(len(ids), n_responses)),
            item_names=names,
            item_ids=ids,
            costs=checked_costs(costs, len(ids), *question_labels),
            thresholds=goal,
            tolerance=check.number("tolerance", tolerance, 0),
            hypothesis_names=groups,
            response_names=_response_names(n_responses),
            _hypotheses=hypotheses,
            from_curve=curve is not None,
        )
        super().__init__(task, len(hypotheses.users), source, render_mode)
        self._with_data = responses is None

    def _responses(self, user: int) -> Ints:
        allowed = self._dialogue.hypotheses.users[user]
        drawn: Ints = np.where(allowed, self.np_random.random(allowed.shape), -1).argmax(axis=0)
        return drawn

    def remarks(self) -> list[str]:
        remarks = super().remarks()
        if not self._with_data:
            return remarks
        cause = (
            " Some group of users likes too few of the items to reach its threshold, as happens "
            "with sparse ratings. Lower n_users, to keep the most active users, or lower "
            "thresholds."
        )
        return [remark + cause for remark in remarks]

    def _describe_user(self) -> str:
        if self._with_data:
            return 'A held-out user. "Yes" means that they like the item.'
        return f"The true user is row {self.oracle.user}."


def _goal(
    thresholds: ArrayLike | None,
    curve: Callable[[int], float] | ArrayLike | None,
    default: ArrayLike,
    hypotheses: Hypotheses,
) -> Thresholds:
    if curve is None:
        return from_pairs(default if thresholds is None else thresholds)
    refuse_unused("with a curve", thresholds=thresholds)
    return from_curve(curve, hypotheses.greatest_distance())


def _response_names(n_responses: int) -> tuple[str, ...]:
    if n_responses == 2:
        return ("no", "yes")
    return tuple(str(response) for response in range(n_responses))


def _rounding(functions: Any) -> float:
    """Return the relative error of a table, or of objectives, given in single precision."""
    objectives = []
    if isinstance(functions, Sequence):
        objectives = [f for f in functions if isinstance(f, Objective)]
    return max([rounding_of(functions), *map(rounding, objectives)])
