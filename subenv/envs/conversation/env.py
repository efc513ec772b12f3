"""`Conversation-v0`: find the item that a user has in mind, by asking and recommending."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._utils import checks as check
from ..._utils.errors import InputError
from ..._utils.types import Floats, Ints, Observation
from ...data.columns.ratings import id_positions
from ...data.loading import Data, load_or_synthetic
from ...data.preferences import whole_of
from ...objectives.base import digest
from ..base import Environment, Step, refuse_unused
from ..metrics import EXTERNAL_USERS, USERS, Curve, Exhibit, Metric, by_round, single
from ..slates.instances.splits import TRAIN_APART
from . import targets as target_sources
from .building import conversation_task
from .task import (
    NONE,
    UNKNOWN,
    UNPLAYED,
    ConversationOracle,
    ConversationTask,
    Turn,
    attributes_in,
    blank_of,
    width_of,
)

_ITEMS_NAMED = 3
"""Of a recommendation, in a transcript."""
_DRAWS_A_TURN = 4
"""Whether the user knows, which true option they pick, whether they err, and how."""


class Conversation(Environment):
    """`Conversation-v0`. A user has an item in mind, and the agent asks or recommends in each turn.

    This is multi-round conversational recommendation (Lei et al. 2020), with multiple-choice
    questions and users who err. To a question, the user picks one option that is true of the item,
    or "none of these". m thresholds of a numeric column are shown as m + 1 bands. A recommendation
    is answered truthfully.

    Action: `MultiDiscrete` of length max(k, choices), over the items, then the attributes, then
    one blank. `task.recommend(items)` and `task.ask(attributes)` build one. The first entry says
    which kind of turn it is. The list is cut to k or `choices`. Then entries of the other kind or
    of another column, repeats, and values that an earlier turn showed become blanks. A turn of
    only blanks is wasted.

    Observation: the transcript, which `task.transcript(observation)` reads. `shown` has each
    turn's entries, blanks last and thresholds in order. `responses` has the index of each turn's
    chosen item, value or band, or -1 for "none", -2 for "don't know" and -3 before that turn.
    `opening` is an attribute or -1, `turn` counts the turns so far, and `user` is a row of
    `task.known_likes` or -1.

    Reward: -1 a turn, and -1 more for a failure.

    Info: `success`.

    The episode terminates when a recommendation holds the item, or after `max_turns`.
    `reset(options={"target": ID})` chooses the item.

    Args:
        data: a path, a `Catalogue` or a DataFrame. Synthetic films by default.
        ask: the columns that may be asked about. By default all that a user can know.
        k: the items in a recommendation.
        choices: the attributes in a question. 1 is a yes/no question.
        max_turns: after which the conversation has failed.
        error: the probability that an answer is replaced by one of the others, uniformly.
        unknown: the probability of "don't know".
        opening: whether the user begins by naming one of the item's values. That is no turn.
        prior: "uniform", "popular", a column's name, or a weight for each item. With ratings it is
            popular by default: the known users' likes, plus 5.
        targets: a table of held-out users and items, or of items alone. Everybody in `data` is
            then a known user. Without it an episode draws a user and one of their likes or,
            without ratings, an item from the prior.
        people: whose likes are drawn, of users who are split as in `SlateReplay-v0`: "test",
            "validation", "strangers" for both, "train" or "known".
        train_share: the share of the known users who are set aside as the "train" part, and taken
            out of all that the task holds. Give the same share to train and to test.
        min_ratings: that a user needs to be in the split. 20, or 1 if under ten users have 20.
        instance_seed: decides the synthetic films, and the split.
    """

    task: ConversationTask
    oracle: ConversationOracle
    metrics = (
        Metric(
            "turns",
            "turns a conversation",
            "lower",
            "average turns (AT) until the item is recommended; a failure counts max_turns + 1",
            label="Turns",
            says="needs {} turns a conversation",
        ),
        Metric(
            "success",
            "share of conversations",
            "higher",
            "the success rate (SR): conversations in which the item was recommended in time",
            label="Success rate",
            says="finds the item in {} of the conversations",
        ),
    )
    curves = (Curve("success", "turn", "share found by then", "found_by_turn", by_round),)
    reset_options = ("target", "pair")
    everybody_option = "pair"

    def __init__(
        self,
        *,
        data: Data | None = None,
        ask: Sequence[str] | str | None = None,
        k: int = 10,
        choices: int = 6,
        max_turns: int = 15,
        error: float = 0.0,
        unknown: float = 0.0,
        opening: bool = False,
        prior: Any = None,
        targets: Any = None,
        people: str = "test",
        train_share: float = 0.0,
        min_ratings: int | None = None,
        instance_seed: int = 0,
        render_mode: str | None = None,
    ) -> None:
        catalogue = load_or_synthetic(data, instance_seed)
        known = None
        self._is_split = targets is None and whole_of(catalogue)[0].ratings is not None
        if self._is_split:
            known, drawn = target_sources.from_split(
                catalogue, people, train_share, min_ratings, instance_seed
            )
        else:
            chosen = None if isinstance(people, str) and people == "test" else people
            when = "without ratings" if targets is None else "with targets"
            share = check.number("train_share", train_share, 0, 1) or None
            refuse_unused(when, people=chosen, train_share=share, min_ratings=min_ratings)
        task = conversation_task(
            catalogue,
            known,
            ask=ask,
            prior=prior,
            k=k,
            choices=choices,
            max_turns=max_turns,
            error=error,
            unknown=unknown,
            opening=opening,
        )
        if targets is not None:
            drawn = target_sources.from_table(catalogue, targets, task.known_ids or ())
            target_sources.warn_if_known(drawn, task.known_likes)
        elif not self._is_split:
            drawn = target_sources.from_prior(task.prior)
        super().__init__(task, catalogue.source, render_mode)
        self.oracle = ConversationOracle()
        self._targets = drawn
        self._meets_known_users = self._is_split and people == "known"
        self._start(0, target_sources.NOBODY, np.zeros((task.max_turns + 1, _DRAWS_A_TURN)))

    def _begin(self, target: Any = None, pair: int | None = None) -> Observation:
        # As many numbers are drawn whatever the agent does, so that all meet the same users.
        uniforms = self.np_random.random((self.task.max_turns + 1, _DRAWS_A_TURN))
        targets = self._targets
        if target is not None:
            refuse_unused("with target", pair=pair)
            self._start(self._item_of(target), target_sources.NOBODY, uniforms)
            self.oracle.user_id = None
            return self._observation()
        if pair is None:
            pair = targets.draw(uniforms[-1, 0])
        pair = check.integer("pair", pair, 0, len(targets.items) - 1)
        user = targets.users[pair]
        self._start(int(targets.items[pair]), int(targets.known_rows[user]), uniforms)
        self.oracle.user_id = targets.user_ids[user] if targets.user_ids else None
        return self._observation()

    def _item_of(self, id_: Any) -> int:
        item = id_positions(self.task.item_ids)(id_)
        if item < 0:
            raise InputError(
                f"target: {self.source} has no item with the id {check.short_repr(id_)}. "
                f"Its ids are like {check.short_repr(self.task.item_ids[0])}"
            )
        return item

    def _start(self, target: int, known_row: int, uniforms: Floats) -> None:
        task = self.task
        self.oracle.target = target
        self._known_row = known_row
        self._uniforms = uniforms
        indptr = task.attributes.indptr
        held = task.attributes.indices[indptr[target] : indptr[target + 1]]
        self._held = set(held.tolist())
        self._opening = -1
        if task.opening:
            values = held[attributes_in(task).is_value[held]]
            if len(values):
                self._opening = int(values[int(uniforms[-1, 1] * len(values))])
        self._turns: list[Turn] = []
        self._shown_values: set[int] = set()
        self._shown = np.full(task.max_turns * width_of(task), blank_of(task), np.int64)
        self._responses = np.full(task.max_turns, UNPLAYED, np.int64)

    def _play(self, action: Ints) -> Step:
        task = self.task
        entries = action.tolist()
        n_items = task.n_items
        if entries[0] < n_items:
            shown = [entry for entry in dict.fromkeys(entries[: task.k]) if entry < n_items]
            target = self.oracle.target
            turn = Turn(shown, [], shown.index(target) if target in shown else NONE)
        else:
            attributes = self._question_in([entry - n_items for entry in entries[: task.choices]])
            shown = [n_items + attribute for attribute in attributes]
            turn = Turn([], attributes, self._answer(attributes) if attributes else NONE)
        start = len(self._turns) * width_of(task)
        self._shown[start : start + len(shown)] = shown
        self._responses[len(self._turns)] = turn.response
        self._turns.append(turn)
        success = self._has_succeeded()
        failure = not success and len(self._turns) == task.max_turns
        reward = -2.0 if failure else -1.0
        return self._observation(), reward, success or failure, False, {"success": success}

    def _question_in(self, entries: list[int]) -> list[int]:
        """Return the attributes that are shown, of those that an action names."""
        attributes = attributes_in(self.task)
        if entries[0] == len(attributes.column_of):
            return []
        column = attributes.column_of[entries[0]]
        own = range(*attributes.starts[column : column + 2].tolist())
        kept = [a for a in dict.fromkeys(entries) if a in own and a not in self._shown_values]
        if attributes.columns[column].scale is not None:
            return sorted(kept)
        self._shown_values.update(kept)
        return kept

    def _answer(self, asked: list[int]) -> int:
        knows, picks, errs, how = self._uniforms[len(self._turns)].tolist()
        if knows < self.task.unknown:
            return UNKNOWN
        true, n_options = self._true_answers(asked)
        answer = true[int(picks * len(true))]
        if errs >= self.task.error:
            return answer
        others = [other for other in range(NONE, n_options) if other != answer]
        return others[int(how * len(others))]

    def _true_answers(self, asked: list[int]) -> tuple[list[int], int]:
        """Return the responses that are true of the target, and the number of options."""
        attributes = attributes_in(self.task)
        column = attributes.columns[attributes.column_of[asked[0]]]
        if column.scale is None:
            true = [option for option, attribute in enumerate(asked) if attribute in self._held]
            return true or [NONE], len(asked)
        number = column.numbers[self.oracle.target]
        band = NONE if math.isnan(number) else bisect_right(attributes.thresholds(asked), number)
        return [band], len(asked) + 1

    def _has_succeeded(self) -> bool:
        return bool(self._turns and self._turns[-1].items and self._turns[-1].response != NONE)

    def _observation(self) -> Observation:
        return {
            "opening": np.array([self._opening]),
            "responses": self._responses.copy(),
            "shown": self._shown.copy(),
            "turn": np.array([len(self._turns)]),
            "user": np.array([self._known_row]),
        }

    def count_users(self) -> int:
        return len(self._targets.items)

    def meets_known_users(self) -> bool:
        return self._meets_known_users

    def training_remarks(self) -> list[str]:
        return [TRAIN_APART] if self._is_split else []

    def key_details(self) -> list[str]:
        """A catalogue's checksum has its questions, and the attributes go beyond those."""
        attributes = attributes_in(self.task)
        names = np.frombuffer(ascii(self.task.attribute_names).encode(), np.uint8)
        holdings = np.array(attributes.table.nonzero(), np.int64)
        numbers = [column.numbers for column in attributes.columns]
        return [digest(names, holdings, *numbers).hex()]

    def uncertainty_source(self) -> str:
        if not self._targets.user_ids:
            return ""
        return USERS if self._is_split else EXTERNAL_USERS

    def series(self) -> dict[str, Floats]:
        success = self._has_succeeded()
        limit = self.task.max_turns
        turns = len(self._turns) if success else limit + 1
        found = (np.arange(1, limit + 1) >= turns).astype(float)
        return single(turns=turns, success=success) | {"found_by_turn": found}

    def exhibits(self) -> list[Exhibit]:
        target = self.task.item_names[self.oracle.target]
        note = " ".join([f"The user had in mind: {target}.", *self.task.notes])
        return [Exhibit("last conversation", ["#", "Agent", "User"], self._transcript(), note)]

    def picture(self) -> str:
        rows = self._transcript()
        lines = [f"{number:>3}. {agent}\n     > {user}" for number, agent, user in rows]
        return "\n".join([f"In mind: {self.task.item_names[self.oracle.target]}", *lines])

    def _transcript(self) -> list[list[str]]:
        rows = [[str(n), *self._in_words(turn)] for n, turn in enumerate(self._turns, 1)]
        if self._opening >= 0:
            rows.insert(0, ["0", "What are you after?", self.task.attribute_names[self._opening]])
        return rows

    def _in_words(self, turn: Turn) -> tuple[str, str]:
        """Return what the agent and the user said."""
        if turn.items:
            topic = "Recommends"
            options = [self.task.item_names[item] for item in turn.items]
        elif turn.attributes:
            topic = f"Asks about {self.task.attribute_columns[turn.attributes[0]]}"
            options = self.task.options(turn.attributes)
        else:
            return "Wastes the turn", ""
        if turn.response == UNKNOWN:
            answer = "don't know"
        else:
            answer = "none of these" if turn.response == NONE else options[turn.response]
            if turn.attributes and turn.response not in self._true_answers(turn.attributes)[0]:
                answer += " (wrong)"
        if turn.items and len(options) > _ITEMS_NAMED + 1:
            options = [*options[:_ITEMS_NAMED], f"{len(options) - _ITEMS_NAMED} more"]
        return f"{topic}: {' | '.join(options)}", answer
