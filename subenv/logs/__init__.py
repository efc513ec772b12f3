"""Logs of slates and clicks: read or record one, and learn from it."""

from ..showings.reading import read
from .evaluation import evaluate
from .positions import attention
from .recording import record

__all__ = ["attention", "evaluate", "read", "record"]
