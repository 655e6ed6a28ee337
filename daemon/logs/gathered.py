"""A block of a log's steps, as records or as one table."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from daemon.logs.band_columns import BAND_NAMES
from daemon.logs.rows import BIT
from daemon.measuring.record import EXCLUDED, NO_SIGNAL, Record
from daemon.measuring.table import Batch, Table
from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

_THIRDS = len(THIRD_OCTAVE_BANDS)


@dataclass(frozen=True, slots=True)
class Gathered:
    names: Sequence[str]  # of the columns of `values`: levels, FAST samples and bands
    starts: Floats
    durations_s: Floats
    values: Floats
    samples_db: Floats  # those for Ln, one step's after another's
    sample_counts: NDArray[np.intp]
    flag_bits: NDArray[np.int_]

    def records(self) -> Iterator[Record]:
        flat = tuple(self.samples_db.tolist())
        return map(
            Record,
            self.starts.astype(int).tolist(),
            self.durations_s.tolist(),
            self._levels_db(self.values),
            [flat[first:last] for first, last in pairwise([0, *self.sample_counts.cumsum().tolist()])],
            *map(_rows_or_none, np.hsplit(self._bands_db(), [_THIRDS])),
            map(_flags, self.flag_bits.tolist()),
        )

    def batch(self) -> Batch:
        measured = self.flag_bits & (BIT[NO_SIGNAL] | BIT[EXCLUDED]) == 0
        levels_db = np.full((len(self.values), len(LEVEL_NAMES)), np.nan)
        for at, name in enumerate(self.names):
            if name in LEVEL_NAMES:
                levels_db[:, LEVEL_NAMES.index(name)] = self.values[:, at].round(2)
        table = Table(
            self.starts[measured],
            self.durations_s[measured],
            np.hstack([levels_db, self._bands_db()])[measured],
            self.samples_db[np.repeat(measured, self.sample_counts)],
            self.sample_counts[measured].tolist(),
            next(iter(self._levels_db(self.values[measured][:1])), {}),
        )
        flags = _flags(int(np.bitwise_or.reduce(self.flag_bits)))
        return Batch(int(self.starts[0]), float(self.starts[-1] + self.durations_s[-1]), flags, table)

    def _levels_db(self, values: Floats) -> list[dict[str, float]]:
        levels_db: list[dict[str, float]] = [{} for _ in range(len(values))]
        for at, name in enumerate(self.names):
            if name not in BAND_NAMES and not name.startswith("LAF sample"):
                for row, level_db in zip(levels_db, values[:, at].round(2).tolist(), strict=True):
                    if level_db == level_db:
                        row[name] = level_db
        return levels_db

    def _bands_db(self) -> Floats:
        """A column for each of BAND_NAMES, or none at all."""
        columns = [at for at, name in enumerate(self.names) if name in BAND_NAMES]
        if not columns:
            return np.zeros((len(self.values), 0))
        bands_db = np.full((len(self.values), len(BAND_NAMES)), np.nan)
        bands_db[:, [BAND_NAMES.index(self.names[at]) for at in columns]] = self.values[:, columns]
        if not any(name.startswith("octave") for name in self.names):
            energies = (10 ** (bands_db[:, :_THIRDS] / 10)).reshape(-1, len(OCTAVE_BANDS), 3)
            bands_db[:, _THIRDS:] = 10 * np.log10(energies.sum(axis=2))
        return bands_db.round(2)


def _rows_or_none(bank_db: Floats) -> list[Floats | None]:
    absent = np.asarray(np.isnan(bank_db).all(axis=1)).tolist()
    return [None if is_absent else bank_db[row] for row, is_absent in enumerate(absent)]


@cache
def _flags(bits: int) -> frozenset[str]:
    return frozenset(flag for flag, bit in BIT.items() if bits & bit)
