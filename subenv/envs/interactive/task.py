"""What interactive agents may know, and what only the oracle does."""

from abc import abstractmethod
from dataclasses import dataclass, field

from ..._utils.types import Bools, Floats, Ints
from .. import INTERACTIVE
from ..task import MaskedTask
from .attribute_table import AttributeTable, RowDialogue
from .dialogue import Dialogue
from .hypotheses import Hypotheses, HypothesisDialogue
from .thresholds import ROUNDING, Thresholds


@dataclass(frozen=True, kw_only=True, eq=False)
class InteractiveTask(MaskedTask):
    """What an agent knows of an interactive problem. The items are the questions."""

    family = INTERACTIVE
    costs: Floats = field(repr=False)
    """What each question costs."""
    thresholds: Thresholds
    """The pairs of a utility and a disagreement that say when a hypothesis is done with."""
    tolerance: float
    """The utility that a plausible hypothesis may still lack at the end."""
    hypothesis_names: tuple[str, ...] = field(repr=False)
    """A name for each hypothesis."""
    response_names: tuple[str, ...]
    """A name for each response."""

    @abstractmethod
    def start(self) -> Dialogue:
        """Return a dialogue in which nothing has been asked."""

    def is_covered(self, dialogue: Dialogue, thresholds: Thresholds | None = None) -> bool:
        return dialogue.shortfall(thresholds) <= self.tolerance * (1 + ROUNDING)


@dataclass(frozen=True, kw_only=True, eq=False)
class CoverTask(InteractiveTask):
    """The task of `InteractiveCover-v0`, over a hypothesis class."""

    _hypotheses: Hypotheses = field(repr=False)
    from_curve: bool = field(repr=False)
    """Whether the thresholds were made from a `curve`."""

    def start(self) -> HypothesisDialogue:
        return HypothesisDialogue(self._hypotheses, self.thresholds)


@dataclass(frozen=True, kw_only=True, eq=False)
class TableTask(InteractiveTask):
    """The task of `TwentyQuestions-v0`, in which each row of a table is a hypothesis."""

    remaining: int
    _rows: AttributeTable = field(repr=False)
    prior: Floats | None = field(default=None, repr=False)
    """The probability that each row is the hidden one. None if all are alike."""
    error: float = 0.0
    confidence: float = 0.9

    @property
    def answers(self) -> Bools:
        """Each row's true answer to each question, as a read-only (rows, questions) array."""
        view = self._rows.answers.view()
        view.flags.writeable = False
        return view

    def start(self) -> RowDialogue:
        return RowDialogue(self._rows)


@dataclass
class InteractiveOracle:
    """The current user's row, and the response that they would give to each question."""

    user: int
    responses: Ints
