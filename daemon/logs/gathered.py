"""A block of a log's steps, with its columns put in the order of a batch."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from daemon.logs.band_columns import BAND_NAMES
from daemon.logs.rows import BIT, DURATION, FLAG_BITS, START, VALUES, Rows
from daemon.measuring.batch import Batch
from daemon.measuring.record import EXCLUDED, NO_SIGNAL
from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

_THIRDS = len(THIRD_OCTAVE_BANDS)


def batch_of(rows: Rows, names: Sequence[str], samples_db: Floats, sample_counts: NDArray[np.intp]) -> Batch:
    """`names` are those of the rows' values: levels, FAST samples and bands."""
    values, bits = rows[:, VALUES], rows[:, FLAG_BITS].astype(int)
    levels_db, others_db = np.full((len(rows), len(LEVEL_NAMES)), np.nan), {}
    for at, name in enumerate(names):
        if name in LEVEL_NAMES:
            levels_db[:, LEVEL_NAMES.index(name)] = values[:, at].round(2)
        elif name not in BAND_NAMES and not name.startswith("LAF sample"):
            others_db[name] = values[:, at].round(2)
    return Batch(
        rows[:, START], rows[:, DURATION], np.hstack([levels_db, _bands_db(values, names)]), others_db,
        samples_db, np.append(0, sample_counts.cumsum()), list(map(_flags, bits.tolist())),
        bits & (BIT[NO_SIGNAL] | BIT[EXCLUDED]) == 0,
    )  # fmt: skip


def _bands_db(values: Floats, names: Sequence[str]) -> Floats:
    """A column for each of BAND_NAMES, or none at all."""
    columns = [at for at, name in enumerate(names) if name in BAND_NAMES]
    if not columns:
        return np.zeros((len(values), 0))
    bands_db = np.full((len(values), len(BAND_NAMES)), np.nan)
    bands_db[:, [BAND_NAMES.index(names[at]) for at in columns]] = values[:, columns]
    if not any(name.startswith("octave") for name in names):
        energies = (10 ** (bands_db[:, :_THIRDS] / 10)).reshape(-1, len(OCTAVE_BANDS), 3)
        bands_db[:, _THIRDS:] = 10 * np.log10(energies.sum(axis=2))
    return bands_db.round(2)


@cache
def _flags(bits: int) -> frozenset[str]:
    return frozenset(flag for flag, bit in BIT.items() if bits & bit)
