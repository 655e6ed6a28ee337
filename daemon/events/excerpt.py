"""The loudest few seconds of a sound in fine detail, beside what it stood on."""

import math
from dataclasses import dataclass

import numpy as np

from daemon.common.decibels import energy
from daemon.events.spectrum import a_gain
from daemon.events.stretch import Stretch
from dsp.frame import BIN_HZ, BINS, ENVELOPE_PER_S, SPECTRA_PER_S, Floats

BINS_HZ: Floats = np.arange(BINS, dtype=np.float64) * BIN_HZ
BIN_A_GAINS = a_gain(BINS_HZ)

_LONGEST_TENTHS = 60  # so that a train costs no more than a horn
_DEEPEST_DB = 45.0  # what lies further under the sound is ignored, since a noisier place would hide it


@dataclass(frozen=True, slots=True)
class Excerpt:
    """Energies, in units of the loudest moment."""

    spectra: Floats  # [time, frequency], unweighted, as heard
    under: Floats  # the spectrum of what it stood on
    envelope: Floats  # A-weighted, as heard
    base: float  # what it stood on, likewise


def excerpt_of(stretch: Stretch) -> Excerpt | None:
    own = stretch.own_tenths()
    top = max(range(len(own)), key=lambda at: own[at].laeq_db)
    first = max(0, min(top - _LONGEST_TENTHS // 2, len(own) - _LONGEST_TENTHS))
    tenths = own[first : first + _LONGEST_TENTHS]
    if first == 0 and stretch.foot.end <= own[0].start + 0.01:
        tenths.insert(0, stretch.foot)  # the sound may have begun in its last moments
    spectra, envelopes = [], []
    for tenth in tenths:
        if (heard := tenth.record.spectrogram) is None:
            return None
        spectra.append(heard.energies(_within(tenth.position, SPECTRA_PER_S)))
        envelopes.append(heard.envelope[_within(tenth.position, ENVELOPE_PER_S)])
    if (before := stretch.before.spectrogram) is None:
        return None
    envelope = np.concatenate(envelopes)
    loudest = float(np.max([part.mean() for part in envelopes])) + 1e-30
    foot_db = min(stretch.foot.laf_db, stretch.foot.laeq_db + 1)
    base = energy(np.clip(foot_db - own[top].laeq_db, -_DEEPEST_DB, -3))
    # The median, since the sound may have begun within that second.
    under = np.median(before.energies(), axis=0) + 1e-30
    under *= base / (under @ BIN_A_GAINS)
    return Excerpt(np.concatenate(spectra) / loudest, under, envelope / loudest, base)


def _within(tenth: int, per_s: int) -> slice:
    return slice(tenth * per_s // 10, (tenth + 1) * per_s // 10)


def smoothed(values: Floats, width: int) -> Floats:
    """The running mean along the last axis, over an odd `width`. The ends are held."""
    half = width // 2
    held = values[..., np.arange(-half - 1, values.shape[-1] + half).clip(0, values.shape[-1] - 1)]
    sums = held.cumsum(axis=-1)
    return np.asarray((sums[..., width:] - sums[..., :-width]) / width)


def mean_of(values: Floats, weights: Floats) -> float:
    """0 if nothing has any weight."""
    return float((values * weights).sum() / (weights.sum() + 1e-12))


def spread_of(values: Floats, weights: Floats) -> float:
    return math.sqrt(mean_of((values - mean_of(values, weights)) ** 2, weights))
