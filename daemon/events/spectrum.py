"""What the bands and tones of a second say about the sound that was added to it."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from daemon.common.decibels import energy
from daemon.measuring.record import Record
from dsp.frame import THIRD_OCTAVE_BANDS, Floats
from dsp.weighting import a_weighting_gain

BANDS_HZ = np.array(THIRD_OCTAVE_BANDS)
HIGH = BANDS_HZ >= 2000  # where wheels squeal

# A note of a horn or bell, rather than the hum of an engine, lies above this.
_LOWEST_NOTE_HZ = 180.0

A_GAINS = a_weighting_gain(BANDS_HZ)


def band_energies(record: Record) -> Floats:
    if record.third_octave_db is None:
        return np.zeros(BANDS_HZ.size)
    return np.fmax(10 ** (record.third_octave_db / 10), 0)  # 0 for a band that the rate cannot hold


def added_bands(records: Sequence[Record], before: Record, base_energy: float) -> Floats:
    """Mean unweighted band energies, less the spectrum of `before` at the A level that the sound stood on."""
    under = band_energies(before) * min(base_energy / energy(before.levels_db["LAeq"]), 1e6)
    heard: Floats = np.mean([band_energies(record) for record in records], axis=0)
    # A small difference is only the wavering of what was there.
    return np.where(heard > 1.5 * under, heard - under, 0)


def clear_bands(records: Sequence[Record], lately: Sequence[Record], growth: float) -> NDArray[np.bool_]:
    """Which bands stand well above all that they held lately, so that no gust or vehicle explains them."""
    heard = np.mean([band_energies(record) for record in records], axis=0)
    held = np.max([np.zeros(BANDS_HZ.size), *map(band_energies, lately)], axis=0)
    return np.asarray(heard > 2 * growth * held)


def notes(record: Record) -> list[tuple[float, float]]:
    """The frequency and the A-weighted energy of each tone, the strongest first."""
    found = [
        (tone.frequency_hz, energy(tone.level_db) * a_weighting_gain(tone.frequency_hz))
        for tone in (record.detail.tones if record.detail else ())
        if tone.frequency_hz >= _LOWEST_NOTE_HZ
    ]
    return sorted(found, key=lambda note: -note[1])


def tonal_part(record: Record) -> float:
    """The share of a second's A-weighted energy that is in tones."""
    return min(1.0, sum(note_energy for _, note_energy in notes(record)) / energy(record.levels_db["LAeq"]))


def is_tonal(record: Record) -> bool:
    return tonal_part(record) > 0.25 or is_squealing(record)


def is_squealing(record: Record) -> bool:
    """Whether two neighbouring high bands hold most of the second's A-weighted energy."""
    bands = (band_energies(record) * A_GAINS)[HIGH]
    return bool((bands[1:] + bands[:-1]).max() > 0.6 * energy(record.levels_db["LAeq"]))


def has_chord(record: Record) -> bool:
    """Whether a horn may be sounding: three or more notes of its pitch, loud enough to move the A level."""
    total = energy(record.levels_db["LAeq"])
    shares = [note_energy / total for frequency_hz, note_energy in notes(record) if frequency_hz <= 2500]
    return sum(share >= 0.01 for share in shares) >= 3 and sum(shares) >= 0.12
