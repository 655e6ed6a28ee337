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
from functools import lru_cache

import numpy as np

from dsp.design import Complexes, Design
from dsp.frame import Floats, Samples
from dsp.parseval import PeriodicEnergies
from dsp.recursion import flushed

_CHUNK = 64
_RUNG_OUT = 1e-9  # a sample whose weight in F or B is less than this is left out

# The sum is a difference of larger ones, so even double precision loses it this far under the input's.
_ROUNDING = 1e-14


class FilterEnergies:
    """For blocks of up to `longest` samples. It holds only tables, and the caller keeps the states."""

    def __init__(self, designs: Sequence[Design], longest: int) -> None:
        modes = [design.modes() for design in designs]
        poles, residues = map(np.concatenate, zip(*modes, strict=True))
        counts = np.array([each.size for each, _ in modes])
        self._firsts = counts.cumsum() - counts  # of each filter's modes
        self.at_rest: Complexes = np.zeros(poles.size, np.complex128)
        self._log_poles = np.log(poles)
        self._periodic = PeriodicEnergies(designs, longest)
        self.period = self._periodic.size  # M

        mirrored = [design.at(1 / each) for design, (each, _) in zip(designs, modes, strict=True)]
        self._mixing = 2 * residues * np.concatenate(mirrored)
        reach = min(math.log(_RUNG_OUT) / self._log_poles.real.max(), longest)
        self._within = flushed(poles ** np.arange(_CHUNK)[:, None]).view(np.float64)
        self._between = self.left_after(np.arange(0, reach, _CHUNK)[:, None])

        # [filter, part]: where the real and the imaginary parts of its states are, filled up with others'.
        self._parts = np.minimum(2 * self._firsts[:, None] + np.arange(2 * counts.max()), 2 * poles.size - 1)
        self._pairs = np.array([_ringing_in_pairs(*each, counts.max()) for each in modes])

    def __call__(self, samples: Samples, states: Complexes) -> tuple[Floats, Complexes]:
        """Each filter's sum of squares over the block, and the states after it."""
        forward, backward = self._weighted_ends(samples)
        left, repeated = _factors(self, samples.size)
        after = flushed(states * left + backward)
        mixed = np.add.reduceat((self._mixing * forward * (states - backward * repeated)).real, self._firsts)
        energies = self._periodic(samples) + mixed + self._ringing(states) - self._ringing(after)
        return np.maximum(energies, _ROUNDING * float(samples @ samples)), after

    def _weighted_ends(self, samples: Samples) -> Complexes:
        """F and B, for each mode."""
        ends = np.zeros((2, len(self._between) * _CHUNK))
        reach = min(ends.shape[1], samples.size)
        ends[0, :reach], ends[1, :reach] = samples[:reach], samples[::-1][:reach]
        by_chunk = (ends.reshape(2, -1, _CHUNK) @ self._within).view(np.complex128)
        by_chunk *= self._between
        return np.asarray(np.add.reduce(by_chunk, axis=1))

    def left_after(self, samples: int | Floats) -> Complexes:
        """pole^samples, or next to nothing, but never a denormal number."""
        exponents = samples * self._log_poles
        return np.asarray(np.exp(np.maximum(exponents.real, -100) + 1j * exponents.imag))

    def _ringing(self, states: Complexes) -> Floats:
        """What each filter would ring out from these states."""
        parts = states.view(np.float64)[self._parts]
        return np.asarray(np.vecdot(parts, np.vecdot(self._pairs, parts[:, None])))


@lru_cache(maxsize=12)  # a few rates, and a live second may be a sample long or short
def _factors(filters: FilterEnergies, size: int) -> tuple[Complexes, Complexes]:
    """What is left of a state after a block, and the state that the repeats amount to if B is 1."""
    repeated = filters.left_after(filters.period - size) / (1 - filters.left_after(filters.period))
    return filters.left_after(size), repeated


def _ringing_in_pairs(poles: Complexes, residues: Complexes, modes: int) -> Floats:
    """[part, part]: the ringing of two parts of a filter's states, multiplied and summed for ever."""
    poles, residues = np.repeat(poles, 2), np.outer(residues, [1, 1j]).ravel()
    plain = np.outer(residues, residues) / (1 - np.outer(poles, poles))
    conjugate = np.outer(residues, residues.conj()) / (1 - np.outer(poles, poles.conj()))
    return np.pad((plain + conjugate).real / 2, (0, 2 * modes - poles.size))
