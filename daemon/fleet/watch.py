"""Tells people what the stations cannot: that one has fallen silent. It also passes on their alerts."""

import json
import logging
import time
from collections import Counter
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Literal

from daemon.common.formats import decibels, printable
from daemon.compliance.verdict import STATION, Verdict
from daemon.fleet.arrivals import Arrival
from daemon.fleet.database import Database, stamp, unstamp
from daemon.fleet.settings import FleetSettings
from daemon.fleet.standing import WORST_FIRST, standings, zone_of
from daemon.notices.notice import Notice
from daemon.notices.notifier import Notifier
from daemon.pipeline.messages import Messages
from daemon.site.notify import Recipient

log = logging.getLogger(__name__)

_IN_A_SUMMARY = 20


class Watch:
    """The collector that changes a row tells of it, before the commit, so that no notice is lost."""

    def __init__(self, settings: FleetSettings, folder: Path) -> None:
        self._settings = settings
        self._notifier = Notifier(folder)
        self._notifier.follow(settings.notify)
        self._is_deaf = self._has_told = False
        self._since = time.monotonic()  # when it last began or ceased to be deaf

    def pass_on(self, arrival: Arrival, trouble: str | None) -> None:
        """A revised alert is about the past."""
        if trouble:
            self.tell(arrival.station, "seals", "raised", trouble)
        if arrival.kind == "alert" and arrival.revision is None:
            self._notifier.tell(json.loads(arrival.text), arrival.station)

    def note_own(self, problem: str | None) -> None:
        """While the collector has a problem, and for a while after, no station is blamed for its silence."""
        if self._is_deaf != bool(problem):
            self._is_deaf, self._since = bool(problem), time.monotonic()
        if problem and self._has_lasted and not self._has_told:
            self._has_told = True
            self.tell(self._settings.name, "collector", "raised", f"no message is being stored: {problem}")
        elif self._has_told and not problem:
            self._has_told = False
            self.tell(self._settings.name, "collector", "cleared", "messages are being stored again")

    def look(self, database: Database, now: float, *, summarises: bool) -> None:
        with database.alone():
            back = "UPDATE stations SET silent_time = NULL WHERE heard_time > silent_time RETURNING station"
            for (station,) in database.run(back):
                self.tell(station, "silent", "cleared", "the station is heard again")
            if self._has_lasted and not self._is_deaf:
                self._find_silent(database, now)
        if summarises:
            self._notifier.send_summaries(now, self._settings.timezone, partial(self._summary, database, now))

    def tell(self, station: str, fault: str, state: Literal["raised", "cleared"], text: str) -> None:
        log.log(logging.WARNING if state == "raised" else logging.INFO, "%s: %s", station, text)
        now = int(time.time())
        finding = Verdict(
            STATION, fault, "exceeded" if state == "raised" else "within", None, None, "", now, now
        )
        self._notifier.tell(
            Messages(station, self._settings.timezone).alert(state, text, finding).body, station
        )

    def close(self) -> None:
        self._notifier.close()

    @property
    def _has_lasted(self) -> bool:
        return time.monotonic() - self._since > self._settings.silent_after

    def _find_silent(self, database: Database, now: float) -> None:
        silent = (
            "UPDATE stations SET silent_time = heard_time WHERE silent_time IS NULL AND heard_time < ? "
            "RETURNING station, heard_time, utc_offset_s"
        )
        for station, heard, offset_s in database.run(
            silent, stamp(max(0, now - self._settings.silent_after))
        ):
            last = datetime.fromtimestamp(unstamp(heard), zone_of(offset_s, self._settings.timezone, now))
            text = f"the station is silent: nothing has come from it since {last:%Y-%m-%d %H:%M}"
            self.tell(station, "silent", "raised", text)

    def _summary(
        self, database: Database, now: float, recipient: Recipient, start: float, end: float
    ) -> Notice:
        stations = standings(database, self._settings, now)
        counts = Counter(each.state for each in stations)
        lines = [
            ", ".join(f"{counts[state]} {state}" for state in WORST_FIRST if counts[state]) or "No stations"
        ]
        for each in stations[:_IN_A_SUMMARY]:
            night = f"LAeq {decibels(each.night.laeq_db)} dB" if each.night else "not measured"
            lines.append(f"{each.station}: {each.state}; last night {night}")
        day = datetime.fromtimestamp(end, self._settings.timezone)
        title = printable(f"{self._settings.name}, summary of {day:%Y-%m-%d}")
        return Notice(title, "\n".join(lines), "warning" if counts["ok"] < len(stations) else "success")
