"""What the signal of a broken microphone looks like. Each test here judges one short stretch of it."""

from collections.abc import Sequence

import numpy as np

from daemon.measuring.record import Record
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats, Samples
from dsp.samples import hann

# A stated self-noise is an upper bound or an estimate, so a sound microphone may read a little under it.
UNDER_NOISE_DB = 6.0

_THREE_STEPS = 3.5 / 2**15  # of a 16-bit converter
_PATTERN = 64  # samples that are looked for again
_MOST_PLACES = 32
_TONES, _LOBE = 8, np.arange(-2, 3)
_MAINS_HZ = (50, 60)
_MAINS_ERROR = 0.01
_HARMONICS = np.arange(1, 41)
_HUM_BANDS = [THIRD_OCTAVE_BANDS.index(band) for band in (50, 63, 160, 200)]
# The level of random noise in a band B Hz wide varies from second to second by 4.34 / sqrt(B) dB.
_RANDOM_DB = 4.34 / np.sqrt(0.707 * np.array(OCTAVE_BANDS))
_STILL_DB = np.hypot(1.6 * _RANDOM_DB, 0.25)
_EMPTY_BAND_DB = 50  # this far under the whole, a band holds only what its filter lets through


def is_under_noise(record: Record, noise_floor_db: float | None) -> bool:
    return noise_floor_db is not None and record.levels_db["LAeq"] < noise_floor_db - UNDER_NOISE_DB


def is_last_bit(samples: Samples) -> bool:
    """Whether only the converter's last bit moves."""
    few = np.ptp(samples[:_PATTERN]) <= _THREE_STEPS and np.unique(samples[:1024]).size <= 3
    return bool(few and np.unique(samples).size <= 3)


def repeats(samples: Samples, before: Sequence[Samples]) -> bool:
    """Whether a second is an exact copy of the sound just before it. Test tones are, so they do not count."""
    # The highest sample is the rarest, so it gives the fewest places to try.
    peak = int(samples[:-_PATTERN].argmax())
    pattern = samples[peak : peak + _PATTERN]
    if not any(pattern[0] in second for second in before):
        return False
    stream = np.concatenate([*before, samples])
    own = stream.size - samples.size
    places = np.flatnonzero(stream[peak : own + peak] == pattern[0])
    for sample in range(1, _PATTERN):
        if not places.size:
            return False
        places = places[stream[places + peak + sample] == pattern[sample]]
    copied = any(np.array_equal(stream[at : at + samples.size], samples) for at in places[-_MOST_PLACES:])
    return copied and not _is_tones(samples)


def is_hum(latest: Sequence[Record], samples: Samples) -> bool:
    """Whether the last of some seconds is the mains and little else.

    An engine can run at the mains' frequency too, but it does not hold its level so closely. A transformer
    sounds at twice that frequency, and is left alone.
    """
    thirds_db = latest[-1].third_octave_db
    if thirds_db is None or np.fmax(thirds_db, -np.inf).argmax() not in _HUM_BANDS:
        return False
    if _range_db(latest, "LCeq") > 0.2 or _range_db(latest, "LAeq") > 0.5:
        return False
    power = _spectrum(samples)  # in bins of 1 Hz
    power[:20] = 0
    lobe = int(power[: -_LOBE.size].argmax()) + _LOBE
    strongest_hz = float(lobe @ power[lobe] / power[lobe].sum())
    for mains_hz in (strongest_hz, strongest_hz / 3):
        if any(abs(mains_hz / nominal_hz - 1) <= _MAINS_ERROR for nominal_hz in _MAINS_HZ):
            lines = np.rint(mains_hz * _HARMONICS).astype(int)[:, None] + _LOBE
            return bool(power[lines].sum() >= 0.9 * power.sum())
    return False


def is_still(octaves_db: Floats) -> bool:
    """Whether no octave band, in a row for each second, varies more than random noise does by itself."""
    means_db = octaves_db.mean(axis=0)
    heard = means_db > np.nanmax(means_db) - _EMPTY_BAND_DB
    return bool((octaves_db.std(axis=0) <= _STILL_DB)[heard].all())


def _range_db(records: Sequence[Record], name: str) -> float:
    levels_db = [record.levels_db[name] for record in records]
    return max(levels_db) - min(levels_db)


def _is_tones(samples: Samples) -> bool:
    power = _spectrum(np.diff(samples))  # the difference keeps rumble from passing for a tone
    whole = power.sum()
    for _ in range(_TONES):
        peak = int(power.argmax())
        power[max(peak - 3, 0) : peak + 4] = 0
    return bool(power.sum() <= 0.01 * whole)


def _spectrum(samples: Samples) -> Floats:
    return np.square(np.abs(np.fft.rfft((samples - samples.mean()) * hann(samples.size))))
