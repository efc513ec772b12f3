"""From a scenario to runs, results and a report."""

from .comparison import compare
from .results import Results
from .store import load_results

__all__ = ["Results", "compare", "load_results"]
