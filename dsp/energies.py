"""The sum of squares of each of several filters' output, without working the outputs out.

If a block x, padded to M samples, repeated for ever, Parseval's theorem would give that sum from one FFT.
The true sum differs only by ringing, which is known exactly from the modes of `dsp.recursion`:

    + what the states s from earlier blocks ring out, alone and mixed with this block's output
    - what the block's imagined repeats add in the same way
    - what is left to ring after the block

A state s that rings through the block's output adds 2 real(residue H(1/pole) s F), where F is the sum of
x[n] pole^n. The repeats amount to the state B pole^(M - N) / (1 - pole^M), where B is that sum taken from
the block's other end, and N is the block's length.
"""

import math
from collections.abc import Sequence

import numpy as np

from dsp.design import Complexes, Design
from dsp.fourier import quick_size
from dsp.frame import Floats
from dsp.recursion import flushed

_CHUNK = 64
_RUNG_OUT = 1e-10  # a sample whose weight in F or B is less than this is left out

# The sum is a difference of larger ones, so rounding hides it this far under the input's.
_ROUNDING = 1e-14


class FilterEnergies:
    """For blocks of up to `longest` samples. It holds only tables, and the caller keeps the states."""

    def __init__(self, designs: Sequence[Design], longest: int) -> None:
        modes = [design.modes() for design in designs]
        poles, residues = map(np.concatenate, zip(*modes, strict=True))
        owners = np.repeat(np.arange(len(designs)), [each.size for each, _ in modes])
        self.at_rest: Complexes = np.zeros(poles.size, np.complex128)
        self._by_filter = (owners == np.arange(len(designs))[:, None]).astype(np.float64)
        self._log_poles = np.log(poles)

        self._size = size = quick_size(longest)
        cycles = np.fft.rfftfreq(size)
        shares = np.where((cycles == 0) | (cycles == 0.5), 1, 2) / size  # most bins stand for two
        self._gains = np.array([shares * design.power_gain(cycles) for design in designs])

        mirrored = [design.at(1 / each) for design, (each, _) in zip(designs, modes, strict=True)]
        self._mixing = 2 * residues * np.concatenate(mirrored)
        self._repeats = 1 / (1 - self._left_after(size))
        reach = min(math.log(_RUNG_OUT) / self._log_poles.real.max(), longest)
        self._within = flushed(poles ** np.arange(_CHUNK)[:, None]).view(np.float64)
        self._between = self._left_after(np.arange(0, reach, _CHUNK)[:, None])

        # [mode, mode]: the ringing of two modes of one filter, multiplied and summed for ever.
        same = (owners[:, None] == owners) / 2
        self._pairs = same * np.outer(residues, residues) / (1 - np.outer(poles, poles))
        self._conjugate_pairs = (
            same * np.outer(residues, residues.conj()) / (1 - np.outer(poles, poles.conj()))
        )

    def __call__(self, samples: Floats, states: Complexes) -> tuple[Floats, Complexes]:
        """Each filter's sum of squares over the block, and the states after it."""
        spectrum = np.fft.rfft(samples, self._size)
        periodic = self._gains @ (np.square(spectrum.real) + np.square(spectrum.imag))
        forward, backward = self._weighted_ends(samples)
        repeats = backward * self._left_after(self._size - samples.size) * self._repeats
        after = flushed(states * self._left_after(samples.size) + backward)
        by_mode = self._mixing * forward * (states - repeats) + self._ringing(states) - self._ringing(after)
        energies = periodic + self._by_filter @ by_mode.real
        return np.maximum(energies, _ROUNDING * (samples @ samples)), after

    def _weighted_ends(self, samples: Floats) -> Complexes:
        """F and B, for each mode."""
        ends = np.zeros((2, len(self._between) * _CHUNK))
        reach = min(ends.shape[1], samples.size)
        ends[0, :reach], ends[1, :reach] = samples[:reach], samples[::-1][:reach]
        by_chunk = (ends.reshape(-1, _CHUNK) @ self._within).view(np.complex128)
        return np.asarray((by_chunk.reshape(2, *self._between.shape) * self._between).sum(axis=1))

    def _left_after(self, samples: int | Floats) -> Complexes:
        """pole^samples, or next to nothing, but never a denormal number."""
        exponents = samples * self._log_poles
        return np.asarray(np.exp(np.maximum(exponents.real, -100) + 1j * exponents.imag))

    def _ringing(self, states: Complexes) -> Complexes:
        return np.asarray(states * (self._pairs @ states + self._conjugate_pairs @ states.conj()))
