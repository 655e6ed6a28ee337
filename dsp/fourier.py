"""numpy's FFT at its quickest. scipy's is no quicker, and importing it would cost a station 20 MB."""

from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray


def mean_rfft(samples: NDArray[np.floating], size: int | None = None) -> NDArray[Any]:
    """The real FFT divided by its size. Without that scaling, numpy works singles out in double precision."""
    return np.fft.rfft(samples, size, norm="forward")


def quick_size(least: int) -> int:
    """The next number with no prime factor but 2, 3 and 5."""
    return next(size for size in count(max(least, 1)) if pow(30, 32, size) == 0)
