"""A clip as a person needs it: loud enough to hear, and as a picture."""

import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from daemon.common.errors import StationError
from dsp.frame import Floats

LOWEST_HZ, HIGHEST_HZ = 50, 12_800
_RATE = 32_000
_RUMBLE_HZ = 40  # wind can be far stronger than the sound, and no small loudspeaker plays it
_PEAK = 0.89  # -1 dBFS
_MOST_GAIN = 10_000  # 80 dB
_WINDOW, _COLUMNS, _ROWS = 2048, 200, 64


@dataclass(frozen=True, slots=True)
class Sound:
    samples: Floats  # at _RATE

    @classmethod
    def of(cls, clip: Path) -> Self:
        """Raised to full scale, so it says nothing of the level."""
        import soundfile

        try:
            samples, rate = soundfile.read(io.BytesIO(clip.read_bytes()), always_2d=True)
        except (soundfile.SoundFileError, ValueError) as error:
            raise StationError(f"{clip.name}: this clip is damaged") from error
        whole_s = math.ceil(len(samples) / rate) + 1  # a length that transforms quickly
        spectrum = np.fft.rfft(samples[:, 0] - samples[:, 0].sum() / max(1, len(samples)), whole_s * rate)
        ratios = (np.arange(spectrum.size) / whole_s / _RUMBLE_HZ) ** 4
        filtered = np.fft.irfft(spectrum * (ratios / (1 + ratios)), whole_s * _RATE) * _RATE / rate
        heard = filtered[: round(len(samples) * _RATE / rate)]
        return cls(heard * _PEAK / max(np.abs(heard).max(initial=0), _PEAK / _MOST_GAIN))

    @property
    def length_s(self) -> float:
        return self.samples.size / _RATE

    @property
    def loudest_s(self) -> float:
        return float(np.abs(np.diff(self.samples, prepend=0, append=0)).argmax() / _RATE)

    def wav(self) -> bytes:
        import soundfile

        encoded = io.BytesIO()
        soundfile.write(encoded, self.samples, _RATE, "PCM_16", format="WAV")
        return encoded.getvalue()

    def spectrogram(self) -> list[list[int]]:
        """Columns evenly over its length, of bands evenly in octaves; in dB below the strongest."""
        padded = np.pad(self.samples, _WINDOW // 2)
        middles = ((np.arange(_COLUMNS) + 0.5) * self.samples.size / _COLUMNS).astype(int)
        powers = np.abs(np.fft.rfft(sliding_window_view(padded, _WINDOW)[middles] * np.hanning(_WINDOW))) ** 2
        edges = (np.geomspace(LOWEST_HZ, HIGHEST_HZ, _ROWS + 1) * _WINDOW / _RATE).round().astype(int)
        bands = np.add.reduceat(powers, edges, axis=1)[:, :-1] + 1e-20
        columns: list[list[int]] = (10 * np.log10(bands / bands.max())).round().astype(int).tolist()
        return columns
