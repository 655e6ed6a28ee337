"""Sounds over backgrounds, through the real meter."""

from dataclasses import replace
from itertools import chain, cycle, islice

import numpy as np
import soundfile
from scipy import signal

from daemon.demo.yard_sounds import a_weighted_fast_maximum, a_weighted_rms
from daemon.events.detector import EventDetector
from daemon.measuring.record import record_from_frame
from dsp import Meter
from tests.events.timbres import noise

T0 = 1_800_000_000
RATE = 16_000
FULL_SCALE_DB = 150.0


def records_of(samples, rate, full_scale_db=FULL_SCALE_DB, start=T0):
    meter = Meter(rate, full_scale_db, spectrogram=True)
    frames = meter.process(samples) + meter.flush()
    return [record_from_frame(frame, start + second) for second, frame in enumerate(frames)]


def detect(records, threshold_db=10.0):
    detector = EventDetector(threshold_db)
    events = [event for record in records for event in detector.add(record)] + detector.finish()
    return sorted(events, key=lambda event: event.start)


def scene(sounds, background, duration_s, rate, background_db=45.0):
    """Records of `sounds`, each (start in s, LAFmax, samples), over a looped background of that LAeq."""
    mix = np.resize(background, round(duration_s * rate))
    mix *= 10 ** ((background_db - FULL_SCALE_DB) / 20) / a_weighted_rms(background, rate)
    for at_s, level_db, samples in sounds:
        gain = 10 ** ((level_db - FULL_SCALE_DB) / 20) / a_weighted_fast_maximum(samples, rate)
        part = mix[round(at_s * rate) :][: samples.size]
        part += gain * samples[: part.size]
    return records_of(mix, rate)


def recording(path, rate):
    samples, file_rate = soundfile.read(path, always_2d=True)
    return signal.resample_poly(samples[:, 0] - samples[:, 0].mean(), rate, file_rate)


def over_pink(sounds, duration_s, background_db=45.0):
    return scene(sounds, noise(np.random.default_rng(0), 8, RATE), duration_s, RATE, background_db)


def retimed(*parts):
    """Runs of records, played one after another."""
    return [replace(record, start=T0 + at) for at, record in enumerate(chain(*parts))]


def steady(level_db, duration_s):
    return retimed(islice(cycle(over_pink([], 4, level_db)), duration_s))


def sources(events):
    return [event.source for event in events]
