"""The sound level meter."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from dsp.frame import Floats, Frame, Tenths
from dsp.response import Response
from dsp.tones import find_tones

F1, F2, F3, F4 = 20.598997, 107.65265, 737.86223, 12194.217


class _Filter:
    def __init__(self, sections: Floats) -> None:
        self.sections = sections
        self.state = np.zeros((len(sections), 2))

    def __call__(self, samples: Floats) -> Floats:
        output, self.state = signal.sosfilt(self.sections, samples, zi=self.state)
        return output


def _weighting(high_pass_hz: list[float], rate: int) -> Floats:
    poles = np.exp(-2 * np.pi * np.array([*high_pass_hz, F4, F4]) / rate)
    sections = signal.zpk2sos([1.0] * len(high_pass_hz) + [-0.13, 0.0], poles, 1.0)
    sections[0, :3] /= abs(signal.sosfreqz(sections, [1000.0], fs=rate)[1][0])
    return sections


class Meter:
    """Turns mono samples into one frame a second. A level is `full_scale_db + 20 log10(rms)`."""

    def __init__(
        self,
        sample_rate: int,
        full_scale_db: float,
        *,
        response: Response | None = None,
        reference_hz: float = 1000.0,
    ) -> None:
        if not 16_000 <= sample_rate <= 192_000:
            raise ValueError(f"the sample rate must be from 16000 to 192000 Hz, not {sample_rate}")
        if not math.isfinite(full_scale_db):
            raise ValueError("full_scale_db must be finite")
        self.sample_rate = rate = sample_rate
        self.full_scale_db = full_scale_db
        self._taps = np.ones(1)
        if response:
            gains_db = response.gain_db(reference_hz) - response.gain_db(np.fft.rfftfreq(65536, 1 / rate))
            cepstrum = np.fft.irfft(gains_db * math.log(10) / 20)[:32768]
            cepstrum[1:] *= 2
            self._taps = np.fft.irfft(np.exp(np.fft.rfft(cepstrum, 65536)))[:16384]
        self._z = _Filter(signal.butter(2, 2.0, "high", fs=rate, output="sos"))
        self._a = _Filter(_weighting([F1, F1, F2, F3], rate))
        self._c = _Filter(_weighting([F1, F1], rate))
        self._bands: list[tuple[int, int, _Filter]] = []
        for index in range(33):
            edges = 1000 * 10 ** ((index - 19 + np.array([-0.49, 0.49])) / 10)
            if edges[1] < rate * 0.49:
                stage = min(8, max(0, int(math.log2(rate * 0.2 / edges[1]))))
                sections = signal.butter(4, edges, "band", fs=rate / 2**stage, output="sos")
                self._bands.append((index, stage, _Filter(sections)))
        self._halvers = [_Filter(signal.ellip(6, 0.005, 80, 0.22, output="sos")) for _ in range(8)]
        self.reset()

    def reset(self) -> None:
        for each in (self._z, self._a, self._c, *self._halvers, *(band[2] for band in self._bands)):
            each.state[:] = 0
        self._pending = np.zeros(0)
        self._history = np.zeros(self._taps.size - 1)
        self._detectors: dict[str, float] = {}
        self._count = 0
        self._offset: float | None = None

    def process(self, samples: ArrayLike) -> list[Frame]:
        joined = np.concatenate([self._pending, _checked(samples)])
        whole = joined.size - joined.size % self.sample_rate
        self._pending = joined[whole:]
        return [self.measure(second) for second in joined[:whole].reshape(-1, self.sample_rate)]

    def flush(self) -> list[Frame]:
        rest, self._pending = self._pending, np.zeros(0)
        return [self.measure(rest)] if rest.size else []

    def measure(self, block: ArrayLike) -> Frame:
        raw = _checked(block)
        if self._offset is None:
            self._offset = float(raw.mean())
            self._filter(raw[::-1] - self._offset)
        a, c, z, bands = self._filter(raw - self._offset)
        tenth = self.sample_rate / 10
        whole = abs(raw.size - self.sample_rate) <= 0.02 * self.sample_rate
        starts = np.arange(10) * raw.size // 10 if whole else np.arange(0, raw.size - 0.9, tenth).astype(int)
        ends = np.append(starts[1:], raw.size)
        a, c, z = a * a, c * c, z * z
        laeq = np.add.reduceat(a, starts) / (ends - starts)
        lceq = np.add.reduceat(c, starts) / (ends - starts)
        af, as_ = self._detect("AF", a, 0.125, laeq), self._detect("AS", a, 1.0, laeq)
        cf, cs = self._detect("CF", c, 0.125, lceq), self._detect("CS", c, 1.0, lceq)
        energies = {
            "LAeq": a.mean(), "LCeq": c.mean(), "LZeq": z.mean(), "LAFmax": af.max(), "LAFmin": af.min(),
            "LASmax": as_.max(), "LCFmax": cf.max(), "LCSmax": cs.max(), "LCpeak": c.max(), "LZpeak": z.max(),
        }  # fmt: skip
        maxima = (self._level(np.maximum.reduceat(trace, starts)) for trace in (af, as_, c, z))
        return Frame(
            duration_s=raw.size / self.sample_rate,
            levels_db={name: float(self._level(energy)) for name, energy in energies.items()},
            laf_db=self._level(af[ends - 1]),
            tenths=Tenths(self._level(laeq), *maxima),
            third_octave_db=self._level(bands),
            octave_db=self._level(bands.reshape(11, 3).sum(axis=1)),
            tones=find_tones(raw - self._offset, self.sample_rate, self.full_scale_db),
            overload=bool(np.abs(raw).max() >= 0.9999),
            stuck=bool(raw.min() == raw.max()),
        )

    def _filter(self, samples: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        joined = np.concatenate([self._history, samples])
        self._history = joined[samples.size :]
        corrected = signal.fftconvolve(joined, self._taps, "valid")
        corrected[::7] += 1e-20
        stages = [self._z(corrected)]
        for stage, halver in enumerate(self._halvers):
            phase = -(-self._count // 2**stage) % 2
            stages.append(halver(stages[-1])[phase::2] if stages[-1].size else stages[-1])
        self._count += samples.size
        bands = np.full(33, np.nan)
        for index, stage, band in self._bands:
            bands[index] = np.mean(band(stages[stage]) ** 2) if stages[stage].size else 0.0
        return self._a(corrected), self._c(corrected), stages[0], bands

    def _detect(self, name: str, squares: Floats, time_constant_s: float, tenths: Floats) -> Floats:
        decay = math.exp(-1 / (time_constant_s * self.sample_rate))
        before = self._detectors.get(name, float(np.median(tenths)))
        trace, _ = signal.lfilter([1 - decay], [1, -decay], squares, zi=[before * decay])
        self._detectors[name] = trace[-1]
        return np.asarray(trace)

    def _level(self, energy: ArrayLike) -> Floats:
        return np.asarray(self.full_scale_db + 10 * np.log10(np.maximum(energy, 1e-20)))


def _checked(samples: ArrayLike) -> Floats:
    array = np.asarray(samples, dtype=np.float64)
    if array.ndim != 1 or not np.isfinite(array).all():
        raise ValueError("samples must be one channel of finite numbers")
    return array
