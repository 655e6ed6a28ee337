"""Signs that a sound's source went by: it swells and dies, is brightest when nearest, and falls in pitch."""

import numpy as np

from daemon.events.excerpt import BIN_A_GAINS, BINS_HZ, OCTAVES, Excerpt, smoothed
from dsp.frame import SPECTRA_PER_S, Floats

_PLACES = np.linspace(0.05, 0.95, 8)
_BLOCK = SPECTRA_PER_S // 2
_GRID = np.rint(10 * 1.01 ** np.arange(356)).astype(int)  # bins from 200 Hz, each 1 % above the last
_SHIFTS = np.arange(-6, 7)
_REGIONS = (slice(10, 160), slice(160, 346))  # of the grid: under and over 1 kHz


def outline(levels_db: Floats) -> Floats:
    """The shape of the part within 12 dB of the top, whatever its length, from the level of each tenth."""
    even_db = smoothed(levels_db, 3)
    loud = np.flatnonzero(even_db >= even_db.max() - 12)
    part_db = levels_db[loud[0] : loud[-1] + 1] - even_db.max()
    slow_db = smoothed(part_db, part_db.size // 12 * 2 + 1)
    shape_db = np.interp(_PLACES * (part_db.size - 1), np.arange(part_db.size), slow_db)
    # What passes rises once and falls once. Waves and gusts do so again and again.
    hump_db = np.minimum(np.maximum.accumulate(slow_db), np.maximum.accumulate(slow_db[::-1])[::-1])
    unevenness = [np.abs(each).mean() + 0.03 for each in (hump_db - slow_db, part_db - slow_db)]
    return np.array([*shape_db.clip(-18) / 3 + 1, *np.log(unevenness) + 1, np.log(part_db.size / 10)])


def measures(excerpt: Excerpt) -> Floats:
    """From blocks of half a second. A sound under 2 s has none of these."""
    count = len(excerpt.spectra) // _BLOCK
    if count < 4:
        return np.zeros(11)
    blocks = excerpt.spectra[: count * _BLOCK].reshape(count, _BLOCK, -1).mean(axis=1, dtype=np.float64)
    own = np.maximum(blocks - excerpt.under, excerpt.under / 4) + 1e-12
    loudness = own @ BIN_A_GAINS
    weights = np.minimum(10 * loudness / loudness.max(), 1)
    return np.array([*_brightening(own, loudness, weights), *_drift(blocks, excerpt.under, weights)])


def _brightening(own: Floats, loudness: Floats, weights: Floats) -> list[float]:
    """How the pitch of the whole sound and its hiss follow its level, and how they arch in time."""
    place = (weights.cumsum() - weights / 2) / weights.sum() * 2 - 1
    hiss = np.log(own[:, BINS_HZ > 2500].sum(axis=1) / own[:, (BINS_HZ > 150) & (BINS_HZ < 900)].sum(axis=1))
    courses = np.array([np.log(loudness), place**2, 4 * own @ (BIN_A_GAINS * OCTAVES) / loudness, hiss])
    courses -= (courses @ weights / weights.sum())[:, None]
    shared = courses * weights @ courses.T / weights.sum()
    slopes = shared[:2, 2:] / (shared.diagonal()[:2, None] + 0.02)
    return [*np.arcsinh(2 * slopes).ravel(), np.log(shared[3, 3] + 0.003) / 2 + 1]


def _drift(blocks: Floats, under: Floats, weights: Floats) -> list[float]:
    """Whether the peaks of the spectrum stay for a second, whether they fall, and how deep they are."""
    levels = np.log(smoothed(blocks, 3) + 1e-12)[:, _GRID]
    clear = (blocks / (blocks + 4 * under))[:, _GRID]
    detail = (levels - smoothed(levels, 31)) * smoothed(clear, 31) * weights[:, None]
    numbers = []
    for region in _REGIONS:
        earlier = detail[:-2, region]
        later = np.array([detail[2:, region.start + by : region.stop + by] for by in _SHIFTS])
        alike = (earlier * later).sum(axis=(1, 2)) / ((detail[:, region] ** 2).sum() + 1)
        lower, higher = alike[_SHIFTS < 0], alike[_SHIFTS > 0]
        numbers += [4 * alike[_SHIFTS == 0][0], np.arcsinh(5 * (lower - higher[::-1]).sum())]
        numbers.append(np.log((detail[:, region] ** 2).sum() / (weights @ weights) + 0.1))
    return numbers
