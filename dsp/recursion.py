"""Recursive filters, run a chunk of samples at a time so that the work is a few matrix products.

In partial fractions a filter is a sum of modes, each with one complex number for its state:

    y[n] = gain * x[n] + real(sum(residue * state[n]))        state[n + 1] = pole * state[n] + x[n]

A chunk's output is therefore its own samples through the impulse response, plus the ringing of the
states at its start. This is the ordinary recursion, regrouped: nothing is approximated or delayed.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dsp.design import Complexes, Design
from dsp.frame import Floats

# Longer chunks cost more in products, and shorter ones more in carrying the states along.
_FEW_MODES = 2
_SHORT_CHUNK, _CHUNK, _ENERGY_CHUNK = 16, 32, 64

# What has decayed this far becomes zero, before it can become a denormal number, which is slow.
_NEGLIGIBLE = 1e-18

# A band's energy is a difference of larger sums, so rounding hides it this far under its input's.
_ROUNDING = 1e-14


class _Modes:
    """The states of some filters that share one input."""

    def __init__(self, designs: Sequence[Design], chunk: int) -> None:
        poles, residues = map(np.array, zip(*(design.modes() for design in designs), strict=True))
        self.chunk = chunk
        self.poles: Complexes = poles.ravel()
        self.state: Complexes = np.zeros(poles.size, np.complex128)
        self._powers = _flushed(self.poles ** np.arange(chunk + 1)[:, None])
        # [sample, mode]: what each sample of a chunk has added to each state by the chunk's end.
        self._drive = self._powers[chunk - 1 :: -1].copy().view(np.float64)
        # [filter, mode, sample]: the output from a state. Its real and imaginary parts have a row each.
        ringing = residues * self._powers[:chunk].reshape(chunk, *poles.shape)
        self.ringing: Floats = ringing.conj().view(np.float64).transpose(1, 2, 0).copy()
        # [filter, sample in, sample out]: the impulse response, one step later in each row.
        impulses = np.zeros((len(designs), 2 * chunk - 1))
        impulses[:, chunk - 1] = [design.gain for design in designs]
        impulses[:, chunk:] = ringing.real.sum(axis=2)[:-1].T
        self.convolution: Floats = sliding_window_view(impulses, chunk, axis=1)[:, ::-1]
        # What is left of a state after 1, 2, 4, 8... chunks, until nothing is.
        self._decays = [self._powers[chunk]]
        while self._decays[-1].any():
            self._decays.append(_flushed(self._decays[-1] ** 2))
        self._decays.pop()

    def advance(self, samples: Floats) -> tuple[Floats, Floats, Floats]:
        """Whole chunks in rows, the rest, and the states (as pairs of reals) where each of them begins."""
        count, left = divmod(samples.size, self.chunk)
        chunks, rest = samples[: count * self.chunk].reshape(count, self.chunk), samples[count * self.chunk :]
        states = np.empty((count + 1, self.state.size), np.complex128)
        states[0] = self.state
        np.matmul(chunks, self._drive, out=states[1:].view(np.float64))
        if self.state.size <= _FEW_MODES:
            states = np.asfortranarray(states)  # numpy is slow over very short rows
        # Each row holds one chunk's share. After each pass it holds that of twice as many before it.
        for doublings, decay in enumerate(self._decays[: count.bit_length()]):
            states[1 << doublings :] += decay * states[: -1 << doublings]
        driven = (rest @ self._drive[self.chunk - left :]).view(np.complex128)
        self.state = _flushed(self._powers[left] * states[-1] + driven)
        return chunks, rest, np.ascontiguousarray(states).view(np.float64)

    def last_outputs(self, rest: Floats, state: Floats) -> Floats:
        """[filter, sample]: the output for less than a chunk."""
        size = rest.size
        ringing = state.reshape(len(self.ringing), 1, -1) @ self.ringing[:, :, :size]
        return np.asarray(rest @ self.convolution[:, :size, :size] + ringing[:, 0])


class Filter:
    """One filter, whose state carries over from call to call."""

    def __init__(self, design: Design) -> None:
        self._modes = _Modes([design], _SHORT_CHUNK if design.poles.size <= 2 * _FEW_MODES else _CHUNK)
        self._convolution = self._modes.convolution[0].copy()

    def reset(self, steady_input: float = 0.0) -> None:
        """As if the input had always been at this value."""
        self._modes.state = steady_input / (1 - self._modes.poles)

    def __call__(self, samples: Floats, kept: slice = slice(None)) -> Floats:
        """The output. `kept` may pick every other sample of it, and the others are then not worked out."""
        chunks, rest, states = self._modes.advance(samples)
        convolution, ringing = self._convolution[:, kept].copy(), self._modes.ringing[0, :, kept].copy()
        last = self._modes.last_outputs(rest, states[-1])[0, kept] if rest.size else rest
        whole = len(chunks) * ringing.shape[1]
        output = np.empty(whole + last.size)
        rows = output[:whole].reshape(-1, ringing.shape[1])
        np.matmul(chunks, convolution, out=rows)
        rows += states[:-1] @ ringing
        output[whole:] = last
        return output


class FilterEnergies:
    """Filters of one order on one input, of whose outputs only the sum of squares is wanted.

    A chunk x with states s gives y = x C + s R. So the sum of y² over all chunks is
    <x'x, C C'> + 2 <x's, C R'> + <s's, R R'>, and y itself need never be written out.
    """

    def __init__(self, designs: Sequence[Design]) -> None:
        self._modes = _Modes(designs, _ENERGY_CHUNK)
        convolution, ringing = self._modes.convolution.copy(), self._modes.ringing
        self._own = (convolution @ convolution.mT).reshape(len(designs), -1)
        self._cross = 2 * (ringing @ convolution.mT).reshape(len(designs), -1)
        self._rung = (ringing @ ringing.mT).reshape(len(designs), -1)

    def reset(self) -> None:
        self._modes.state[:] = 0

    def __call__(self, samples: Floats) -> Floats:
        chunks, rest, states = self._modes.advance(samples)
        filters, parts, _ = self._modes.ringing.shape
        starts = states[:-1]
        by_filter = starts.reshape(-1, filters, parts).transpose(1, 0, 2)
        products = chunks.T @ chunks
        energies = self._own @ products.ravel()
        energies += np.vecdot(self._cross, (starts.T @ chunks).reshape(filters, -1))
        energies += np.vecdot(self._rung, (by_filter.mT @ by_filter).reshape(filters, -1))
        if rest.size:
            outputs = self._modes.last_outputs(rest, states[-1])
            energies += np.vecdot(outputs, outputs)
        return np.asarray(np.maximum(energies, _ROUNDING * products.trace()))


def _flushed(values: Complexes) -> Complexes:
    return np.where(np.abs(values) < _NEGLIGIBLE, 0, values)
