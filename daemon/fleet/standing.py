"""How each station stands now."""

import json
from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from typing import Literal, get_args

from daemon.common.errors import InputError
from daemon.common.formats import printable
from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S, rfc3339
from daemon.compliance.verdict import STATION
from daemon.fleet.database import Database, stamp, unstamp
from daemon.fleet.levels import Night, last_night, nights
from daemon.fleet.settings import FleetSettings

State = Literal["silent", "exceeded", "fault", "suspected", "ok"]

WORST_FIRST: tuple[State, ...] = get_args(State)
_SEAL_NOTES_SHOWN_S = 30 * DAY_S


@dataclass(frozen=True, slots=True)
class OpenAlert:
    state: State
    text: str
    since: str


@dataclass(frozen=True, slots=True)
class Standing:
    station: str
    heard: float
    is_silent: bool
    alerts: list[OpenAlert]
    night: Night | None
    health: Json | None  # as the station sent it, so any field may be missing
    set_aside: int

    @property
    def state(self) -> State:
        states: list[State] = [alert.state for alert in self.alerts]
        return "silent" if self.is_silent else min(states, key=WORST_FIRST.index, default="ok")


def zone_of(utc_offset_s: int, fleet_zone: tzinfo, now: float) -> tzinfo:
    """A message has only an offset. If it is that of the fleet's zone, the zone tells of clock changes."""
    offset = timedelta(seconds=utc_offset_s)
    return fleet_zone if datetime.fromtimestamp(now, fleet_zone).utcoffset() == offset else timezone(offset)


def standings(database: Database, settings: FleetSettings, now: float) -> list[Standing]:
    """Worst first, and then the loudest night first."""
    rows = database.run("SELECT station, heard_time, offline_time, utc_offset_s FROM stations")
    zones = {station: zone_of(offset_s, settings.timezone, now) for station, _, _, offset_s in rows}
    spans = {zone: last_night(now, zone, settings.night) for zone in set(zones.values())}
    night = nights(database, {station: spans[zone] for station, zone in zones.items()})
    health, alerts = _health_and_alerts(database)
    set_aside: dict[str, int] = dict(database.run("SELECT station, messages FROM set_aside_counts"))
    notes = "SELECT station, text, noted_time FROM seal_notes WHERE is_first AND noted_time > ? ORDER BY 3"
    for station, text, noted in database.run(notes, stamp(now - _SEAL_NOTES_SHOWN_S)):
        since = rfc3339(unstamp(noted), zones.get(station, settings.timezone))
        alerts[station].append(OpenAlert("fault", text, since))
    found = []
    for station, heard, offline, _ in rows:
        is_offline = offline is not None and offline >= heard
        is_silent = is_offline or now - unstamp(heard) > settings.silent_after
        found.append(
            Standing(
                station, unstamp(heard), is_silent, alerts[station], night.get(station),
                health.get(station), set_aside.get(station, 0),
            )
        )  # fmt: skip
    return sorted(found, key=_rank)


def take_off(database: Database, station: str) -> None:
    """It is back on the list as soon as it sends anything."""
    if not database.run("DELETE FROM stations WHERE station = ? RETURNING 1", printable(station)):
        raise InputError(f"--retire: no station on the page is called '{printable(station)}'")


def _rank(each: Standing) -> tuple[int, float, str]:
    return WORST_FIRST.index(each.state), -each.night.laeq_db if each.night else 0, each.station


def _health_and_alerts(database: Database) -> tuple[dict[str, Json], defaultdict[str, list[OpenAlert]]]:
    """Health lists the raised alerts, even those from before the collector began. Later alerts amend it."""
    health: dict[str, Json] = {}
    raised: dict[tuple[str, str], OpenAlert] = {}
    for station, text in database.run("SELECT station, body FROM latest WHERE type = 'health'"):
        health[station] = body = json.loads(text)
        for alert in body["alerts"] if isinstance(body.get("alerts"), list) else ():
            if isinstance(alert, dict):
                raised[station, f"{alert.get('standard')}/{alert.get('metric')}"] = _open(alert, "since")
    later = (
        "SELECT a.station, a.name, a.body FROM latest a "
        "LEFT JOIN latest h ON h.station = a.station AND h.type = 'health' WHERE a.type = 'alert' "
        "AND (h.station IS NULL OR a.end_time > h.end_time OR a.received_time >= h.received_time)"
    )
    for station, rule, text in database.run(later):
        raised.pop((station, rule), None)
        if (body := json.loads(text))["state"] == "raised":
            raised[station, rule] = _open(body, "end")
    alerts = defaultdict[str, list[OpenAlert]](list)
    for (station, _), alert in sorted(raised.items(), key=lambda item: WORST_FIRST.index(item[1].state)):
        alerts[station].append(alert)
    return health, alerts


def _open(alert: Json, since: str) -> OpenAlert:
    state: State = "suspected" if alert.get("certainty") == "suspected" else "exceeded"
    text, time = (printable(str(alert.get(key, ""))[:1000]) for key in ("text", since))
    return OpenAlert("fault" if alert.get("standard") == STATION else state, text, time)
