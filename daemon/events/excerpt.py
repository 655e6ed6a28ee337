"""The loudest few seconds of a sound in fine detail, beside what it stood on."""

import math
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from daemon.common.decibels import energy
from daemon.events.stretch import Stretch
from daemon.measuring.record import Record
from dsp.frame import BIN_HZ, BINS, ENVELOPE_PER_S, SPECTRA_PER_S, Floats, Spectrogram
from dsp.weighting import a_weighting_gain


def _single(values: Floats) -> Floats:
    """Spectra are worked on in single precision, which is twice as quick."""
    return values.astype(np.float32)


BINS_HZ: Floats = np.arange(BINS, dtype=np.float64) * BIN_HZ
BIN_A_GAINS = _single(a_weighting_gain(BINS_HZ))
OCTAVES = _single(np.log2(np.maximum(BINS_HZ, BIN_HZ) / 1000))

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
    for _, of_second in groupby(tenths, lambda tenth: tenth.record.start):
        second = list(of_second)
        if (heard := _spectrogram(second[0].record)) is None:
            return None
        positions = [tenth.position for tenth in second]
        spectra.append(heard.energies().reshape(-1, SPECTRA_PER_S // 10, BINS)[positions])
        envelopes.append(heard.envelope.reshape(-1, ENVELOPE_PER_S // 10)[positions])
    if (before := _spectrogram(stretch.before)) is None:
        return None
    envelope = np.concatenate(envelopes, dtype=np.float64)
    loudest = float(envelope.mean(axis=1).max()) + 1e-30
    foot_db = min(stretch.foot.laf_db, stretch.foot.laeq_db + 1)
    base = energy(min(max(foot_db - own[top].laeq_db, -_DEEPEST_DB), -3))
    # The median, since the sound may have begun within that second.
    earlier = np.sort(before.energies(), axis=0)
    under = earlier[len(earlier) // 2].astype(np.float64) + 1e-30
    under *= base / (under @ BIN_A_GAINS)
    scaled = _single(np.concatenate(spectra).reshape(-1, BINS) / loudest)
    return Excerpt(scaled, _single(under), envelope.ravel() / loudest, base)


def _spectrogram(record: Record) -> Spectrogram | None:
    return record.detail.spectrogram if record.detail else None


def smoothed(values: Floats, width: int) -> Floats:
    """The running mean along the last axis, over an odd `width`. The ends are held.

    Sums of 2, 4 and 8 neighbours and so on are added up, since a running total would drown the weak values.
    """
    half, size = width // 2, values.shape[-1]
    held = np.empty((*values.shape[:-1], size + 2 * half), values.dtype)
    held[..., :half], held[..., half + size :] = values[..., :1], values[..., -1:]
    held[..., half : half + size] = values
    flat = sums = held.reshape(-1)
    total, summed, span = flat[: flat.size - 2 * half].copy(), 1, 1
    while summed < width:
        sums, span = sums[:-span] + sums[span:], 2 * span
        if width & span:
            total += sums[summed : summed + total.size]
            summed += span
    np.divide(total, width, out=flat[: total.size])
    return held[..., :size]


def mean_of(values: Floats, weights: Floats) -> float:
    """0 if nothing has any weight."""
    return float(values @ weights) / (float(weights.sum()) + 1e-12)


def spread_of(values: Floats, weights: Floats) -> float:
    return math.sqrt(mean_of((values - mean_of(values, weights)) ** 2, weights))
