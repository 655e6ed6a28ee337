"""From an array's samples to the directions that its sound came from."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from dsp.direction.arrivals import Directions
from dsp.direction.channels import dead_microphones
from dsp.direction.fit import Coherence, Fitter
from dsp.direction.geometry import SOUND_M_PER_S, Geometry
from dsp.direction.sifting import sift
from dsp.direction.spectra import Analyser, CrossSpectra
from dsp.frame import THIRD_OCTAVE_BANDS, Floats
from dsp.samples import as_rate

_LARGEST_SAMPLE = 1e6
_QUIET_BAND = 0.003  # bands weigh by the root of their energy, and less below this share of the strongest
_PAIRS_PER_CELL, _CELLS_PER_BAND = 6, 2
_UNSURE = 0.05  # a cell with this much misfit by chance counts half
_LEAST_RISE = 0.25  # of a line's energy; less than this over the background is chance


class DirectionFinder:
    """Finds up to three directions in a block of sound, and the share of the energy that came from each.

    `positions_m` gives [east, north] or [east, north, up] for each of 2 to 8 microphones. They must share
    one converter's clock, and need no calibration. No block depends on the one before it.
    """

    def __init__(self, sample_rate: int, positions_m: Sequence[Sequence[float]] | Floats) -> None:
        self.sample_rate = as_rate(sample_rate)
        self.geometry = Geometry(positions_m)
        if not self.geometry.tells_bearings:
            raise ValueError("seen from above, the microphones must be at least 1 cm apart")
        self._analyser = analyser = Analyser(self.sample_rate, self.geometry)
        self._bands = analyser.bands[analyser.usable]
        self._cells = _cells(self._bands, len(self.geometry.spacings_m))
        self.whole_bands = analyser.whole_bands
        self._wavenumbers = _wavenumbers(analyser.lines_hz[analyser.usable])
        self._fitters: dict[tuple[int, ...], Fitter | None] = {}

    def measure(self, block: ArrayLike) -> Directions:
        """The directions in a block with a row for each sample and a column for each microphone."""
        return self.locate([self.spectra(block)])

    def spectra(self, block: ArrayLike) -> CrossSpectra:
        """The first half of `measure`, for a caller who will choose among the tenths of a second later."""
        samples, count = np.asarray(block), len(self.geometry.positions_m)
        if samples.ndim != 2 or samples.shape[1] != count or not samples.size:
            raise ValueError(f"a block must have rows of {count} samples, not the shape {samples.shape}")
        if samples.dtype.kind != "f":
            raise ValueError(f"samples must be floating point, with full scale at 1.0, not {samples.dtype}")
        if not -_LARGEST_SAMPLE < samples.min() <= samples.max() < _LARGEST_SAMPLE:
            raise ValueError("samples must be finite sound, but one is NaN, infinite or huge")
        return self._analyser(samples)

    def energies(self, spectra: CrossSpectra) -> Floats:
        """The A-weighted mean square of each tenth, at a typical microphone."""
        powers = spectra.products[:, : len(self.geometry.positions_m)].real.sum(axis=2, dtype=np.float64)
        return np.sort(powers, axis=1)[:, powers.shape[1] // 2]

    def locate(self, spectra: Sequence[CrossSpectra], weights: ArrayLike | None = None) -> Directions:
        """The directions in a weighted sum of the tenths of `spectra`; by default, in their mean.

        Negative weights take a background away, which leaves the directions of what rose above it.
        """
        products = np.concatenate([each.products for each in spectra])
        factors = np.full(len(products), 1 / len(products)) if weights is None else np.asarray(weights, float)
        heard = _weighted(np.maximum(factors, 0), products)
        own = _weighted(factors, products) if factors.min() < 0 else heard
        count = len(self.geometry.positions_m)
        dead = dead_microphones(self.geometry, heard[:count].real, heard[count:])
        fitter = self._fitter(dead)
        if not fitter:
            return Directions((), 0.0, np.zeros(len(THIRD_OCTAVE_BANDS)), dead)

        typical = heard[:count].real.sum(axis=0) / count
        if dead:
            own, heard, count = (
                own[self._rows_without(dead)],
                heard[self._rows_without(dead)],
                count - len(dead),
            )
        powers = own[:count].real
        risen = (powers > _LEAST_RISE * heard[:count].real).all(axis=0)
        energies = powers.sum(axis=0) / count * risen
        band_energies = np.bincount(self._analyser.bands, energies, len(THIRD_OCTAVE_BANDS)).astype(
            np.float64
        )
        usable = self._analyser.usable
        if not energies[usable].any():
            return Directions((), 0.0, band_energies, dead)

        pattern = _pattern(fitter.geometry, powers[:, usable], (own[count:] * risen)[:, usable])
        moments = np.maximum(factors, 0) @ np.concatenate([each.moments for each in spectra])
        variances = factors**2 @ np.concatenate([each.variances for each in spectra])
        chances = fitter.fields.scatter(pattern) * np.minimum(variances / (energies**2 + 1e-90), 1)[usable]
        line_weights = self._weights(energies[usable], band_energies, chances)
        wavenumbers = _wavenumbers((moments / (typical + 1e-60))[usable])
        metric = fitter.fields.metric * line_weights[:, None, None]
        lines = Coherence(pattern, wavenumbers, line_weights, metric, float(line_weights @ chances))
        parts = np.bincount(self._cells, energies[usable]) / energies.sum()
        return Directions(*sift(fitter, lines, parts), band_energies, dead)

    def _rows_without(self, dead: tuple[int, ...]) -> NDArray[np.bool_]:
        """Which of the microphones, and then of the pairs, are left."""
        live = ~np.isin(np.arange(len(self.geometry.positions_m)), dead)
        return np.append(live, live[self.geometry.pairs[0]] & live[self.geometry.pairs[1]])

    def _fitter(self, dead: tuple[int, ...]) -> Fitter | None:
        """Keeps the one for the whole array, and the latest for a part of it."""
        if dead not in self._fitters:
            self._fitters = {key: fitter for key, fitter in self._fitters.items() if not key}
            live = np.delete(self.geometry.positions_m, list(dead), axis=0)
            rest = Geometry(live) if len(live) > 1 else None
            self._fitters[dead] = (
                Fitter(rest, self._wavenumbers, self._cells) if rest and rest.tells_bearings else None
            )
        return self._fitters[dead]

    def _weights(self, energies: Floats, band_energies: Floats, chances: Floats) -> Floats:
        """Weak bands count for more than their energy, since they tell a tone from its aliases.

        Cells whose pattern is largely chance, as in wind, count for less.
        """
        in_bands = band_energies[self._bands]
        weights = energies / np.sqrt(in_bands + _QUIET_BAND * in_bands.max())
        by_cell = np.bincount(self._cells, weights * chances) / (np.bincount(self._cells, weights) + 1e-90)
        weights /= (_UNSURE + by_cell)[self._cells]
        return np.asarray(weights / weights.sum())


def _cells(bands: NDArray[np.intp], pairs: int) -> NDArray[np.intp]:
    """Numbers the cell of each line. A cell has enough lines to settle the shares of all fields in it."""
    lines = np.unique(bands, return_counts=True)[1]
    counts = np.clip(lines * pairs // _PAIRS_PER_CELL, 1, np.minimum(lines, _CELLS_PER_BAND))
    within = [np.arange(size) * count // size for size, count in zip(lines, counts, strict=True)]
    return np.asarray(np.concatenate(within) + np.repeat(counts.cumsum() - counts, lines))


def _pattern(geometry: Geometry, powers: Floats, products: NDArray[np.complex128]) -> Floats:
    """Dividing by each microphone's own spectrum takes out any difference in their gains."""
    first, second = geometry.pairs
    coherence = (products / np.sqrt(np.abs(powers[first] * powers[second]) + 1e-90)).T
    return np.hstack([np.ones((len(coherence), 1)), coherence.real, coherence.imag])


def _wavenumbers(frequencies_hz: Floats) -> Floats:
    return 2 * np.pi / SOUND_M_PER_S * frequencies_hz


def _weighted(factors: Floats, products: NDArray[np.complex64]) -> NDArray[np.complex128]:
    sums = factors @ products.reshape(len(products), -1).view(np.float32).astype(np.float64)
    return np.asarray(sums.view(np.complex128).reshape(products.shape[1:]))
