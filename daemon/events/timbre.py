"""A sound's spectrum, its pitch, and how they change: a horn holds its notes, and a voice never does."""

import numpy as np

from daemon.events.excerpt import BIN_A_GAINS, BINS_HZ, OCTAVES, Excerpt, mean_of, smoothed, spread_of
from dsp.frame import BIN_HZ, Floats

_BAND_EDGES_HZ = (40, 100, 180, 280, 400, 560, 760, 1000, 1300, 1640, 2040, 2520, 3100, 3800, 4700, 5800)
_BAND_STARTS = np.searchsorted(BINS_HZ, _BAND_EDGES_HZ)
_REGION_STARTS = np.searchsorted(BINS_HZ, (100, 700, 1800, 3600))
_VOICE_BINS = 220  # the harmonics of a voice fade above 4.4 kHz
_PITCHES_HZ = 1024 * BIN_HZ / np.arange(16, 293)  # from 1280 to 70 Hz, in even steps of their period
_COMBS = np.cos(2 * np.pi * BINS_HZ[:_VOICE_BINS, None] / _PITCHES_HZ).astype(np.float32)
_LAGS = (2, 6, 20)  # in spectra: 50 ms is the first that shares no sample


def measures(excerpt: Excerpt) -> tuple[Floats, ...]:
    own = np.maximum(excerpt.spectra - 2 * excerpt.under, 0)
    loudness = own @ BIN_A_GAINS + 1e-9
    # Every moment within 6 dB of the loudest counts alike, and weaker ones count for less.
    weights = np.minimum(4 * loudness / loudness.max(), 1)
    mean = loudness @ own / (loudness @ loudness) + 1e-9
    floor = excerpt.under + 3e-6 * loudness.max()
    levels = np.log(excerpt.spectra + floor)
    # The peaks and troughs alone, where the sound stands clear of what was there.
    around = smoothed(excerpt.spectra, 15)
    clear = around / (around + 4 * smoothed(floor, 15))
    detail = (levels - smoothed(levels, 15)) * clear
    return (
        _colour(own.sum(axis=0) + 1e-9, mean),
        _movement(own + floor / 4, weights),
        _held_tones(detail, clear, weights),
        _pitch(levels, clear, weights),
        _strongest_tone(own * BIN_A_GAINS + 1e-12, weights),
        _lines(own, floor, weights),
        _beats(own + floor, weights),
    )


def _colour(whole: Floats, at_loudest: Floats) -> Floats:
    weighted = whole * BIN_A_GAINS / (whole @ BIN_A_GAINS)
    bands = np.log10(np.add.reduceat(whole, _BAND_STARTS) / (whole @ BIN_A_GAINS) + 1e-4)
    edges = OCTAVES[np.searchsorted(weighted.cumsum(), [0.05, 0.25, 0.5, 0.75, 0.95])]
    logs = np.log(at_loudest + 1e-4 * (at_loudest * BIN_A_GAINS).max())
    fine, middle, broad = (smoothed(logs, width) for width in (5, 21, 75))
    where = smoothed(weighted, 41) ** 0.5
    ripples = [spread_of(ripple, where) + 0.02 for ripple in (logs - fine, fine - middle, middle - broad)]
    width = -(weighted @ np.log(weighted + 1e-9))
    return np.array([*bands + 2, *edges, *np.log(ripples), width, np.abs(np.diff(bands, 2)).mean() * 4])


def _movement(spectra: Floats, weights: Floats) -> Floats:
    """How the balance of the bands shifts. A blow grows duller as it dies, and a mouth keeps moving."""
    bands = np.log(np.add.reduceat(spectra, _BAND_STARTS, axis=1))
    balance = (bands - bands.mean(axis=1, keepdims=True))[:, 3:]
    numbers = []
    for width in (1, 5, 21):
        even = smoothed(balance.T, width).T
        lag = min(width + 1, len(even) - 1)
        steps = np.abs(even[lag:] - even[:-lag]).mean(axis=1)
        numbers.append(np.log(mean_of(steps, weights[lag:] * weights[:-lag]) + 0.03) + 1)
    weighted = spectra * BIN_A_GAINS
    brightness = weighted @ OCTAVES / weighted.sum(axis=1)
    place = (weights.cumsum() - weights / 2) / weights.sum() - 0.5
    soft = weights**0.5
    numbers += [
        np.log(spread_of(brightness, weights) + 0.01) + 2,
        16 * mean_of((brightness - mean_of(brightness, weights)) * place, weights),
        4 * (mean_of(brightness, weights**2) - mean_of(brightness, soft)),
    ]
    regions = np.add.reduceat(spectra, _REGION_STARTS, axis=1)
    flicker = np.log(regions.T / smoothed(regions.T, 7))
    numbers += [np.log(spread_of(row, weights) + 0.02) + 1 for row in flicker]
    numbers += [8 * mean_of(place, column) for column in regions.T]
    together = mean_of(flicker[1] * flicker[3], weights) / (
        mean_of(flicker[1] ** 2 + flicker[3] ** 2, weights) + 1e-4
    )
    return np.array([*numbers, 8 * together])


def _held_tones(detail: Floats, clear: Floats, weights: Floats) -> Floats:
    """In each region of the spectrum: how deep its peaks are, and how alike after 50, 150 and 500 ms."""

    def by_region(rows: Floats, row_weights: Floats) -> Floats:
        return np.add.reduceat(row_weights @ rows, _REGION_STARTS)

    squares = detail**2
    numbers = [2 * np.sqrt(by_region(squares, weights) / (by_region(clear**2, weights) + 1))]
    for lag in _LAGS:
        both = weights[lag:] * weights[:-lag]
        scale = by_region(squares[lag:] + squares[:-lag], both) / 2 + 5
        numbers.append(4 * by_region(detail[lag:] * detail[:-lag], both) / scale)
    # Tones that glide are more alike once the spectrum is shifted by a bin or a few.
    both = (weights[2:] * weights[:-2]) ** 0.5
    earlier, later = detail[:-2, 8:-8], detail[2:]
    scale = squares[2:].sum(axis=1) / 2 + squares[:-2].sum(axis=1) / 2 + 5
    alike = np.array([np.vecdot(earlier, later[:, 8 + by : -8 + by]) for by in range(-7, 8)]) / scale
    best = alike.max(axis=0)
    glides = [4 * mean_of(best, both), 12 * mean_of(best - alike[7], both), 8 * spread_of(alike[7], both)]
    return np.concatenate([*numbers, glides])


def _pitch(levels: Floats, clear: Floats, weights: Floats) -> Floats:
    """From the cepstrum, in which evenly spaced harmonics make one peak."""
    ripple = ((levels - smoothed(levels, 51)) * clear)[:, :_VOICE_BINS]
    cepstra = ripple @ _COMBS / np.sqrt(clear[:, :_VOICE_BINS].sum(axis=1, keepdims=True) + 10)
    strength = cepstra.max(axis=1)
    octaves = np.log2(_PITCHES_HZ[cepstra.argmax(axis=1)] / 300)
    voiced = weights * np.clip(strength - 3, 0, 3) / 3
    steps = np.abs(octaves[2:] - octaves[:-2])
    both = voiced[2:] * voiced[:-2]
    near = steps < 0.3  # a greater step is a wrong octave, or no pitch at all
    held = (weights @ cepstra).max() / weights.sum()
    return np.array(
        [
            np.log(max(mean_of(strength, weights), 0) + 0.5),
            np.log(max((strength * weights).max(), 0) + 0.5),
            np.log(max(held, 0) + 0.2),
            4 * voiced.sum() / weights.sum(),
            (octaves @ voiced) / (voiced.sum() + 0.3),
            4 * (near @ both) / (both.sum() + 0.3),
            np.log(1 + 200 * (steps * near) @ both / (both @ near + 0.3)),
        ]
    )


def _strongest_tone(weighted: Floats, weights: Floats) -> Floats:
    """The course of the highest peak: a whistle sweeps, and a wheel keeps to its mode."""
    lobes = smoothed(weighted, 5) * 5
    bins = weighted.argmax(axis=1)
    totals = weighted.sum(axis=1)
    share = lobes[np.arange(bins.size), bins] / totals
    octaves = OCTAVES[bins]
    steps, both = np.abs(np.diff(octaves)), (weights * share)[1:] * (weights * share)[:-1]
    usual = (weights / totals @ lobes).max() / weights.sum()
    widths = np.log(totals) - np.vecdot(weighted, np.log(weighted)) / totals
    return np.array(
        [
            np.log(mean_of(share, weights) + 0.01) + 2,
            np.log(usual + 0.01) + 2,
            4 * usual / (mean_of(share, weights) + 0.01),
            mean_of(octaves, weights),
            np.log(spread_of(octaves, weights) + 0.005) + 2,
            4 * mean_of(steps == 0, both),
            4 * mean_of((steps > 0) & (steps < 0.25), both),
            np.log(mean_of(steps * (steps < 0.25), both) + 0.002) + 4,
            mean_of(widths, weights),
            4 * spread_of(widths, weights),
        ]
    )


def _lines(own: Floats, floor: Floats, weights: Floats) -> Floats:
    """The lines of the whole sound's spectrum, and how the strongest is held, even where noise is louder."""
    whole = weights @ own / weights.sum() + floor
    around = np.exp(smoothed(np.log(whole), 31))
    heights, added = np.log(whole / around), np.maximum(whole - 1.5 * around, 0) * BIN_A_GAINS
    peaks = np.append(False, (heights[1:-1] > np.maximum(heights[:-2], heights[2:])) & (heights[1:-1] > 1))
    shares = np.add.reduceat(added, _REGION_STARTS) / (whole @ BIN_A_GAINS)
    line = int((added + 1e-9 * heights * whole * BIN_A_GAINS)[8:-3].argmax()) + 8
    core = own[:, line - 2 : line + 3] + floor[line]
    strength = core.sum(axis=1)
    sounding = smoothed(strength, 3) > strength.max() / 16
    edges = np.flatnonzero(np.diff(sounding, prepend=False, append=False))
    runs = edges[1::2] - edges[::2]
    wide = own[:, max(line - 8, 0) : line + 9] + 1e-12
    centre = wide @ np.arange(wide.shape[1]) / wide.sum(axis=1)
    steps, held = np.diff(np.log(strength)), np.minimum(4 * strength / strength.max(), 1)
    return np.array(
        [
            *np.log(np.maximum.reduceat(heights, _REGION_STARTS).clip(0) + 0.2),
            *np.log(shares + 0.003) / 2 + 1.5,
            *np.log(np.add.reduceat(peaks, _REGION_STARTS[::2], dtype=int) + 0.5),
            OCTAVES[line],
            np.log(core.sum() / wide.sum()) * 2 + 2,
            np.log(runs.max() / 10),
            np.log(runs.size),
            np.log(spread_of(centre, held**2) + 0.05),
            np.log(mean_of(np.abs(steps), held[1:] * held[:-1]) + 0.01) + 2,
            4 * mean_of(np.sign(steps), held[1:] + held[:-1]),
            np.log(heights[line // 2 - 1 :][:3].max().clip(0) + 0.2),
        ]
    )


def _beats(spectra: Floats, weights: Floats) -> Floats:
    """In each region: how much its level moves slowly and quickly, and whether it keeps time."""
    regions = np.log(np.add.reduceat(spectra, _REGION_STARTS, axis=1)).T
    wavering = (regions - smoothed(regions, 31)) * weights
    power = np.abs(np.fft.rfft(wavering, 256)) ** 2 / (256 * (weights @ weights)) + 1e-7
    depths = np.add.reduceat(power, (6, 26, 64), axis=1)  # from 1, 4 and 10 Hz
    rhythm = (smoothed(power, 3) / smoothed(power, 31))[:, 26:].max(axis=1)
    return np.array([*np.log(depths + 1e-4).ravel() / 2 + 2, *2 * np.log(rhythm) - 2])
