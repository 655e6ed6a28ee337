"""Hears a technician's claps, and works out how the array is turned."""

import time
from collections import deque
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from statistics import median

import numpy as np

from daemon.capture.listener import Listener
from daemon.common.errors import StationError
from daemon.measuring.record import record_from_frame
from daemon.site.direction import Direction
from daemon.site.load import Site
from daemon.station.array import Array
from daemon.station.control import ask
from dsp import Meter
from dsp.direction.geometry import bearing_of, degrees_apart, towards

_POLL_S = 0.2
_QUIET_S = 15
_CLAP_DB = 5.0  # over the seconds before, so that the clap is the strongest sound of its own
_SHARP_DB = 3.0  # LAFmax over LAeq
_AGREE_DEG = 10


@dataclass(frozen=True, slots=True)
class Heard:
    """One second. The levels need only be right against each other."""

    laeq_db: float
    laf_max_db: float
    bearing_deg: float | None


def claps(site: Site, wait_s: float) -> Generator[float | None, None, None]:
    """The bearing of each clap, as the running station hears it, or else through the inputs themselves."""
    deadline = time.monotonic() + wait_s
    running = ask(site.settings.storage.directory, "snapshot") is not None
    before_db: deque[float] = deque(maxlen=_QUIET_S)
    for heard in _from_station(site, deadline) if running else _from_inputs(site, deadline):
        is_sharp = heard.laf_max_db >= heard.laeq_db + _SHARP_DB
        if before_db and is_sharp and heard.laeq_db >= median(before_db) + _CLAP_DB:
            yield heard.bearing_deg
        else:
            before_db.append(heard.laeq_db)


def agreed_bearing(bearings_deg: list[float]) -> float | None:
    """The mean of the claps that agree, if most of them do. Another sound may have been taken for a clap."""
    groups = (
        [each for each in bearings_deg if degrees_apart(each, one) <= _AGREE_DEG] for one in bearings_deg
    )
    largest = max(groups, key=len, default=[])
    return (
        bearing_of(np.sum([towards(each) for each in largest], axis=0))
        if 2 * len(largest) > len(bearings_deg)
        else None
    )


def turned(direction: Direction, clockwise_deg: float) -> dict[int, list[float]]:
    """Each channel's position, after the array is turned about the origin."""
    east, north = towards(90 + clockwise_deg), towards(clockwise_deg)
    return {
        channel: [*(position[0] * east + position[1] * north)[:2].tolist(), *position[2:]]
        for channel, position in direction.microphones.items()
    }


def _from_station(site: Site, deadline: float) -> Iterator[Heard]:
    last_id = None
    while time.monotonic() < deadline:
        snapshot = ask(site.settings.storage.directory, "snapshot")
        if snapshot is None:
            raise StationError("the station has stopped")
        for alert in snapshot["alerts"]:
            if alert["standard"] == "station" and alert["metric"] in ("input", "array", "array_channel"):
                raise StationError(alert["text"])
        second = snapshot["second"]
        if second and second["id"] != last_id and second["LAeq"] is not None:
            last_id = second["id"]
            yield Heard(second["LAeq"], second["LAFmax"], second.get("bearing_deg"))
        time.sleep(_POLL_S)


def _from_inputs(site: Site, deadline: float) -> Iterator[Heard]:
    settings = site.settings
    meter, array = Meter(settings.input.sample_rate, 120), Array(settings)
    listener = Listener(settings.input, lambda: 0, lambda: None, array=settings.array_input)
    try:
        while time.monotonic() < deadline:
            problems = [listener.problem, *array.faults(listener.array_cause).values()]
            if problem := next(filter(None, problems), None):
                raise StationError(problem)
            while listener.seconds:
                second = listener.seconds.popleft()
                record = array.locate(record_from_frame(meter.measure(second.samples), second.start), second)
                if record.levels_db:
                    yield Heard(record.levels_db["LAeq"], record.levels_db["LAFmax"], record.bearing_deg)
            time.sleep(_POLL_S)
    finally:
        listener.stop()
