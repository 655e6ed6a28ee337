"""The heaviest station: every live standard, a microphone correction, weather, storage and MQTT."""

import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from daemon.calibration.metering import Metering
from daemon.calibration.sensitivity import require_sensitivity
from daemon.compliance.catalog import all_standards
from daemon.demo.array import play_around
from daemon.demo.yard import busy_yard, play
from daemon.measuring.locating import Locator
from daemon.measuring.record import Record
from daemon.site.load import Site
from daemon.storage.directions import pack_directions, with_directions
from tests.array_scenes import SQUARE, section
from tests.system.rig import write_site

SCENE_S = 480
WEATHER_EVERY_S = 16
WEATHER = b'{"wind": 3.2, "gust": 6.1, "rain": 0}'
_OPTIONS = {
    "truck-highway": {"distance": "50 ft", "surface": "soft", "speed_limit": "55 mph"},
    "minnesota": {"area": 1},
    "washington": {"source": "C", "receiver": "A"},
    "oregon-ambient-increase": {"ambient_L10": 55, "ambient_L50": 50},
}
_MORE = """
weather: {topic: weather, wind: {key: wind, unit: mph}, gust: {key: gust, unit: mph}, rain: {key: rain}}
limits: [{name: night-leq, metric: LAeq, window: 15 min, hours: 22:00-07:00, max: 50}]
"""


def write_full_site(folder: Path, port: int | None) -> Path:
    frequencies_hz = np.geomspace(10, 20000, 300)
    np.savetxt(
        folder / "curve.txt", np.column_stack([frequencies_hz, np.sin(np.log(frequencies_hz))]), "%.3f"
    )
    uses = [{"use": each.use} | _OPTIONS.get(each.use, {}) for each in all_standards() if each.live]
    microphone = "full_scale_db: 130, calibration_file: curve.txt, meter_type: 1"
    return write_site(
        folder, port, f"{_MORE}standards: {json.dumps(uses)}\n", microphone, "home_assistant: yes"
    )


def write_fullest_site(folder: Path, port: int | None) -> Path:
    """With an array and clips too."""
    path = write_full_site(folder, port)
    path.write_text(path.read_text() + section(device="array") + "events: {clips: yes}\n")
    return path


def located_records(site: Site, start: int) -> Iterator[Record]:
    """The yard's records, with the directions of one minute of sounds from all around, over and over."""
    direction = site.settings.direction
    locator = Locator(48000, direction.geometry.positions_m, direction.arcs, own_clock=True)
    sounds = play_around(np.array(SQUARE), 60, 48000)
    records, first = itertools.tee(yard_records(site, start))
    packed = [
        pack_directions(locator.locate(each, sound[:, 1:]))
        for sound, each in zip(sounds, first, strict=False)
    ]
    return map(with_directions, records, itertools.cycle(packed))


def yard_records(site: Site, start: int) -> Iterator[Record]:
    """A yard with 150 events an hour, all day and all night: one measured scene, over and over."""
    metering = Metering(48000, require_sensitivity(site), None, math.inf)
    scene = list(metering.recording(play(busy_yard(SCENE_S), SCENE_S), 0, frozenset()))
    return (replace(record, start=at) for at, record in zip(itertools.count(start), itertools.cycle(scene)))
