"""From rows in time order to records that start on a second and never overlap."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from daemon.logs.band_columns import level_from_bands
from daemon.logs.file import LogFile
from daemon.logs.gathered import batch_of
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
from daemon.measuring.batch import Batch
from daemon.measuring.record import EXCLUDED, LN_FROM_LEQ, NO_SIGNAL
from dsp.frame import Floats

# The Leq of a longer row says too little of how the level moved within it.
LONGEST_STEP_FOR_LN_S = 10
_SAMPLES = 10  # the most that a record holds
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
        self._expected = self._second = -(2**62)  # in ticks, and the second of the latest row

    def gathered(self, blocks: Iterable[Rows]) -> Iterator[Batch]:
        held: list[Rows] = []  # the rows of the latest second, which the next block may add to
        for rows in blocks:
            rows[:, START] = self._seconds(rows)
            rows = np.concatenate([*held, rows])
            whole = int(np.searchsorted(rows[:, START], rows[-1, START]))
            held = [rows[whole:]]
            if whole:
                yield self._gather(rows[:whole], rows[-1, START])
        for rows in held:
            yield self._gather(rows, math.inf)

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

    def _gather(self, rows: Rows, next_start: float) -> Batch:
        firsts = np.flatnonzero(np.diff(rows[:, START], prepend=-np.inf))
        samples_db, counts, from_leq = self._traces(rows[:, VALUES].round(2), firsts)
        rows = rows if len(firsts) == len(rows) else self._combined(rows, firsts)
        durations_s = np.minimum(rows[:, DURATION], np.diff(rows[:, START], append=next_start))
        for row in rows[durations_s < rows[:, DURATION]] if self._step_s % 1 == 0 else ():
            text = "the next row begins early, so this one was cut short"
            self._files[int(row[SOURCE])].remark(text, row[LINE])
        bits = rows[:, FLAG_BITS].astype(int)
        bits |= from_leq * BIT[LN_FROM_LEQ] | (is_empty(rows) & (bits & BIT[EXCLUDED] == 0)) * BIT[NO_SIGNAL]
        rows = rows.copy()
        rows[:, DURATION], rows[:, FLAG_BITS] = durations_s, bits
        return batch_of(rows, self._names, samples_db, counts)

    def _traces(self, values: Floats, firsts: Places) -> tuple[Floats, Places, NDArray[np.bool_]]:
        """The samples for Ln, how many of them each second has, and whether they are only its rows' LAeq."""
        if not self._with_ln:
            return np.zeros(0), np.zeros(len(firsts), np.intp), np.zeros(len(firsts), bool)
        sampled = np.logical_or.reduceat(~np.isnan(values[:, self._samples]).all(axis=1), firsts)
        leq_db = values[:, self._names.index("LAeq")] if "LAeq" in self._names else values[:, 0] * np.nan
        leq_db = np.where(np.repeat(sampled, np.diff(firsts, append=len(values))), np.nan, leq_db)
        samples_db = np.column_stack([values[:, self._samples], leq_db])
        known = ~np.isnan(samples_db)
        counts = np.add.reduceat(known.sum(axis=1), firsts)
        flat, many = samples_db[known], counts > _SAMPLES
        kept = np.repeat(~many, counts)
        picks = counts[many, None] * np.arange(1, _SAMPLES + 1) // _SAMPLES - 1
        kept[(counts.cumsum() - counts)[many, None] + picks] = True
        return flat[kept], np.minimum(counts, _SAMPLES), ~sampled & (counts > 0)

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
