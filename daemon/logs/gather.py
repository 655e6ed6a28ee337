"""From rows in time order to records that start on a second and never overlap."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise, repeat

import numpy as np
from numpy.typing import NDArray

from daemon.logs.band_columns import BAND_NAMES, level_from_bands
from daemon.logs.file import LogFile
from daemon.logs.rows import (
    BIT,
    DURATION,
    FIRST_VALUE,
    FLAG_BITS,
    LINE,
    SOURCE,
    START,
    VALUES,
    Rows,
    is_empty,
)
from daemon.measuring.record import EXCLUDED, LN_FROM_LEQ, NO_SIGNAL, Record
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

# The Leq of a longer row says too little of how the level moved within it.
LONGEST_STEP_FOR_LN_S = 10
_SAMPLES = 10  # the most that a record holds
_THIRDS = len(THIRD_OCTAVE_BANDS)
_TICKS = 100_000  # in a second; whole numbers add up without drift

Places = NDArray[np.intp]


class Gatherer:
    def __init__(
        self, names: Sequence[str], step_s: float, files: Sequence[LogFile], *, with_ln: bool
    ) -> None:
        """`names` are those of the rows' values: levels, FAST samples and bands."""
        self._names = list(names)
        self._step_s = step_s
        self._files = files
        self._with_ln = with_ln
        self._samples = [at for at, name in enumerate(names) if name.startswith("LAF sample")]
        self._bands = [at for at, name in enumerate(names) if name in BAND_NAMES]
        self._levels = [at for at in range(len(names)) if at not in self._samples + self._bands]
        self._expected = self._second = -(2**62)  # in ticks, and the second of the latest row

    def records(self, blocks: Iterable[Rows]) -> Iterator[Record]:
        held: list[Rows] = []  # the rows of the latest second, which the next block may add to
        for rows in blocks:
            rows[:, START] = self._seconds(rows)
            rows = np.concatenate([*held, rows])
            whole = int(np.searchsorted(rows[:, START], rows[-1, START]))
            held = [rows[whole:]]
            if whole:
                yield from self._records(rows[:whole], rows[-1, START])
        for rows in held:
            yield from self._records(rows, math.inf)

    def _seconds(self, rows: Rows) -> NDArray[np.int64]:
        """The second that each row belongs to. One stamped a little early or late follows the last."""
        slack = min(self._step_s * 0.9, max(0.9, min(self._step_s / 20, 5))) * _TICKS
        starts, lengths = (np.rint(rows[:, at] * _TICKS).astype(np.int64) for at in (START, DURATION))
        placed = self._expected + lengths.cumsum() - lengths
        if np.abs(starts - placed).max() >= slack:
            expected, pairs = self._expected, zip(starts.tolist(), lengths.tolist(), strict=True)
            for at, (start, length) in enumerate(pairs):
                placed[at] = expected = expected if abs(start - expected) < slack else start
                expected += length
        rounding = round((min(self._step_s, 1) / 2 - 1e-4) * _TICKS)
        seconds = np.maximum.accumulate(((placed + rounding) // _TICKS).clip(min=self._second))
        self._expected, self._second = int(placed[-1] + lengths[-1]), int(seconds[-1])
        return np.asarray(seconds)

    def _records(self, rows: Rows, next_start: float) -> Iterator[Record]:
        firsts = np.flatnonzero(np.diff(rows[:, START], prepend=-np.inf))
        traces, from_leq = self._traces(rows[:, VALUES].round(2), firsts)
        rows = rows if len(firsts) == len(rows) else self._combined(rows, firsts)
        durations_s = np.minimum(rows[:, DURATION], np.diff(rows[:, START], append=next_start))
        for row in rows[durations_s < rows[:, DURATION]] if self._step_s % 1 == 0 else ():
            text = "the next row begins early, so this one was cut short"
            self._files[int(row[SOURCE])].remark(text, row[LINE])
        bits = rows[:, FLAG_BITS].astype(int)
        bits |= from_leq * BIT[LN_FROM_LEQ] | (is_empty(rows) & (bits & BIT[EXCLUDED] == 0)) * BIT[NO_SIGNAL]
        return map(
            Record,
            rows[:, START].astype(int).tolist(),
            durations_s.tolist(),
            self._levels_db(rows[:, VALUES]),
            traces,
            *self._banks(rows[:, VALUES]),
            map(_flags, bits.tolist()),
        )

    def _levels_db(self, values: Floats) -> list[dict[str, float]]:
        levels_db: list[dict[str, float]] = [{} for _ in range(len(values))]
        for at in self._levels:
            name = self._names[at]
            for row, level_db in zip(levels_db, values[:, at].round(2).tolist(), strict=True):
                if level_db == level_db:
                    row[name] = level_db
        return levels_db

    def _traces(self, values: Floats, firsts: Places) -> tuple[list[tuple[float, ...]], NDArray[np.bool_]]:
        """Each second's samples for Ln, and whether they are only its rows' LAeq."""
        if not self._with_ln:
            return [()] * len(firsts), np.zeros(len(firsts), bool)
        sampled = np.logical_or.reduceat(~np.isnan(values[:, self._samples]).all(axis=1), firsts)
        leq_db = values[:, self._names.index("LAeq")] if "LAeq" in self._names else values[:, 0] * np.nan
        leq_db = np.where(np.repeat(sampled, np.diff(firsts, append=len(values))), np.nan, leq_db)
        samples_db = np.column_stack([values[:, self._samples], leq_db])
        known = ~np.isnan(samples_db)
        counts = np.add.reduceat(known.sum(axis=1), firsts)
        flat = tuple(samples_db[known].tolist())
        traces = [flat[first:last] for first, last in pairwise([0, *counts.cumsum().tolist()])]
        for at in np.flatnonzero(counts > _SAMPLES):
            traces[at] = tuple(traces[at][counts[at] * n // _SAMPLES - 1] for n in range(1, _SAMPLES + 1))
        return traces, ~sampled & (counts > 0)

    def _banks(self, values: Floats) -> list[Iterable[Floats | None]]:
        if not self._bands:
            return [repeat(None), repeat(None)]
        bands_db = np.full((len(values), len(BAND_NAMES)), np.nan)
        bands_db[:, [BAND_NAMES.index(self._names[at]) for at in self._bands]] = values[:, self._bands]
        if not any(name.startswith("octave") for name in self._names):
            energies = (10 ** (bands_db[:, :_THIRDS] / 10)).reshape(-1, len(OCTAVE_BANDS), 3)
            bands_db[:, _THIRDS:] = 10 * np.log10(energies.sum(axis=2))
        return [
            [None if absent else row for row, absent in zip(bank, np.isnan(bank).all(axis=1), strict=True)]
            for bank in np.hsplit(bands_db.round(2), [_THIRDS])
        ]

    def _combined(self, rows: Rows, firsts: Places) -> Rows:
        """The rows of each second as one."""
        combined, alone = rows[firsts], np.diff(firsts, append=len(rows)) == 1
        measured_s = np.add.reduceat(rows[:, DURATION] * ~is_empty(rows), firsts).round(3)
        measured_s = np.where(measured_s > 0, measured_s, np.add.reduceat(rows[:, DURATION], firsts).round(3))
        if self._step_s < 1:  # five rows of 0.17 s fill their second as well as six do
            measured_s[measured_s > 1.001 - self._step_s] = 1
        combined[:, DURATION] = np.minimum(measured_s, np.maximum(1, combined[:, DURATION]))
        combined[:, FLAG_BITS] = np.bitwise_or.reduceat(rows[:, FLAG_BITS].astype(int), firsts)
        for at, name in enumerate(self._names, FIRST_VALUE):
            if name[1].isdigit():  # the Ln of the parts do not give that of the whole
                combined[~alone, at] = np.nan
            elif name.endswith(("max", "peak", "min")):
                combined[:, at] = (np.fmin if name.endswith("min") else np.fmax).reduceat(rows[:, at], firsts)
            else:
                energies = np.add.reduceat(np.nan_to_num(10 ** (rows[:, at] / 10)), firsts)
                counts = np.add.reduceat(~np.isnan(rows[:, at]), firsts, dtype=float)
                combined[:, at] = 10 * np.log10(energies / np.where(counts, counts, np.nan))
        return combined


def with_laeq_from_bands(rows: Rows, names: Sequence[str]) -> Rows:
    """The rows with one more value at their end."""
    laeq_db, is_whole = level_from_bands(dict(zip(names, rows[:, VALUES].T, strict=True)), "A")
    return np.column_stack([rows, np.where(is_whole, laeq_db, np.nan)])


@cache
def _flags(bits: int) -> frozenset[str]:
    return frozenset(flag for flag, bit in BIT.items() if bits & bit)
