"""A table of yes/no answers as bit sets, and counting in it."""

from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numba.extending import intrinsic
from numpy.typing import NDArray

from .._jit import kernel
from .._shared import Shared
from .._types import Bools
from .base import digest

Bits: TypeAlias = NDArray[np.uint64]
Cache: TypeAlias = tuple[Bits, NDArray[np.int32]]

_CACHE_BYTES = 32 << 20
_CACHE_SLOTS = 1 << 13


class BitTable(Shared):
    """Holds `yes[q]`, the rows that answer yes to question q, 64 to a word."""

    def __init__(self, answers: Bools) -> None:
        self.n_rows, self.n_questions = answers.shape
        self.yes = pack(answers.T)

    @cached_property
    def checksum(self) -> bytes:
        return digest(self.yes)

    @cached_property
    def cache(self) -> Cache:
        """Slots for `count_yes`: a set of rows, and its counts. An unused slot is the empty set."""
        words = self.yes.shape[1]
        fitting = _CACHE_BYTES // (8 * words + 4 * self.n_questions)
        slots = max(1, min(fitting, _CACHE_SLOTS, 8 * self.n_rows))
        return np.zeros((slots, words), np.uint64), np.zeros((slots, self.n_questions), np.int32)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "cache"}


def pack(members: Bools) -> Bits:
    """Turn the last axis into a bit set."""
    padding = [(0, 0)] * (members.ndim - 1) + [(0, -members.shape[-1] % 64)]
    packed = np.packbits(np.pad(members, padding), axis=-1, bitorder="little")
    return np.ascontiguousarray(packed).view("<u8")


def _emit_popcount(typing_context: Any, word: Any) -> Any:
    return word(word), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


_popcount = intrinsic(_emit_popcount)


@kernel
def count_common(first: Bits, second: Bits) -> int:
    """Return the size of the intersection."""
    total = np.uint64(0)
    for word in range(len(first)):
        total += _popcount(first[word] & second[word])
    return np.int64(total)  # type: ignore[return-value]  # numba's int() would stay unsigned


@kernel
def keep_agreeing(rows: Bits, yes: Bits, answer: bool) -> None:
    """Remove the rows that answer a question otherwise. `yes` is that question's bit set."""
    for word in range(len(rows)):
        rows[word] &= yes[word] if answer else ~yes[word]


@kernel
def count_yes(yes: Bits, rows: Bits, cache: Cache) -> Any:
    """Return, for each question, how many of `rows` answer yes. Read it before the next call.

    The same sets of rows recur once an agent settles. Each has one slot in the cache, by its hash,
    and the slot keeps the whole set, so a collision costs time and never changes a count.
    """
    cached_rows, cached_counts = cache
    code = np.uint64(0)
    for word in range(len(rows)):
        code = (code ^ rows[word]) * np.uint64(0x9E3779B97F4A7C15)
        code ^= code >> np.uint64(32)
    slot = code % np.uint64(len(cached_rows))
    differences = np.uint64(0)
    for word in range(len(rows)):
        differences |= cached_rows[slot, word] ^ rows[word]
        cached_rows[slot, word] = rows[word]
    if differences:
        for question in range(len(yes)):
            cached_counts[slot, question] = count_common(yes[question], rows)
    return cached_counts[slot]
