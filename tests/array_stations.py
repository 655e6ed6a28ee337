"""Scenes as a station's records: the first microphone measures, and all of them locate."""

from daemon.measuring.locating import Locator
from daemon.measuring.record import record_from_frame
from dsp import Meter, Sector
from tests.array_scenes import FULL_SCALE_DB
from tests.records import at

NOON = at("12:00")
SECTORS = {"yard": Sector(240, 300), "north": Sector(330, 30)}


def located(scene, sound, sectors=SECTORS, *, microphone=None, rate=None):
    """`microphone` is the samples of a separate measuring microphone, at `rate`."""
    array, rate = scene.samples(sound), rate or scene.rate
    meter = Meter(rate, FULL_SCALE_DB)
    locator = Locator(scene.rate, scene.positions, sectors, own_clock=microphone is not None)
    frames = meter.process(array[:, 0] if microphone is None else microphone) + meter.flush()
    for index, frame in enumerate(frames):
        samples = array[index * scene.rate : (index + 1) * scene.rate]
        yield locator.locate(record_from_frame(frame, NOON + index), samples)
