"""Logs of slates and clicks: read or record one, and learn from it."""

from .evaluation import evaluate
from .positions import attention
from .reading import read
from .recording import record

__all__ = ["attention", "evaluate", "read", "record"]
