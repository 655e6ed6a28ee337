"""Recursive filters, run a chunk of samples at a time so that the work is a few matrix products.

In partial fractions a filter is a sum of modes, each with one complex number for its state:

    y[n] = gain * x[n] + real(sum(residue * state[n]))        state[n + 1] = pole * state[n] + x[n]

A chunk's output is therefore its own samples through the impulse response, plus the ringing of the
states at its start. This is the ordinary recursion, regrouped: nothing is approximated or delayed.

Single precision is twice as quick as double, and its rounding lies 130 dB under the sound.
"""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsp.design import Complexes, Design
from dsp.frame import Floats, Singles

Number = TypeVar("Number", np.float64, np.complex128)

# What has decayed this far becomes zero, before it can become a denormal number, which is slow.
_NEGLIGIBLE = 1e-18


class Filters:
    """Designs with the same poles, and so with the same states, which carry over from call to call.

    Each is followed by the `taps` of a finite filter, and only every `step`th sample out is worked out.
    Longer chunks cost more in products, and shorter ones more in carrying the states along.
    """

    def __init__(
        self,
        designs: Sequence[Design],
        *,
        taps: Sequence[float] = (1,),
        chunk: int = 32,
        step: int = 1,
    ) -> None:
        assert chunk % step == 0
        assert all(np.array_equal(design.poles, designs[0].poles) for design in designs)
        self._chunk, self._step, self._lag = chunk, step, len(taps) - 1
        self._powers = flushed(designs[0].modes()[0] ** np.arange(chunk + len(taps))[:, None])
        # [sample, mode]: what each sample of a chunk has added to each state by the chunk's end.
        drive = self._powers[chunk - 1 :: -1].copy().view(np.float64)
        self._drive: Singles = drive.astype(np.float32)
        # The taps reach back, so a row of samples begins that much before its chunk, and so do its states.
        responses = np.array([_response(design, self._powers[:-1]) for design in designs])
        tapped = sliding_window_view(responses, len(taps), axis=2) @ np.array(taps[::-1])
        self._responses: list[Singles] = [
            np.ascontiguousarray(flushed(tapped[:, :, first::step]), np.float32) for first in range(step)
        ]
        # What is left of a state after 1, 2, 4, 8... chunks, until nothing is.
        self._decays, decay = [], self._powers[chunk, :, None]
        while np.abs(decay).max() > np.finfo(np.float32).eps:
            self._decays.append(decay.astype(np.complex64))
            decay = flushed(decay**2)
        self.reset()

    def reset(self) -> None:
        self._state: Complexes = np.zeros(self._powers.shape[1], np.complex128)
        self._history: Singles = np.zeros(self._lag, np.float32)
        self._skip = 0

    def __call__(self, samples: Singles) -> Singles:
        """[design, sample]"""
        chunk, lag, size = self._chunk, self._lag, samples.size
        count, left = divmod(size, chunk)
        # A row for each chunk: its samples, and the states at its start. The last is filled up with silence.
        rows = np.empty((count + 1, self._responses[0].shape[1]), np.float32)
        rows[:-1, lag : lag + chunk] = samples[: size - left].reshape(count, chunk)
        rows[-1, lag : lag + left], rows[-1, lag + left :] = samples[size - left :], 0
        if lag:
            rows[0, :lag], rows[1:, :lag] = self._history, rows[:-1, chunk : chunk + lag]
            self._history = rows[-1, left : left + lag].copy()
        states = self._states(rows[:-1, :chunk])
        rows[:, lag + chunk :].view(np.complex64)[:] = states.T
        driven = (rows[-1, :left] @ self._drive[chunk - left :]).view(np.complex64)
        self._state = flushed(self._powers[left] * states[:, -1] + driven)
        skip, self._skip = self._skip, (self._skip - size) % self._step
        outputs = rows @ self._responses[skip]
        return outputs.reshape(len(outputs), -1)[:, : len(range(skip, size, self._step))]

    def _states(self, chunks: Singles) -> NDArray[np.complex64]:
        """[mode, chunk]: where each chunk begins, and where the last ends."""
        states = np.empty((self._state.size, len(chunks) + 1), np.complex64)
        states[:, 0], states[:, 1:] = self._state, (chunks @ self._drive).view(np.complex64).T
        # Each column holds one chunk's share. After each pass it holds that of twice as many before it.
        for doublings, decay in enumerate(self._decays[: len(chunks).bit_length()]):
            later = states[:, 1 << doublings :]
            later += decay * states[:, : -1 << doublings]
        return states


def _response(design: Design, powers: Complexes) -> Floats:
    """[sample or state, sample out]: the impulse response, one step later in each row, and then the ringing
    of the real and the imaginary part of each state."""
    ringing = design.modes()[1] * powers
    impulse = np.concatenate([np.zeros(len(powers) - 1), [design.gain], ringing.real.sum(axis=1)[:-1]])
    return np.vstack([sliding_window_view(impulse, len(powers))[::-1], ringing.conj().view(np.float64).T])


def flushed(values: NDArray[Number]) -> NDArray[Number]:
    """Changes them in place."""
    values[np.abs(values) < _NEGLIGIBLE] = 0
    return values
