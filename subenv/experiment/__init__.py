"""A scenario comes in, and is planned. Its runs are done, here or on a cluster, and stored."""

from ..report.tables import Results, load_results
from .comparison import compare

__all__ = ["Results", "compare", "load_results"]
