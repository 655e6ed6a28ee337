import numpy as np

from dsp import Meter

RATE = 48_000
FULL_SCALE_DB = 120.0


def tone(hz, level_db, seconds, rate=RATE, phase=0.0):
    amplitude = np.sqrt(2) * 10 ** ((level_db - FULL_SCALE_DB) / 20)
    return amplitude * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate)) / rate + phase)


def noise(level_db, seconds, rate=RATE, seed=1):
    return np.random.default_rng(seed).normal(
        0, 10 ** ((level_db - FULL_SCALE_DB) / 20), round(seconds * rate)
    )


def silence(seconds, rate=RATE):
    return np.zeros(round(seconds * rate))


def frames_of(samples, rate=RATE, **options):
    meter = Meter(rate, FULL_SCALE_DB, **options)
    return meter.process(samples) + meter.flush()


def numbers(frame):
    """Every level in a frame."""
    tenths = frame.tenths
    traces = (tenths.laeq_db, tenths.laf_max_db, tenths.las_max_db, tenths.lc_peak_db, tenths.lz_peak_db)
    levels = list(frame.levels_db.values())
    return np.concatenate([levels, frame.laf_db, *traces, frame.third_octave_db, frame.octave_db])
