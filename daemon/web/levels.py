"""The charts that no limit is drawn on: the level against time, and the average spectrum."""

import numpy as np
from numpy.typing import NDArray

from daemon.common.decibels import level
from daemon.common.json_text import Json
from daemon.measuring.record import OVERLOAD, THIRD_OCTAVE_KEYS
from daemon.pipeline.messages import rounded
from daemon.serving.axis import Axis
from daemon.storage import seconds
from daemon.storage.store import Store
from daemon.web.tape import Stretch, read_stretch
from dsp.frame import LEVEL_NAMES, Floats

COLUMNS = LEVEL_NAMES.index("LAeq"), LEVEL_NAMES.index("LAFmax")
_SPECTRUM_S = 600


def level_chart(tape: Stretch, axis: Axis, store: Store) -> Json:
    shown = tape.between(axis.start, axis.end)
    averages_db, maxima_db = shown.levels(COLUMNS).T
    measured = ~np.isnan(averages_db)
    starts, durations_s, clipped = (
        shown.starts[measured],
        shown.durations_s[measured],
        shown.flagged(OVERLOAD),
    )
    averages_db, maxima_db, clipped = averages_db[measured], maxima_db[measured], clipped[measured]
    points = [
        {
            "start": starts[rows][0],
            "end": starts[rows][-1] + durations_s[rows][-1],
            "clock": axis.clock(starts[rows][0]),
            "LAeq": _average_db(averages_db[rows], durations_s[rows]),
            "LAFmax": rounded(float(np.fmax.reduce(maxima_db[rows]))),
        }
        | ({"overload": True} if clipped[rows].any() else {})
        for rows in axis.steps(starts)
    ]
    return {
        "points": points,
        "row_s": float(durations_s.max(initial=1)),
        "excluded": [(review.start, review.end) for review in store.exclusions(axis.start, axis.end)],
        "LAeq": _average_db(averages_db, durations_s),
        "coverage": min(1.0, float(durations_s.sum()) / (axis.end - axis.start)),
    }


def average_spectrum(store: Store, end: float) -> Json:
    columns = tuple(range(seconds.COLUMNS)[seconds.THIRD_OCTAVES])
    recent = read_stretch(store, end - _SPECTRUM_S, end, columns)
    measured = ~np.isnan(recent.levels_db).all(axis=1)
    durations_s, total_s = recent.durations_s[measured], float(recent.durations_s[measured].sum())
    # A band that is missing for part of the time cannot be set beside the others.
    bands_db = [
        None if np.isnan(band_db).any() else _average_db(band_db, durations_s)
        for band_db in recent.levels_db[measured].T
    ]
    return {
        "measured_s": 60 * round(total_s / 60) if total_s > 120 else round(total_s),
        "bands": dict(zip(THIRD_OCTAVE_KEYS, bands_db, strict=True)),
    }


def _average_db(levels_db: NDArray[np.float32], durations_s: Floats) -> float | None:
    known = ~np.isnan(levels_db)
    if not known.any():
        return None
    return rounded(level(float(np.average(10 ** (levels_db[known] / 10), weights=durations_s[known]))))
