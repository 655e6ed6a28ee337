"""Cross-spectra: how alike each pair of microphones is, by frequency and by tenth of a second."""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np
from numpy.typing import NDArray

from dsp.direction.geometry import SOUND_M_PER_S, Geometry
from dsp.fourier import mean_rfft, quick_size
from dsp.frame import THIRD_OCTAVE_BANDS, Floats
from dsp.weighting import a_weighting_gain

_FRAMES_PER_TENTH = 3
_FADE_CROSSINGS = 20  # frames fade into each other over this many times that sound takes to cross the array
_BAND_NUMBERS = np.arange(len(THIRD_OCTAVE_BANDS) + 1) - THIRD_OCTAVE_BANDS.index(1000)
_BAND_EDGES_HZ = 1000 * 10 ** ((_BAND_NUMBERS - 0.5) / 10)
_LOWEST_HZ, _HIGHEST_HZ = 175.0, 17_800.0
# Phase across the whole array. Under the least, the microphones' own differences would decide the bearing;
# over the most, their exact places would.
_LEAST_RAD, _MOST_RAD = 0.25, 150.0
_LINE_RAD = 0.55  # neighbouring frequencies share a line while their phases differ by less


@dataclass(frozen=True, slots=True)
class CrossSpectra:
    """A-weighted sums, with a row for each tenth of a second and a column for each frequency line."""

    products: NDArray[np.complex64]  # the middle axis is each microphone with itself, then each pair
    moments: Floats  # energy times frequency, which places a tone within its line
    variances: Floats  # of the energy, which say how much of a pattern may be chance

    @property
    def nbytes(self) -> int:
        return self.products.nbytes + self.moments.nbytes + self.variances.nbytes

    def __len__(self) -> int:
        return len(self.products)


class Analyser:
    def __init__(self, sample_rate: int, geometry: Geometry) -> None:
        self._rate = sample_rate
        self._hop = round(sample_rate / 10 / _FRAMES_PER_TENTH)
        crossing = geometry.aperture_m / SOUND_M_PER_S * sample_rate
        fade = int(np.clip(_FADE_CROSSINGS * crossing, self._hop / 5, self._hop))
        self._size = quick_size(self._hop + fade)
        # Its squares add up to 1 over the frames, so an impact counts the same wherever it falls.
        self._fade = np.sin(np.pi / 2 * (np.arange(fade) + 0.5) / fade).astype(np.float32)
        self._fade_out = self._fade[::-1].copy()
        each = range(len(geometry.positions_m))
        pairs = [*zip(each, each, strict=True), *combinations(each, 2)]
        self._rows = {pair: row for row, pair in enumerate(pairs)}

        step_hz, hz_per_rad = sample_rate / self._size, SOUND_M_PER_S / (2 * np.pi * geometry.aperture_m)
        self._bins_hz = np.arange(1, min(_HIGHEST_HZ, sample_rate / 2) // step_hz, dtype=np.float64) * step_hz
        bands = np.searchsorted(_BAND_EDGES_HZ, self._bins_hz) - 1
        usable = (_BAND_EDGES_HZ[bands] >= max(_LOWEST_HZ, _LEAST_RAD * hz_per_rad)) & (
            _BAND_EDGES_HZ[bands] <= _MOST_RAD * hz_per_rad
        )
        self._starts = _line_starts(bands, usable, max(1, round(_LINE_RAD * hz_per_rad / step_hz)))
        self.lines_hz = self._by_line(self._bins_hz) / np.diff(self._starts, append=bands.size)
        self.bands = bands[self._starts]
        first, *_, last = np.flatnonzero(usable[self._starts]).tolist()
        self.usable = slice(first, last + 1)  # of the lines
        # Those of THIRD_OCTAVE_BANDS that can be located from edge to edge.
        self.whole_bands = np.unique(bands[usable & (_BAND_EDGES_HZ[bands + 1] <= sample_rate / 2)])
        differencing = (2 * np.sin(np.pi * self._bins_hz / sample_rate)) ** 2
        gains = a_weighting_gain(self._bins_hz) / differencing * 2 * self._size / (sample_rate / 10)
        self._gains = np.sqrt(gains).repeat(2).astype(np.float32)

    def __call__(self, block: NDArray[np.floating]) -> CrossSpectra:
        """Works on two microphones at a time, which keeps its arrays within the processor's cache."""
        tenths = max(1, math.ceil(10 * len(block) / self._rate - 0.25))
        # numpy transforms four frames at once, and any that are left over each take as long as four.
        twos = (block.T[first : first + 2] for first in range(0, block.shape[1], 2))
        spectra = [spectrum for two in twos for spectrum in self._frames(two, tenths)]
        product, powers = np.empty_like(spectra[0]), np.zeros(spectra[0].shape, np.float32)
        products = np.empty((tenths, len(self._rows), self._starts.size), np.complex64)
        for second, spectrum in enumerate(spectra):
            conjugate = spectrum.conj()
            for first in range(second + 1):
                np.multiply(spectra[first], conjugate, out=product)
                sums = products[:, self._rows[first, second]]
                np.add.reduceat(_by_tenth(product), self._starts, axis=1, out=sums)
            powers += product.real
        energies = powers.astype(np.float64)
        return CrossSpectra(
            products,
            self._by_line(_by_tenth(energies) * self._bins_hz) / len(spectra),
            self._by_line(np.einsum("ftb,ftb->tb", energies, energies)) / len(spectra) ** 2,
        )

    def _frames(self, channels: NDArray[np.floating], tenths: int) -> NDArray[np.complex64]:
        """A-weighted spectra, [microphone, frame of its tenth, tenth, bin].

        Differencing keeps rumble from leaking up.
        """
        hop, fade, frames = self._hop, self._fade.size, tenths * _FRAMES_PER_TENTH
        count, size = len(channels), min(channels.shape[1], frames * hop + fade // 2)
        padded = np.zeros((count, (frames + 1) * hop), np.float32)
        np.subtract(channels[:, 1:size], channels[:, : size - 1], out=padded[:, fade // 2 :][:, 1:size])
        hops, faded = padded.reshape(count, -1, hop), np.empty((count, frames, self._size), np.float32)
        faded[..., :hop] = hops[:, :-1]
        faded[:, 1:, :fade] *= self._fade
        np.multiply(hops[:, 1:, :fade], self._fade_out, out=faded[..., hop : hop + fade])
        faded[:, -1, hop : hop + fade] = hops[:, -1, :fade]
        faded[..., hop + fade :] = 0
        parts = mean_rfft(faded.reshape(-1, self._size)).view(np.float32)
        parts = parts.reshape(count, tenths, _FRAMES_PER_TENTH, -1).transpose(0, 2, 1, 3)
        weighted = np.multiply(parts[..., 2 : 2 + self._gains.size], self._gains, order="C")
        return np.asarray(weighted).view(np.complex64)

    def _by_line(self, by_bin: Floats) -> Floats:
        return np.add.reduceat(by_bin, self._starts, axis=-1)


def _by_tenth(frames: NDArray[np.inexact]) -> NDArray[np.inexact]:
    sums: NDArray[np.inexact] = frames[0] + frames[1]
    for frame in frames[2:]:
        sums += frame
    return sums


def _line_starts(bands: NDArray[np.intp], usable: NDArray[np.bool_], widest: int) -> NDArray[np.intp]:
    """The first bin of each line. No line crosses from one band into the next."""
    edges = [*np.flatnonzero(np.diff(bands, prepend=-1)), bands.size]
    starts = [
        np.linspace(first, last, math.ceil((last - first) / widest) if usable[first] else 1, endpoint=False)
        for first, last in pairwise(edges)
    ]
    return np.concatenate(starts).astype(np.intp)
