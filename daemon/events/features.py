"""What an acoustician would look at to name a sound: its envelope, its spectrum and its tones."""

from dataclasses import dataclass

import numpy as np

from daemon.common.decibels import energy, level
from daemon.events.spectrum import (
    A_GAINS,
    BANDS_HZ,
    HIGH,
    added_bands,
    clear_bands,
    is_tonal,
    notes,
    tonal_part,
)
from daemon.events.stretch import TENTH_S, Stretch, Tenth
from daemon.measuring.record import Record
from dsp.frame import Floats

_BOTTOM = (BANDS_HZ >= 100) & (BANDS_HZ <= 250)
_VOICE = (BANDS_HZ >= 400) & (BANDS_HZ <= 2000)
_UPPER = (BANDS_HZ >= 500) & (BANDS_HZ <= 6300)
_NOTHING_DB = -60.0  # for a band that the sound does not reach, or where it is masked
_SPAN = (BANDS_HZ >= 100) & (BANDS_HZ <= 6300)


@dataclass(frozen=True, slots=True)
class Features:
    """Of the sound itself: what it stood on is subtracted. Shares are of A-weighted energy."""

    jump_db: float  # the greatest rise of FAST in 0.2 s
    duration_s: float  # within 20 dB of its loudest tenth
    attack_s: float  # from the beginning of that time until within 3 dB of the loudest
    release_s: float  # from last being within 3 dB until the end of that time
    equivalent_s: float  # how long its loudest tenth would need to give all its energy
    dying_share: float  # of its tenths, those that fall less those that rise
    peak_over_exposure_db: float  # unweighted; the shorter the sound, the higher

    low_excess_db: float  # its unweighted level above its A level
    bottom_db: float  # its second weakest unweighted band from 100 to 250 Hz, against its A level
    gap_db: float  # its second weakest A-weighted band from 500 Hz to 6.3 kHz, likewise
    high_share: float  # in the bands from 2 kHz up
    voice_share: float  # from 400 Hz to 2 kHz, where the formants of a bark or a shout lie
    band_share: float  # in the strongest two neighbouring bands
    band_count: float  # from 100 Hz to 6.3 kHz, within 20 dB of the strongest

    tonal_share: float
    tone_hz: float  # the strongest tone, or 0
    tone_count: float  # within 15 dB of it
    toneless_s: float  # seconds of its duration that no tone dominates


def features_of(stretch: Stretch) -> Features:
    own = {round((tenth.start - stretch.foot.start) / TENTH_S): tenth for tenth in stretch.own_tenths()}
    places = range(min(own), max(own) + 1)
    # Under another event, the sound is taken to have changed evenly. So is what it stood on.
    heard = 10 ** (np.interp(places, list(own), [tenth.laeq_db for tenth in own.values()]) / 10)
    foot_db = min(stretch.foot.laf_db, stretch.foot.laeq_db + 1)
    base = 10 ** (np.linspace(foot_db, max(foot_db, stretch.after_db or foot_db), len(places)) / 10)
    base_energy = float(base[0])
    added = np.maximum(heard - base, base_energy / 1000)
    sounding = np.flatnonzero(added >= np.minimum(np.maximum(added.max() / 100, base), added.max() / 4))
    energies = [(own[places[at]], float(added[at])) for at in sounding if places[at] in own]
    records = _fullest_records(stretch, energies or [(own[places[0]], 1.0)])
    loudest = [record for record, held in records[:20] if held >= records[0][1] / 4]
    bands = added_bands(loudest, stretch.before, base_energy) + base_energy * 1e-9
    spectrum = _spectrum(bands, bands * clear_bands(loudest, stretch.lately, base[-1] / base[0]))
    exposure_db = level(float(added.sum()) * TENTH_S) + spectrum["low_excess_db"]
    fast_db = np.interp(places, list(own), [tenth.laf_db for tenth in own.values()])
    earlier_db = [stretch.foot.laf_db] * 2 + fast_db.tolist()
    return Features(
        jump_db=max(tenth.laf_max_db - earlier_db[at - places[0]] for at, tenth in own.items()),
        **_envelope(added[sounding[0] : sounding[-1] + 1]),
        peak_over_exposure_db=max(tenth.lz_peak_db for tenth in own.values()) - exposure_db,
        **spectrum,
        **_tonality(loudest, stretch.before, base_energy),
        toneless_s=float(sum(not is_tonal(record) for record, _ in records)),
    )


def _fullest_records(stretch: Stretch, energies: list[tuple[Tenth, float]]) -> list[tuple[Record, float]]:
    """The seconds of the sound, each with the energy that it holds, the fullest first."""
    held: dict[int, tuple[Record, float]] = {}
    for tenth, tenth_energy in energies:
        record, so_far = held.get(tenth.record.start, (tenth.record, 0.0))
        held[record.start] = record, so_far + tenth_energy
    unshared = [held[start] for start in stretch.own_records() if start in held]
    return sorted(unshared or held.values(), key=lambda second: -second[1])


def _envelope(energies: Floats) -> dict[str, float]:
    loud = np.flatnonzero(energies >= energies.max() / 2)
    # A sound fills only part of its first and last tenths: as much as their neighbours suggest.
    unfilled = 0.0
    if energies.size > 1:
        unfilled = max(0, 1 - energies[0] / energies[1]) + max(0, 1 - energies[-1] / energies[-2])
    steps_db = np.diff(10 * np.log10(energies))
    return {
        "duration_s": float(energies.size - unfilled) * TENTH_S,
        "attack_s": float(loud[0]) * TENTH_S,
        "release_s": float(energies.size - 1 - loud[-1]) * TENTH_S,
        "equivalent_s": float(energies.sum() / energies.max()) * TENTH_S,
        "dying_share": float((steps_db < -0.5).sum() - (steps_db > 0.5).sum()) / energies.size,
    }


def _spectrum(bands: Floats, clear: Floats) -> dict[str, float]:
    total = float(bands @ A_GAINS)
    shares = bands * A_GAINS / total
    return {
        "low_excess_db": level(float(bands[BANDS_HZ >= 25].sum()) / total),
        "bottom_db": max(level(float(np.sort(clear[_BOTTOM])[1]) / total), _NOTHING_DB),
        "gap_db": max(level(float(np.sort((clear * A_GAINS)[_UPPER])[1]) / total), _NOTHING_DB),
        "high_share": float(shares[HIGH].sum()),
        "voice_share": float(shares[_VOICE].sum()),
        "band_share": float((shares[1:] + shares[:-1]).max()),
        "band_count": float(np.count_nonzero(shares[_SPAN] >= shares.max() / 100)),
    }


def _tonality(records: list[Record], before: Record, base_energy: float) -> dict[str, float]:
    found = [notes(record) for record in records]
    already = base_energy * tonal_part(before)
    tonal = sum(max(0.0, sum(note_energy for _, note_energy in second) - already) for second in found)
    total = sum(max(energy(record.levels_db["LAeq"]) - base_energy, base_energy / 10) for record in records)
    tone_hz, strongest = found[0][0] if found[0] else (0.0, 0.0)
    return {
        "tonal_share": min(tonal / total, 1.0),
        "tone_hz": tone_hz,
        "tone_count": float(sum(note_energy >= strongest / energy(15) for _, note_energy in found[0])),
    }
