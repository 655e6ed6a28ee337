"""Levels over any number of records, in constant memory."""

import math

import numpy as np

from daemon.common.decibels import level
from daemon.measuring.batch import Batch
from daemon.measuring.direction_totals import DirectionTotals
from daemon.measuring.histogram import Histogram
from daemon.measuring.record import Record
from daemon.measuring.table import COLUMNS, Table
from dsp.frame import LEVEL_NAMES, THIRD_OCTAVE_BANDS, Floats

PERCENTS = (1, 5, 10, 50, 90, 95, 99)
LN_PERCENTS = {f"L{percent}": float(percent) for percent in PERCENTS}
INTERVAL_LEVELS = (*LEVEL_NAMES, "LAE", *LN_PERCENTS)

_BATCH = 60


class Totals:
    def __init__(self) -> None:
        self.flags: set[str] = set()
        self.measured_s = 0.0
        self.directions = DirectionTotals()
        self._count = 0
        self._first_levels: dict[str, float] = {}
        self._batch: list[Record] = []
        self._exposure = np.zeros(COLUMNS)
        self._exposed_s = np.zeros(COLUMNS)
        self._highest = np.full(len(LEVEL_NAMES), np.nan)
        self._lowest = np.full(len(LEVEL_NAMES), np.nan)
        self._histogram = Histogram()

    def add(self, record: Record) -> None:
        self.flags |= record.flags
        self.directions.add(record)
        if record.measured:
            self.measured_s += record.duration_s
            self._batch.append(record)
            if len(self._batch) == _BATCH:
                self._fold()

    def add_batch(self, batch: Batch) -> None:
        """Of a log, which has no directions."""
        self.flags.update(*set(batch.flags))
        table = batch.measured()
        self.measured_s += float(table.durations_s.sum())
        self._take(table)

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
        if records:
            self._take(Table.of(records))

    def _take(self, table: Table) -> None:
        if not table.starts.size:
            return
        self._count += table.starts.size
        self._first_levels = self._first_levels or table.first_levels_db
        levels_db = table.levels_db
        known, filled = ~np.isnan(levels_db), levels_db.shape[1]
        energies = np.exp(levels_db * (math.log(10) / 10), out=np.zeros(levels_db.shape), where=known)
        self._exposure[:filled] += table.durations_s @ energies
        self._exposed_s[:filled] += table.durations_s @ known
        self._highest = np.fmax(self._highest, np.fmax.reduce(levels_db[:, : len(LEVEL_NAMES)]))
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(levels_db[:, : len(LEVEL_NAMES)]))
        # Only digital silence takes FAST below its second's minimum.
        self._histogram.add(np.fmax(table.samples_db, np.repeat(table.column("LAFmin"), table.sample_counts)))
