"""Broadband levels against time, at any resolution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from daemon.storage.json_types import Array
from dsp.frame import LEVEL_NAMES, Floats

_AVERAGES = [index for index, name in enumerate(LEVEL_NAMES) if name.endswith("eq")]
_MINIMUM = LEVEL_NAMES.index("LAFmin")


def energies(levels_db: NDArray[np.floating]) -> Floats:
    """Zero for what was not measured."""
    found: Floats = np.exp(levels_db * (math.log(10) / 10))
    found[np.isnan(found)] = 0
    return found


def mean_levels(exposure: Floats, exposed_s: Floats) -> Floats:
    """NaN where nothing was measured."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return 10 * np.log10(exposure / exposed_s)


def bin_firsts(starts: Floats, bin_s: float, origin: float) -> NDArray[np.intp]:
    """The index at which each occupied bin of time begins, for `reduceat`."""
    return np.flatnonzero(np.diff((starts - origin) // bin_s, prepend=-math.inf))


@dataclass(frozen=True, slots=True)
class Trace:
    starts: Array
    ends: Array
    measured_s: Array
    levels_db: Array  # a column for each of LEVEL_NAMES

    @classmethod
    def of(cls, parts: Sequence[Self]) -> Self:
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in cls.__slots__))

    def __getitem__(self, name: str) -> Floats:
        return self.levels_db[:, LEVEL_NAMES.index(name)]

    def binned(self, bin_s: float, origin: float = 0) -> Self:
        """Averages are of energy, and maxima and minima are kept."""
        firsts = bin_firsts(self.starts, bin_s, origin)
        levels_db = np.fmax.reduceat(self.levels_db, firsts)
        levels_db[:, _MINIMUM] = np.fmin.reduceat(self.levels_db[:, _MINIMUM], firsts)
        averages_db, weights_s = self.levels_db[:, _AVERAGES], self.measured_s[:, np.newaxis]
        levels_db[:, _AVERAGES] = mean_levels(
            np.add.reduceat(energies(averages_db) * weights_s, firsts),
            np.add.reduceat(~np.isnan(averages_db) * weights_s, firsts),
        )
        ends = np.maximum.reduceat(self.ends, firsts)
        return type(self)(self.starts[firsts], ends, np.add.reduceat(self.measured_s, firsts), levels_db)

    def running_db(self, name: str, window_s: float, min_coverage: float) -> Floats:
        """The Leq of the window that ends with each row; NaN where too little of it was measured."""
        firsts = self.starts.searchsorted(self.ends - window_s)
        weights_s = self.measured_s * ~np.isnan(self[name])
        # Extended precision: a quiet window is the small difference of two sums over all the time before it.
        sums = (
            np.cumsum(np.append(0, each), dtype=np.longdouble)
            for each in (energies(self[name]) * weights_s, weights_s)
        )
        exposure, exposed_s = ((each[1:] - each[firsts]).astype(float) for each in sums)
        return np.where(exposed_s >= min_coverage * window_s, mean_levels(exposure, exposed_s), np.nan)
