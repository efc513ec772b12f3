"""What a poll that was stored in format 1 needs."""

from typing import Any

import numpy as np


class FirstFormatDraws(np.random.Generator):
    """The draws on which the meaning of a stored answer depends: seed 0, and pictures in order."""

    def __init__(self) -> None:
        super().__init__(np.random.PCG64(0))

    def permutation(self, x: Any, axis: int = 0) -> Any:
        return np.arange(x)
