"""A delay line. It moves values without changing them, so both models use it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


class Delay:
    """Gives x[n - samples] along the last axis, and zero until that sample exists."""

    def __init__(self, samples: int) -> None:
        self._history: NDArray[Any] | None = None
        self._samples = samples
        self._seen = 0
        self.unfilled = 0
        """How many leading values of the last result came from before the first sample."""

    def step(self, values: NDArray[Any]) -> NDArray[Any]:
        length = values.shape[-1]
        if self._history is None:
            self._history = np.zeros((*values.shape[:-1], self._samples), values.dtype)
        joined = np.concatenate((self._history, values), axis=-1)
        self._history = joined[..., length:].copy()
        self.unfilled = min(length, max(0, self._samples - self._seen))
        self._seen += length
        return joined[..., :length]
