"""A microphone's frequency response."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from dsp.frame import Floats

MAX_SPAN_DB = 80.0


@dataclass(frozen=True, init=False)
class Response:
    """The microphone's gain at rising frequencies. The meter subtracts it."""

    frequencies_hz: tuple[float, ...]
    gains_db: tuple[float, ...]

    def __init__(self, frequencies_hz: ArrayLike, gains_db: ArrayLike) -> None:
        frequencies = np.asarray(frequencies_hz, dtype=np.float64)
        gains = np.asarray(gains_db, dtype=np.float64)
        if frequencies.ndim != 1 or frequencies.shape != gains.shape or frequencies.size < 2:
            raise ValueError("a response needs two or more frequencies, and one gain for each")
        if not (np.isfinite(frequencies).all() and np.isfinite(gains).all()):
            raise ValueError("a response's frequencies and gains must be finite")
        if frequencies[0] <= 0 or (np.diff(frequencies) <= 0).any():
            raise ValueError("a response's frequencies must be above zero and rising")
        if np.ptp(gains) > MAX_SPAN_DB:
            raise ValueError(f"a response's gains must lie within {MAX_SPAN_DB:g} dB of each other")
        object.__setattr__(self, "frequencies_hz", tuple(frequencies.tolist()))
        object.__setattr__(self, "gains_db", tuple(gains.tolist()))

    def gain_db(self, frequencies_hz: ArrayLike) -> Floats:
        """The curve, straight between its points on a logarithmic axis and level beyond its ends."""
        log_frequencies = np.log(np.maximum(frequencies_hz, self.frequencies_hz[0]))
        return np.asarray(np.interp(log_frequencies, np.log(self.frequencies_hz), self.gains_db))
