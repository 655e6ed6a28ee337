"""Many records at once, as arrays, since numpy pays only on many."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from daemon.measuring.record import Record
from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

_BANKS = {"third_octave_db": len(THIRD_OCTAVE_BANDS), "octave_db": len(OCTAVE_BANDS)}
COLUMNS = len(LEVEL_NAMES) + sum(_BANKS.values())


@dataclass(frozen=True, slots=True)
class Table:
    """Records that were measured, in time order."""

    starts: Floats
    durations_s: Floats
    levels_db: Floats  # as from `level_table`; the bands may be left off
    samples_db: Floats  # those for Ln, one record's after another's
    sample_counts: NDArray[np.intp]
    first_levels_db: dict[str, float]  # of the first record, which may hold an Ln too

    @classmethod
    def of(cls, records: Sequence[Record]) -> Self:
        has_bands = any(each.third_octave_db is not None or each.octave_db is not None for each in records)
        return cls(
            np.array([record.start for record in records], float),
            np.array([record.duration_s for record in records]),
            level_table(records) if has_bands else _broadband(records),
            np.array([sample for record in records for sample in record.laf_db]),
            np.array([len(record.laf_db) for record in records]),
            records[0].levels_db,
        )

    def column(self, name: str) -> Floats:
        return self.levels_db[:, LEVEL_NAMES.index(name)]


def level_table(records: Sequence[Record]) -> Floats:
    """A row for each record: LEVEL_NAMES, one-third-octave bands, octave bands. NaN is not measured."""
    banks = []
    for name, size in _BANKS.items():
        absent = np.full(size, np.nan)
        banks.append(
            np.array([absent if (bank := getattr(each, name)) is None else bank for each in records])
        )
    return np.hstack([_broadband(records), *banks])


def _broadband(records: Sequence[Record]) -> Floats:
    levels_db = np.full((len(records), len(LEVEL_NAMES)), np.nan)
    rows = [record.levels_db for record in records]
    for name in set().union(*rows).intersection(LEVEL_NAMES):
        levels_db[:, LEVEL_NAMES.index(name)] = [row.get(name, math.nan) for row in rows]
    return levels_db
