"""Levels over any number of records, in constant memory."""

import math

import numpy as np

from daemon.common.decibels import level
from daemon.measuring.direction_totals import DirectionTotals
from daemon.measuring.histogram import Histogram
from daemon.measuring.record import Record
from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

PERCENTS = (1, 5, 10, 50, 90, 95, 99)
LN_PERCENTS = {f"L{percent}": float(percent) for percent in PERCENTS}
INTERVAL_LEVELS = (*LEVEL_NAMES, "LAE", *LN_PERCENTS)

_BATCH = 120  # numpy pays only on many records at once
_BANDS = len(THIRD_OCTAVE_BANDS) + len(OCTAVE_BANDS)


class Totals:
    def __init__(self) -> None:
        self.flags: set[str] = set()
        self.measured_s = 0.0
        self.directions = DirectionTotals()
        self._count = 0
        self._first_levels: dict[str, float] = {}
        self._batch: list[Record] = []
        self._exposure = np.zeros(len(LEVEL_NAMES) + _BANDS)
        self._exposed_s = np.zeros(len(LEVEL_NAMES) + _BANDS)
        self._highest = np.full(len(LEVEL_NAMES), np.nan)
        self._lowest = np.full(len(LEVEL_NAMES), np.nan)
        self._histogram = Histogram()

    def add(self, record: Record) -> None:
        self.flags |= record.flags
        self.directions.add(record)
        if record.measured:
            self.measured_s += record.duration_s
            self._count += 1
            self._first_levels = self._first_levels or record.levels_db
            self._batch.append(record)
            if len(self._batch) == _BATCH:
                self._fold()

    @property
    def laeq_s(self) -> float:
        """The time for which there is an LAeq."""
        self._fold()
        return float(self._exposed_s[LEVEL_NAMES.index("LAeq")])

    def levels(self) -> dict[str, float]:
        """NaN or absent where nothing was measured."""
        means_db = self._means_db()
        # The one row of a log that fills an interval may bring its own Ln.
        levels_db = dict(self._first_levels) if self._count == 1 else {}
        for index, name in enumerate(LEVEL_NAMES):
            source = (
                means_db if name.endswith("eq") else self._lowest if name.endswith("min") else self._highest
            )
            levels_db[name] = float(source[index])
        levels_db["LAE"] = level(float(self._exposure[LEVEL_NAMES.index("LAeq")]))
        return levels_db | self._histogram.levels(LN_PERCENTS)

    def bands(self) -> tuple[Floats, Floats]:
        """The one-third-octave and the octave Leq."""
        bands_db = self._means_db()[len(LEVEL_NAMES) :]
        return bands_db[: len(THIRD_OCTAVE_BANDS)], bands_db[len(THIRD_OCTAVE_BANDS) :]

    def _means_db(self) -> Floats:
        self._fold()
        with np.errstate(invalid="ignore", divide="ignore"):
            return 10 * np.log10(self._exposure / self._exposed_s)

    def _fold(self) -> None:
        records, self._batch = self._batch, []
        if not records:
            return
        table = level_table(records)
        durations_s = np.array([record.duration_s for record in records])[:, np.newaxis]
        self._exposure += np.nansum(durations_s * np.exp(table * (math.log(10) / 10)), axis=0)
        self._exposed_s += (durations_s * ~np.isnan(table)).sum(axis=0)
        self._highest = np.fmax(self._highest, np.fmax.reduce(table[:, : len(LEVEL_NAMES)]))
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(table[:, : len(LEVEL_NAMES)]))
        # Only digital silence takes FAST below its second's minimum.
        floors_db = np.repeat(table[:, LEVEL_NAMES.index("LAFmin")], [len(each.laf_db) for each in records])
        self._histogram.add(np.fmax([sample for each in records for sample in each.laf_db], floors_db))


def level_table(records: list[Record]) -> Floats:
    """A row for each record: LEVEL_NAMES, one-third-octave bands, octave bands. NaN is not measured."""
    no_thirds, no_octaves = np.full(len(THIRD_OCTAVE_BANDS), np.nan), np.full(len(OCTAVE_BANDS), np.nan)
    levels = [[record.levels_db.get(name, math.nan) for name in LEVEL_NAMES] for record in records]
    thirds = [no_thirds if record.third_octave_db is None else record.third_octave_db for record in records]
    octaves = [no_octaves if record.octave_db is None else record.octave_db for record in records]
    return np.hstack([np.array(levels), np.array(thirds), np.array(octaves)])
