"""What the parts of the meter assume about samples."""

import numpy as np
from numpy.typing import ArrayLike

from dsp.frame import Floats, Samples

LOWEST_RATE_HZ = 16_000
HIGHEST_RATE_HZ = 192_000

# Just under 32767/32768, the largest 16-bit sample, so that every format's rails count.
CLIPPING_LEVEL = 0.9999

# 200 dB under full scale, below any converter's noise. Digital silence reads this, not minus infinity.
FLOOR_ENERGY = 1e-20


def as_rate(sample_rate: int) -> int:
    if not LOWEST_RATE_HZ <= sample_rate <= HIGHEST_RATE_HZ or sample_rate % 1:
        raise ValueError(
            f"the sample rate must be from {LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz, not {sample_rate}"
        )
    return int(sample_rate)


def as_samples(samples: ArrayLike) -> Samples:
    """One channel of finite samples in single or double precision, or a ValueError."""
    array = np.asarray(samples)
    if array.ndim != 1:
        raise ValueError(f"samples must be one channel in a flat array, not of shape {array.shape}")
    if array.dtype.kind != "f":
        raise ValueError(f"samples must be floating point, with full scale at 1.0, not {array.dtype}")
    if not np.isfinite(array).all():
        raise ValueError("samples must be finite, but there is a NaN or an infinity")
    return array if array.dtype == np.float32 else array.astype(np.float64, copy=False)


def hann(size: int) -> Floats:
    """The periodic Hann window."""
    return np.sin(np.pi * np.arange(size) / size) ** 2


def keep_scratch_memory(sample_rate: int) -> None:
    """Freeing one large array teaches glibc to keep that much (mallopt(3), M_MMAP_THRESHOLD).

    Otherwise it gives scratch arrays back to the kernel every second, and page faults add half to the cost.
    """
    np.empty(10 * sample_rate)
