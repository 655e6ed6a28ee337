"""From rows in time order to records that start on a second and never overlap."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from daemon.common.decibels import energy_average
from daemon.logs.rows import Row
from daemon.measuring.record import EXCLUDED, LN_FROM_LEQ, NO_SIGNAL, Record
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

# The Leq of a longer row says too little of how the level moved within it.
LONGEST_STEP_FOR_LN_S = 10
_SAMPLES = 10  # the most that a record holds
_THIRDS = len(THIRD_OCTAVE_BANDS)
_FROM_LEQ = frozenset({LN_FROM_LEQ})


@dataclass(frozen=True, slots=True)
class Gatherer:
    step_s: float
    flags: frozenset[str]  # of every record
    with_ln: bool
    sum_octaves: bool  # from the one-third octaves

    def records(self, rows: Iterable[Row]) -> Iterator[Record]:
        slack_s = min(self.step_s * 0.9, max(0.9, min(self.step_s / 20, 5)))
        rounding_s = min(self.step_s, 1) / 2 - 1e-4
        held: list[Row] = []
        held_start, expected = 0, -math.inf
        for row in rows:
            # A row stamped a little early or late follows straight on from the last.
            at = expected if abs(row.start - expected) < slack_s else row.start
            expected = round(at + row.duration_s, 5)
            start = math.floor(at + rounding_s)
            if held and start <= held_start:
                held.append(row)
                continue
            if held:
                yield self._record(held, held_start, start - held_start)
            held, held_start = [row], start
        if held:
            yield self._record(held, held_start, math.inf)

    def _record(self, rows: list[Row], start: int, room_s: float) -> Record:
        row = rows[0] if len(rows) == 1 else _combined(rows)
        duration_s = float(min(row.duration_s, room_s))
        if duration_s < row.duration_s and self.step_s % 1 == 0:
            row.file.remark("the next row begins early, so this one was cut short", row.line)
        flags, laf_db = self.flags | row.flags, row.laf_db if self.with_ln else ()
        if row.empty:
            return Record(start, duration_s, flags=flags if EXCLUDED in flags else flags | {NO_SIGNAL})
        if self.with_ln and not laf_db and "LAeq" in row.levels_db:
            laf_db = tuple([each.levels_db["LAeq"] for each in rows if "LAeq" in each.levels_db])
            flags |= _FROM_LEQ
        if len(laf_db) > _SAMPLES:
            laf_db = tuple([laf_db[len(laf_db) * count // _SAMPLES - 1] for count in range(1, _SAMPLES + 1)])
        return Record(
            start,
            duration_s,
            {name: round(level_db, 2) for name, level_db in row.levels_db.items()},
            tuple([round(sample, 2) for sample in laf_db]),
            *(self._banks(row) if row.bands_db else (None, None)),
            flags,
        )

    def _banks(self, row: Row) -> tuple[Floats | None, Floats | None]:
        bands_db = np.array(row.bands_db, float)
        if self.sum_octaves:
            energies = (10 ** (bands_db[:_THIRDS] / 10)).reshape(len(OCTAVE_BANDS), 3)
            bands_db[_THIRDS:] = 10 * np.log10(energies.sum(axis=1))
        absent, bands_db = np.isnan(bands_db).tolist(), bands_db.round(2)
        return (
            None if all(absent[:_THIRDS]) else bands_db[:_THIRDS],
            None if all(absent[_THIRDS:]) else bands_db[_THIRDS:],
        )


def _combined(rows: list[Row]) -> Row:
    """The rows of one second as one."""
    first = rows[0]
    measured_s = sum(row.duration_s for row in [row for row in rows if not row.empty] or rows)
    combined = Row(
        first.start, min(round(measured_s, 3), max(1, first.duration_s)), first.file, first.line, {}
    )
    for name in {name: None for row in rows for name in row.levels_db}:
        levels_db = [row.levels_db[name] for row in rows if name in row.levels_db]
        if name.endswith("eq"):
            combined.levels_db[name] = energy_average(levels_db)
        elif not name[1].isdigit():  # the Ln of the parts do not give that of the whole
            combined.levels_db[name] = min(levels_db) if name.endswith("min") else max(levels_db)
    combined.laf_db = tuple([sample for row in rows for sample in row.laf_db])
    bands = zip(*(row.bands_db for row in rows if row.bands_db), strict=True)
    known = ([level_db for level_db in band if level_db is not None] for band in bands)
    combined.bands_db = tuple(energy_average(band) if band else None for band in known)
    combined.flags = frozenset().union(*(row.flags for row in rows))
    return combined
