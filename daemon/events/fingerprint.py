"""The numbers that the model sees of a sound, a byte each. They are stored, so that a review can teach."""

import numpy as np

from daemon.events import passing, rhythm, timbre
from daemon.events.excerpt import excerpt_of, smoothed
from daemon.events.features import Features
from daemon.events.stretch import Stretch
from dsp.frame import Floats

# The first byte. Raise it when a number is added or changes its meaning, and train again.
VERSION = 2
_STEPS = 20  # each number is scaled to lie within about 6 of zero


def fingerprint_of(stretch: Stretch, sound: Features) -> bytes:
    """Empty if the meter gave no spectrogram. Nothing in it depends on the calibration."""
    excerpt = excerpt_of(stretch)
    if excerpt is None:
        return b""
    levels_db = np.array([tenth.laeq_db for tenth in stretch.own_tenths()])
    parts = (
        _outline(stretch, levels_db, sound),
        *rhythm.measures(excerpt),
        *timbre.measures(excerpt),
        passing.measures(excerpt),
        passing.outline(levels_db),
    )
    numbers = np.nan_to_num(np.concatenate(parts) * _STEPS).round().clip(-127, 127)
    return bytes([VERSION]) + bytes(numbers.astype(np.int8))


def is_current(fingerprint: bytes, size: int) -> bool:
    """Whether a stored one is whole, with so many numbers, and means what today's do."""
    return len(fingerprint) == 1 + size and fingerprint[0] == VERSION


def numbers_in(fingerprints: list[bytes]) -> Floats:
    """A row for each."""
    return np.frombuffer(b"".join(fingerprints), np.int8).reshape(len(fingerprints), -1)[:, 1:] / _STEPS


def _outline(stretch: Stretch, levels_db: Floats, sound: Features) -> Floats:
    """Of the whole sound, however long it was."""
    top_db = levels_db.max()
    loud_db = levels_db[levels_db >= top_db - 15]
    times_s = [sound.duration_s, sound.attack_s, sound.release_s, sound.equivalent_s, sound.toneless_s]
    return np.array(
        [
            *np.log(np.array(times_s) + 0.05),
            *(np.mean(loud_db >= top_db - under_db) * 4 for under_db in (3, 6, 10)),
            np.log(max(sound.jump_db, 0) + 1),
            sound.dying_share * 4,
            sound.peak_over_exposure_db / 10,
            sound.low_excess_db / 10,
            sound.tonal_share * 4,
            np.log(sound.tone_count + 1),
            np.log(np.abs(np.diff(loud_db)).sum() / loud_db.size + 0.1),
            min(top_db - stretch.foot.laf_db, 35) / 10,
            *_slopes(levels_db),
            *_slopes(levels_db[::-1]),
            np.log(stretch.thump_s) + 4 if stretch.thump_s else 0,
        ]
    )


def _slopes(levels_db: Floats) -> Floats:
    """The time from 20 to 12, 6 and 2 dB under the top. What draws near takes as long over each step."""
    reached_db = np.maximum.accumulate(smoothed(levels_db, 3))
    tenths = np.diff(np.searchsorted(reached_db, reached_db[-1] - np.array([20, 12, 6, 2])))
    return np.asarray(np.log(tenths + 0.5))
