"""Stations that hear invented levels. The real pipeline makes their messages."""

import json
import math
import random
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from zoneinfo import ZoneInfo

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from daemon import __version__
from daemon.common.decibels import energy_average
from daemon.common.json_text import to_json
from daemon.common.localtime import DAY_S, HOUR_S, rfc3339, weekday_and_minute
from daemon.common.zones import system_zone
from daemon.demo.broker import HOST
from daemon.fleet.arrivals import read
from daemon.fleet.engines import connect
from daemon.fleet.settings import Fleet, load_fleet
from daemon.fleet.storing import store
from daemon.measuring.record import Origin, Record
from daemon.pipeline.bodies import AlertBody
from daemon.pipeline.messages import Message, Messages
from daemon.pipeline.pipeline import Pipeline
from daemon.site.load import site_from_texts

_STEP_S = 600
_HISTORY_S = DAY_S + 10 * HOUR_S  # always holds a whole night
_PLACES = (
    "yard-east", "school", "quarry-road", "hospital", "market", "harbour", "ring-road", "park", "depot",
    "old-town", "stadium", "mill-lane",
)  # fmt: skip
_SITE = """
station: {{id: {name}, timezone: {zone}}}
microphone: {{meter_type: 1}}
intervals: [10 min, 1 h]
limits: [{{name: neighbourhood, metric: LAeq, window: 1 h, max: 65}}]
"""


class Invented:
    """Of each twelve, the first is too loud, and the third falls silent."""

    def __init__(self, number: int, zone: ZoneInfo) -> None:
        round_, place = divmod(number, len(_PLACES))
        self.name = _PLACES[place] + (f"-{round_ + 1}" if round_ else "")
        self.falls_silent = place == 2
        self._chance = random.Random(number)
        self._daytime_db = 76 if place == 0 else self._chance.uniform(46, 60)
        site = site_from_texts({"/site.yaml": _SITE.format(name=self.name, zone=json.dumps(zone.key))})
        self._messages = Messages.unique(site.settings.station)
        self._pipeline = Pipeline(site, site.context(Origin(_STEP_S, has_events=False)), self._messages)
        self._began = time.time()
        self._heard_to = int(self._began - _HISTORY_S) // HOUR_S * HOUR_S
        self._raised: AlertBody | None = None

    def hear_until(self, now: float) -> Iterator[Message]:
        while self._heard_to + _STEP_S <= now:
            for message in self._pipeline.add(self._record(self._heard_to)):
                if message.body["type"] == "alert":
                    self._raised = message.body if message.body["state"] == "raised" else None
                yield message
            self._heard_to += _STEP_S

    def health(self, now: int) -> Message:
        calibrated = int(self._began) - 20 * DAY_S
        at, due = (rfc3339(calibrated + days * DAY_S, self._messages.zone) for days in (0, 90))
        alerts = [
            {
                "standard": each["standard"],
                "metric": each["metric"],
                "text": each["text"],
                "since": each["end"],
            }
            for each in filter(None, [self._raised])
        ]
        fields = {
            "version": __version__,
            "uptime_s": int(now - self._began + _HISTORY_S),
            "input": {"state": "ok", "device": "invented levels", "sample_rate": 48000, "problem": None},
            "gaps": {"count": 0, "seconds": 0},
            "clock": {"synchronised": True, "ahead_of_system_s": 0},
            "calibration": {
                "basis": "field", "full_scale_db": 130, "at": at, "age_days": 20, "due": due,
                "overdue": False,
            },
            "broker": {"connected": True, "problem": None},
            "outbox_depth": 0,
            "weather": None,
            "disk": {"free_bytes": 2**34, "stored_bytes": 2**30, "quota_bytes": 2**33, "problem": None},
            "cpu_percent": round(self._chance.uniform(8, 12), 1),
            "temperature_c": round(self._chance.uniform(41, 47), 1),
            "alerts": alerts,
        }  # fmt: skip
        return self._messages.build("health", now, now, fields)

    def _record(self, start: int) -> Record:
        """The nights are 8 dB quieter than the afternoons."""
        minute = weekday_and_minute(start, self._messages.zone)[1]
        usual_db = self._daytime_db - 4 - 4 * math.cos(2 * math.pi * (minute - 180) / 1440)
        usual_db += self._chance.gauss(0, 1)
        laf_db = tuple(round(usual_db + self._chance.gauss(0, 2), 2) for _ in range(20))
        levels_db = {"LAeq": round(energy_average(laf_db), 2), "LAFmax": max(laf_db), "LAFmin": min(laf_db)}
        return Record(start, _STEP_S, levels_db, laf_db)


def _health_every_s(stations: int) -> int:
    """Far more often than a real station, so that silence shows while somebody is watching."""
    return 3 + stations // 20


def write_fleet(folder: Path, port: int, stations: int) -> Fleet:
    path = folder / "fleet.yaml"
    path.write_text(
        f"name: Demo city\ntimezone: {json.dumps(system_zone().key)}\nmqtt: {{host: {HOST}, port: {port}}}\n"
        f"silent_after: {5 * _health_every_s(stations)} s\n"
    )
    return load_fleet(path)


def store_history(fleet: Fleet, stations: Sequence[Invented]) -> None:
    """All but the last hour, which goes through the broker."""
    now = time.time()
    with closing(connect(fleet)) as database:
        database.migrate()
        for station in stations:
            heard = (
                read(f"{station.name}/{message.topic}", to_json(message.body).encode(), False, now)
                for message in station.hear_until(now - HOUR_S)
            )
            store(database, list(filter(None, heard)), lambda *_: None)


@contextmanager
def publishing(port: int, stations: Sequence[Invented], is_heard: Callable[[], bool]) -> Iterator[None]:
    client, stopping = Client(CallbackAPIVersion.VERSION2), threading.Event()

    def publish() -> None:
        talking = stations
        while not is_heard() and not stopping.wait(0.1):
            pass
        while not stopping.is_set():
            now = int(time.time())
            for station in talking:
                for message in (*station.hear_until(now), station.health(now)):
                    client.publish(f"noisepost/{station.name}/{message.topic}", to_json(message.body), qos=1)
            talking = [station for station in stations if not station.falls_silent]
            stopping.wait(_health_every_s(len(stations)))

    client.connect(HOST, port)
    client.loop_start()
    threading.Thread(target=publish, name="stations", daemon=True).start()
    try:
        yield
    finally:
        stopping.set()
        client.disconnect()
