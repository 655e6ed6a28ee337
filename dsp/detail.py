"""Tones and spectrograms, put off until they are asked for. Events ask for about one second in five."""

from collections import deque
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from weakref import ref

import numpy as np

from dsp.frame import Floats, Spectrogram, Tone
from dsp.front import Sound
from dsp.spectrogram import Spectrograph
from dsp.tones import ToneFinder


class PutOff:
    """A `Detail` that holds its second's samples until both of its parts are worked out."""

    def __init__(self, tones: Callable[[], tuple[Tone, ...]], spectrogram: Callable[[], Spectrogram]) -> None:
        self._tones, self._spectrogram = tones, spectrogram

    @cached_property
    def tones(self) -> tuple[Tone, ...]:
        found = self._tones()
        del self._tones
        return found

    @cached_property
    def spectrogram(self) -> Spectrogram:
        found = self._spectrogram()
        del self._spectrogram
        return found

    def work_out(self) -> tuple[tuple[Tone, ...], Spectrogram]:
        return self.tones, self.spectrogram


class Details:
    """One that is still in use after `patience` more blocks is worked out then, which bounds the memory.

    With no patience, that is left to the caller.
    """

    def __init__(self, patience: int = 0) -> None:
        self._patience = patience
        self._waiting: deque[ref[PutOff]] = deque()

    def __call__(self, sound: Sound, envelope: Floats) -> PutOff:
        z = sound.z
        if sound.lead_in is not None:
            self._find_tones, self._spectrograph = _analysers(sound.scale.sample_rate)
            self._latest = np.resize(z, self._spectrograph.size)[::-1]
        earlier = self._latest
        self._latest = np.concatenate([earlier[z.size :], z[-earlier.size :]])
        detail = PutOff(
            partial(self._find_tones, z, sound.mean_square, sound.scale.full_scale_db),
            partial(self._spectrograph, earlier, z, envelope),
        )
        if self._patience:
            self._waiting.append(ref(detail))
        if len(self._waiting) > self._patience and (oldest := self._waiting.popleft()()):
            oldest.work_out()
        return detail


@lru_cache(maxsize=1)
def _analysers(sample_rate: int) -> tuple[ToneFinder, Spectrograph]:
    return ToneFinder(sample_rate), Spectrograph(sample_rate)
