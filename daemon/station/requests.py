"""What the station answers to commands. These run in the clients' threads, never in the main loop."""

import time
from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from typing import Any, Protocol, TypeVar

from daemon.capture.listener import Listener
from daemon.common.json_text import Json
from daemon.station.calibrating import Calibrating
from daemon.station.clock import Clock
from daemon.station.control import Reply, Snapshot
from daemon.station.core import Core
from daemon.station.health import Health

T = TypeVar("T")

_PATIENCE_S = 120


class Station(Protocol):
    """As much of the station as commands may reach."""

    core: Core
    clock: Clock
    health: Health
    listener: Listener

    def post(self, task: Callable[[], object]) -> None: ...
    def refresh_health(self) -> object: ...
    def take_reviews(self) -> None: ...
    def begin_calibration(self, level_db: float | None, wait_s: float) -> Calibrating | None: ...


def answer(station: Station, request: Json) -> Iterator[Reply]:
    command = request.get("command")
    if command == "snapshot":
        yield dict(_snapshot(station))
    elif command == "status":
        yield from _in_main_loop(station, station.refresh_health, [])
        yield dict(_snapshot(station))
    elif command in ("flush", "reviewed"):
        yield from _in_main_loop(
            station, station.core.flush if command == "flush" else station.take_reviews, []
        )
        yield {}
    elif command == "calibrate":
        yield from _calibrate(station, request.get("level_db"), request.get("wait_s"))
    else:
        yield {"error": f"the running station does not know '{command}'; restart it after an upgrade"}


def _snapshot(station: Station) -> Snapshot:
    """Reads only what the main loop has finished with, so that a page may ask as often as it likes."""
    core = station.core
    return {
        "now": station.clock.now(),
        "second": core.latest_second,
        "verdicts": list(core.verdicts.values()),
        "alerts": list(core.recorder.raised.values()),
        "health": station.health.latest,
    }


def _in_main_loop(station: Station, task: Callable[[], T], results: list[T]) -> Iterator[Reply]:
    done: SimpleQueue[T] = SimpleQueue()
    station.post(lambda: done.put(task()))
    for _ in range(_PATIENCE_S):
        try:
            results.append(done.get(timeout=1))
            return
        except Empty:
            yield {"progress": "waiting for the station"}
    raise TimeoutError


def _calibrate(station: Station, level_db: Any, wait_s: Any) -> Iterator[Reply]:
    if not (isinstance(wait_s, int | float) and isinstance(level_db, int | float | None)):
        raise ValueError
    began = station.clock.now()
    begun: list[Calibrating | None] = []
    yield from _in_main_loop(station, lambda: station.begin_calibration(level_db, wait_s), begun)
    if (calibrating := begun[0]) is None:
        yield {"error": "another calibration is in progress"}
        return
    try:
        while calibrating.reply is None:
            yield {"progress": station.listener.problem or calibrating.search.progress}
            time.sleep(0.25)
    finally:
        calibrating.abandoned = True
    yield calibrating.reply | {"began": began}
