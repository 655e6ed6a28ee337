"""How well an array places simulated sound, where it fails, and what it and labels add to the meter's CPU.

Each scene is played from 24 random bearings, each time through other unmatched microphones. The sector is
60 degrees wide, around the source.
"""

import statistics
import time
from collections.abc import Callable

import numpy as np
from scipy.signal import resample_poly

from daemon.demo.array import play_around
from daemon.events.detector import EventDetector
from daemon.measuring.locating import Locator
from daemon.measuring.record import record_from_frame
from dsp import DirectionFinder, Meter, Sector
from dsp.direction.geometry import degrees_apart
from dsp.frame import Floats
from tests.array_scenes import ARRAYS, FULL_SCALE_DB, SQUARE, Scene, circle

TRIALS = 24
ROUNDS = 15
YARD_S = 240
SOURCE_DB = 60

Sound = Callable[[Scene, float], Floats]  # from the scene and the sector's bearing


def _source(scene: Scene, bearing_deg: float, **more: object) -> Floats:
    return scene.source(scene.noise(), SOURCE_DB, bearing_deg, ground=0.8, **more)


def _beside(louder_db: float, apart_deg: float, **band: float) -> Sound:
    return lambda scene, at: (
        scene.source(scene.noise(**band), SOURCE_DB, at, ground=0.8)
        + scene.source(scene.noise(**band), SOURCE_DB + louder_db, at + apart_deg, ground=0.8)
    )


def _tone(frequency_hz: float) -> Sound:
    return lambda scene, at: scene.source(scene.tone(frequency_hz), SOURCE_DB, at)


# A source of SOURCE_DB is in the sector.
PRESENT: dict[str, Sound] = {
    "alone": _source,
    "beside": _beside(6, 90),
    "impact": lambda scene, at: scene.source(scene.impact(scene.random.random(), 0.005), SOURCE_DB, at),
    "beside_low": _beside(6, 90, low_hz=300, high_hz=1000),
    "beside_45_deg": _beside(6, 45),
    "beside_12_db": _beside(12, 90),
    "rumble": lambda scene, at: scene.source(scene.noise(slope=3), SOURCE_DB, at),
    "in_wind": lambda scene, at: _source(scene, at) + scene.gusts(SOURCE_DB + 10, at + 60),
    "with_echo": lambda scene, at: _source(scene, at, wall=(at + 150, -3, 10)),
    "tone_1_khz": _tone(1010),
    "tone_3_khz": _tone(3010),
    "tone_4_khz": _tone(4010),
    "tone_6_khz": _tone(6010),
}
# Sound of SOURCE_DB is heard, but no source is in the sector.
ABSENT: dict[str, Sound] = {
    "diffuse": lambda scene, at: scene.diffuse(SOURCE_DB),
    "wind": lambda scene, at: scene.gusts(SOURCE_DB, at),
    "aircraft_60_deg": lambda scene, at: _source(scene, at, up_deg=60, distance_m=500),
    "aircraft_30_deg": lambda scene, at: _source(scene, at, up_deg=30, distance_m=500),
    "either_side": lambda scene, at: (_source(scene, at - 45) + _source(scene, at + 45)) / np.sqrt(2),
    "echo": lambda scene, at: _source(scene, at + 150, wall=(at, -3, 10)),
    "tone_elsewhere": lambda scene, at: _tone(scene.random.uniform(300, 7000))(scene, at + 90),
    "tone_and_echo": lambda scene, at: scene.source(
        scene.tone(scene.random.uniform(300, 3000)), SOURCE_DB, at + 60, wall=(at - 60, -3, 10)
    ),
}


def run() -> dict[str, float]:
    """`_db` is the sector's LAeq less SOURCE_DB, and `_deg` the largest error of a bearing in it."""
    figures = _cpu() | _budget(16000) | _budget(48000)
    for name, positions in ARRAYS.items():
        rate = 16000 if name == "square" else 48000
        scenes = PRESENT | ABSENT if name == "square" else dict(list(PRESENT.items())[:3])
        for kind, sound in scenes.items():
            level_db, error_deg = _trials(Scene(positions, rate), sound)
            figures[f"{name}_{kind}_db"] = level_db
            if kind in PRESENT:
                figures[f"{name}_{kind}_deg"] = error_deg
    figures["five_tone_6_khz_db"] = _trials(Scene(circle(5, 0.04)), PRESENT["tone_6_khz"])[0]
    return figures


def _trials(scene: Scene, sound: Sound) -> tuple[float, float]:
    finder = DirectionFinder(scene.rate, scene.positions)
    energies, errors_deg = [], []
    for bearing_deg in scene.random.uniform(0, 360, TRIALS):
        heard = scene.unmatched(sound(scene, bearing_deg) + scene.diffuse(SOURCE_DB - 10))
        directions = finder.measure(scene.samples(heard))
        sector = Sector(bearing_deg - 30, bearing_deg + 30)
        energies.append(directions.share(sector) * directions.band_energies.sum())
        inside = [each.bearings_deg[0] for each in directions.arrivals if sector.holds(each)]
        errors_deg += [degrees_apart(each, bearing_deg) for each in inside[:1]]
    with np.errstate(divide="ignore"):
        return FULL_SCALE_DB + 10 * np.log10(np.mean(energies)) - SOURCE_DB, max(errors_deg, default=np.nan)


def _cpu() -> dict[str, float]:
    """Milliseconds for each second, of which a third have no source, a third one, and a third two."""
    meter = Meter(48000, FULL_SCALE_DB)
    mono = Scene(rate=48000).samples(Scene(rate=48000).diffuse(SOURCE_DB))[:, 0].copy()
    record = record_from_frame(meter.measure(mono), 0)
    cases: dict[str, list[Callable[[], object]]] = {"meter_ms": [lambda: meter.measure(mono)] * 3}
    for positions, rate in ((SQUARE, 16000), (SQUARE, 48000), (ARRAYS["eight"], 48000)):
        scene = Scene(positions, rate)
        locator = Locator(rate, scene.positions, {"yard": Sector(240, 300)})
        sounds = (0, PRESENT["alone"](scene, 270), PRESENT["beside"](scene, 270))
        blocks = [
            scene.samples(scene.unmatched(each + scene.diffuse(50))).astype(np.float32) for each in sounds
        ]
        cases[f"{len(positions)}_at_{rate // 1000}_khz_ms"] = [
            lambda locator=locator, block=block: locator.locate(record, block) for block in blocks
        ]
    rounds = [{name: _cpu_ms(calls) for name, calls in cases.items()} for _ in range(ROUNDS)]
    return {name: statistics.median(each[name] for each in rounds) for name in cases}


def _budget(array_rate: int) -> dict[str, float]:
    """Milliseconds that labels and four microphones add to a second of the demo's yard, metered at 48 kHz.

    A plain station and a full one take each second in turn, so that a busy machine slows them alike.
    """
    plain, full = (Meter(48000, FULL_SCALE_DB, spectrogram=each) for each in (False, True))
    finding, labelling = EventDetector(), EventDetector()
    locator = Locator(array_rate, Scene(SQUARE).positions, {"yard": Sector(240, 300)})
    costs_s = []
    for second, block in enumerate(play_around(locator.finder.geometry.positions_m, YARD_S, 48000)):
        mono = block[:, 0].copy()
        array = resample_poly(block[:, 1:], array_rate, 48000).astype(np.float32, order="C")
        marks = [time.process_time()]
        frame = plain.measure(mono)
        marks.append(time.process_time())
        finding.add(record_from_frame(frame, second))
        marks.append(time.process_time())
        labelling.add(locator.locate(record_from_frame(full.measure(mono), second), array))
        costs_s.append(np.diff([*marks, time.process_time()]))
    meter_ms, finding_ms, full_ms = 1000 * np.mean(costs_s[1:], axis=0)
    added_ms, name = full_ms - meter_ms - finding_ms, f"labels_and_4_at_{array_rate // 1000}_khz"
    return {f"{name}_ms": added_ms, f"{name}_meters": added_ms / meter_ms}


def _cpu_ms(calls: list[Callable[[], object]]) -> float:
    started = time.process_time()
    for call in calls:
        call()
    return 1000 * (time.process_time() - started) / len(calls)
