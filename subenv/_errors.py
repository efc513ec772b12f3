"""What subenv raises on purpose."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class InputError(ValueError):
    """A file, an option or an argument cannot be used. The message says where and why."""


class InputWarning(UserWarning):
    """Input was used, but may not have been taken as it was meant."""


class RunError(RuntimeError):
    """Code in an experiment raised. The message holds its traceback.

    `results` has the runs that finished, or is None if there are none.
    """

    def __init__(self, message: str, results: Any = None) -> None:
        super().__init__(message)
        self.results = results


@contextmanager
def at(place: str) -> Iterator[None]:
    """Put `place` before the message of any `InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
