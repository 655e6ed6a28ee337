"""A recursive filter, run a chunk of samples at a time so that the work is a few matrix products.

In partial fractions a filter is a sum of modes, each with one complex number for its state:

    y[n] = gain * x[n] + real(sum(residue * state[n]))        state[n + 1] = pole * state[n] + x[n]

A chunk's output is therefore its own samples through the impulse response, plus the ringing of the
states at its start. This is the ordinary recursion, regrouped: nothing is approximated or delayed.
"""

from typing import Generic, TypeVar

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from dsp.design import Complexes, Design

Real = TypeVar("Real", np.float32, np.float64)

# What has decayed this far becomes zero, before it can become a denormal number, which is slow.
_NEGLIGIBLE = 1e-18


class Filter(Generic[Real]):
    """Its state carries over from call to call. Only every `step`th sample of the output is worked out.

    Longer chunks cost more in products, and shorter ones more in carrying the states along.
    """

    def __init__(self, design: Design, precision: type[Real], *, chunk: int = 32, step: int = 1) -> None:
        assert chunk % step == 0
        poles, residues = design.modes()
        self._chunk, self._step = chunk, step
        self._complex = np.result_type(precision, np.complex64)
        self._powers = flushed(poles ** np.arange(chunk + 1)[:, None])
        # [sample, mode]: what each sample of a chunk has added to each state by the chunk's end.
        drive = self._powers[chunk - 1 :: -1].copy().view(np.float64)
        self._drive: NDArray[Real] = drive.astype(precision)
        # [sample or state, sample out]: the impulse response, one step later in each row, and then the
        # ringing of the real and the imaginary part of each state.
        ringing = residues * self._powers[:chunk]
        impulse = np.concatenate([np.zeros(chunk - 1), [design.gain], ringing.real.sum(axis=1)[:-1]])
        response = np.vstack([sliding_window_view(impulse, chunk)[::-1], ringing.conj().view(np.float64).T])
        self._responses: list[NDArray[Real]] = [
            np.ascontiguousarray(response[:, first::step], precision) for first in range(step)
        ]
        # What is left of a state after 1, 2, 4, 8... chunks, until nothing is.
        self._decays, decay = [], self._powers[chunk]
        while np.abs(decay).max() > np.finfo(precision).eps:
            self._decays.append(decay.astype(self._complex))
            decay = flushed(decay**2)
        self.reset()

    def reset(self) -> None:
        self._state: Complexes = np.zeros(self._powers.shape[1], np.complex128)
        self._skip = 0

    def __call__(self, samples: NDArray[Real]) -> NDArray[Real]:
        chunk, real = self._chunk, self._drive.dtype
        count, left = divmod(samples.size, chunk)
        chunks, rest = samples[: count * chunk].reshape(count, chunk), samples[count * chunk :]
        # A row for each chunk: its samples, and the states at its start. The last is filled up with silence.
        rows = np.zeros((count + 1, len(self._responses[0])), real)
        rows[:count, :chunk], rows[count, :left] = chunks, rest
        rows[:, chunk:].view(self._complex)[:] = states = self._states(chunks)
        driven = (rest @ self._drive[chunk - left :]).view(self._complex)
        self._state = flushed(self._powers[left] * states[-1] + driven)
        skip, self._skip = self._skip, (self._skip - samples.size) % self._step
        return (rows @ self._responses[skip]).ravel()[: len(range(skip, samples.size, self._step))]

    def _states(self, chunks: NDArray[Real]) -> Complexes:
        """[chunk, mode]: where each chunk begins, and where the last ends."""
        states = np.empty((len(chunks) + 1, self._state.size), self._complex, order="F")  # for long runs
        states[0], states[1:] = self._state, (chunks @ self._drive).view(self._complex)
        # Each row holds one chunk's share. After each pass it holds that of twice as many before it.
        for doublings, decay in enumerate(self._decays[: len(chunks).bit_length()]):
            states[1 << doublings :] += decay * states[: -1 << doublings]
        return states


def flushed(values: Complexes) -> Complexes:
    return np.where(np.abs(values) < _NEGLIGIBLE, 0, values)
