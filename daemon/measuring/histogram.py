"""Statistical levels from FAST samples. A histogram takes any number of them in constant memory."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from daemon.common.decibels import exceeded_rank
from daemon.measuring.record import LOWEST_DB
from dsp.frame import Floats

_BINS = 36_000  # of 0.01 dB, the resolution of a record, so that Ln is exact


class Histogram:
    def __init__(self) -> None:
        self._counts = np.zeros(_BINS, np.int64)

    def add(self, samples_db: Floats) -> None:
        """NaN stands for a sample that was not measured."""
        bins = np.rint((samples_db[~np.isnan(samples_db)] - LOWEST_DB) * 100).astype(int)
        np.add.at(self._counts, bins.clip(0, _BINS - 1), 1)

    def include(self, other: "Histogram") -> None:
        self._counts += other._counts

    def occupied(self) -> Floats:
        """Two rows: the bins that hold any samples, and how many."""
        bins = np.flatnonzero(self._counts)
        return np.array([bins, self._counts[bins]], float)

    def include_occupied(self, occupied: Floats) -> None:
        bins, counts = occupied.astype(np.int64)
        self._counts[bins] += counts

    def levels(self, percents: Mapping[str, float]) -> dict[str, float]:
        """By name, the level equalled or exceeded for each percentage of the time. Empty without samples."""
        filled = np.flatnonzero(self._counts != 0)[::-1]
        if not filled.size:
            return {}
        from_the_top = self._counts[filled].cumsum()
        total = int(from_the_top[-1])
        places = from_the_top.searchsorted([exceeded_rank(total, percent) for percent in percents.values()])
        levels_db = (LOWEST_DB + filled[places] / 100).round(2)
        return dict(zip(percents, levels_db.tolist(), strict=True))


def exceeded_level(samples_db: ArrayLike, percent: float) -> float:
    """Ln: the level equalled or exceeded by `percent` of equally spaced samples."""
    samples = np.ravel(samples_db)
    index = samples.size - exceeded_rank(samples.size, percent)
    return float(np.partition(samples, index)[index])
