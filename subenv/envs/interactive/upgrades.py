"""What earlier releases pickled of interactive cover."""

from ..._restorable import renamed
from .hypotheses import HypothesisDialogue
from .rows import RowDialogue
from .task import CoverTask

renamed(CoverTask, "_from_curve", "from_curve")
renamed(HypothesisDialogue, "_hypotheses", "hypotheses")
renamed(RowDialogue, "_rows", "rows")
