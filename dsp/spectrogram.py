"""How a sound changes within a second: the detail that tells a bark from a blow. No level rests on it."""

import numpy as np

from dsp.frame import (
    BIN_HZ,
    BINS,
    ENVELOPE_PER_S,
    SPECTRA_PER_S,
    SPECTRUM_STEP_DB,
    Floats,
    Singles,
    Spectrogram,
)
from dsp.samples import FLOOR_ENERGY
from dsp.short_spectra import ShortSpectra


class Spectrograph:
    """Windows of 50 ms, each ending 25 ms after the one before."""

    def __init__(self, sample_rate: int) -> None:
        self.size = round(sample_rate / BIN_HZ)
        self._spectra = ShortSpectra(self.size, BINS)

    def __call__(self, earlier: Singles, samples: Singles, envelope: Floats) -> Spectrogram:
        """`earlier` is one window of what came before the samples."""
        joined = np.concatenate([earlier, samples])
        scale = max(max(float(joined.max()), -float(joined.min())) ** 2, FLOOR_ENERGY)
        count = envelope.size * SPECTRA_PER_S // ENVELOPE_PER_S
        power = self._spectra(joined, np.arange(1, count + 1) * samples.size // count, scale) + np.float32(
            1e-24
        )
        highest = float(power.max())
        steps_down = np.log10(power / highest) * (-10 / SPECTRUM_STEP_DB) + 0.5
        return Spectrogram(steps_down.clip(0, 255).astype(np.uint8), highest * scale, envelope)
