"""CPU time of the meter beside pyoctaveband 2.0.0: 48 kHz, one thread, blocks of one second.

Run it with `python -m benchmarks.meter`. Both give A, C and Z levels, four detectors, peaks, 100 ms traces,
33 one-third octaves and 11 octaves, from sixth-order bands. Only the meter also looks for tones.
"""

import os

# BLAS reads this when numpy is first imported.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import time
from collections.abc import Callable

import numpy as np
from pyoctaveband import OctaveFilterBank, TimeWeighting, WeightingFilter

from dsp import Meter, Response
from dsp.frame import Floats

RATE_HZ = 48_000
FULL_SCALE_DB = 120.0
ROUNDS = 15
SECONDS_PER_ROUND = 8
# Long enough for the SLOW detector's state to reach the denormal numbers, were it left to decay.
SILENCE_BEFORE_S = 720

MICROPHONE = Response([10, 20, 50, 1000, 5000, 10_000, 20_000], [-5, -1.5, 0, 0, 1, 3, -2])

Measure = Callable[[Floats], object]


class Peer:
    """The meter's work on pyoctaveband's streaming classes, at their default filter order."""

    def __init__(self) -> None:
        self.weightings = [WeightingFilter(RATE_HZ, curve, stateful=True) for curve in "ACZ"]
        self.detectors = [TimeWeighting(RATE_HZ, mode) for mode in ("fast", "slow", "fast", "slow")]
        # Its streaming mode does not allow resampling.
        self.banks = [
            OctaveFilterBank(RATE_HZ, fraction, limits=limits, stateful=True, resample=False)
            for fraction, limits in ((3, [12.5, 20_000]), (1, [16, 16_000]))
        ]

    def filter(self, block: Floats) -> tuple[list[Floats], list[object]]:
        """The weighted signals and the band levels, with no detector, peak or trace."""
        weighted = [weighting.filter(block) for weighting in self.weightings]
        return weighted, [bank.filter(block, detrend=False)[0] for bank in self.banks]

    def measure(self, block: Floats) -> object:
        (a, c, z), bands = self.filter(block)
        traces = [each.process(signal) for each, signal in zip(self.detectors, (a, a, c, c), strict=True)]
        squares = [(signal * signal).reshape(10, -1) for signal in (a, c, z)]
        return (
            bands,
            [each.mean(axis=1) for each in squares],
            [each.reshape(10, -1).max(axis=1) for each in (*traces, *squares[1:])],
            traces[0].min(),
            np.abs(block).max() >= 1,
        )


def run() -> dict[str, float]:
    """Milliseconds of CPU per second of audio, as medians of rounds in which the contenders take turns.

    `meter_silence_ms` is with the correction on, so it compares with `meter_corrected_ms`.
    """
    noise = list(np.random.default_rng(1).normal(0, 0.05, (SECONDS_PER_ROUND, RATE_HZ)))
    silence = [np.zeros(RATE_HZ)] * SECONDS_PER_ROUND
    cases: dict[str, tuple[Measure, list[Floats]]] = {
        "meter_ms": (Meter(RATE_HZ, FULL_SCALE_DB).process, noise),
        "meter_corrected_ms": (_corrected().process, noise),
        "meter_silence_ms": (_fallen_silent(noise[0]).process, silence),
        "peer_ms": (Peer().measure, noise),
        "peer_filtering_ms": (Peer().filter, noise),
    }
    for measure, blocks in cases.values():
        measure(blocks[0])
    rounds = [{name: _cpu_ms(*case) for name, case in cases.items()} for _ in range(ROUNDS)]
    return {name: statistics.median(each[name] for each in rounds) for name in cases}


def peer_filtering_ms(rounds: int = ROUNDS) -> float:
    """For other benchmarks to hold their own figures against."""
    noise = list(np.random.default_rng(1).normal(0, 0.05, (SECONDS_PER_ROUND, RATE_HZ)))
    peer = Peer()
    return statistics.median(_cpu_ms(peer.filter, noise) for _ in range(rounds))


def _cpu_ms(measure: Measure, blocks: list[Floats]) -> float:
    started = time.process_time()
    for block in blocks:
        measure(block)
    return 1000 * (time.process_time() - started) / len(blocks)


def _corrected() -> Meter:
    return Meter(RATE_HZ, FULL_SCALE_DB, response=MICROPHONE)


def _fallen_silent(sound: Floats) -> Meter:
    meter = _corrected()
    meter.process(sound)
    for _ in range(SILENCE_BEFORE_S):
        meter.process(np.zeros(RATE_HZ))
    return meter


if __name__ == "__main__":
    figures = run()
    for name, figure in figures.items():
        print(f"{name:20}{figure:8.2f}")
    plain, corrected = (figures["peer_ms"] / figures[name] for name in ("meter_ms", "meter_corrected_ms"))
    print(f"{plain:.1f} times cheaper than the peer, and {corrected:.1f} times with a microphone correction")
