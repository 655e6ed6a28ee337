"""LAFmin, without the dip that digital silence would put in it."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from dsp.detector import FAST_S, Steps
from dsp.frame import Floats

_PIECE_S = 0.01
_LEAST_FILLED = 0.5  # FAST is this far up 87 ms after the sound begins
_FULL = 0.999


@lru_cache(maxsize=4)
def piece_starts(size: int, sample_rate: int) -> NDArray[np.intp]:
    """The pieces of a block in which digital silence is looked for. The last takes what is left over."""
    piece = round(_PIECE_S * sample_rate)
    return np.arange(0, max(size - piece, 0) + 1, piece)


class FastMinimum:
    """A recorder's lead-in and a dropout are samples that do not change. They are no sound, not quiet sound.

    FAST falls during them and takes a while to recover. So it is read only where there is sound, and is
    divided by the share of its memory that sound has filled.
    """

    def __init__(self, sample_rate: int) -> None:
        self._size = round(_PIECE_S * sample_rate)
        self._decay = math.exp(-self._size / sample_rate / FAST_S)
        self._filled: float | None = None

    def __call__(self, still: NDArray[np.bool_], fast: Floats, steps: Steps) -> float:
        """The lowest mean square, from which of a block's pieces are `still`, and its FAST trace."""
        filled = float(not still[0]) if self._filled is None else self._filled
        if filled > _FULL and not still.any():
            self._filled = 1.0
            return float(fast.min())
        # Silence begins and ends somewhere within the pieces beside it.
        heard = np.convolve(still, [1, 1, 1])[1:-1] == 0
        shares = np.empty(still.size)
        for index, is_heard in enumerate(heard.tolist()):
            shares[index] = filled
            filled = self._decay * filled + (1 - self._decay) * is_heard
        self._filled = filled
        readable = heard & (shares >= _LEAST_FILLED)
        if still.all():
            return float(fast.min())
        if not readable.any():  # the sound has only just begun
            return float(fast.max())
        lowest = np.minimum.reduceat(fast, steps.starts.searchsorted(np.arange(still.size) * self._size))
        return float(min((lowest[readable] / shares[readable]).min(), fast.max()))
