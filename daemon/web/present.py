"""How things stand: from the running station, or else from what it left in the store."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

from daemon.common.errors import InputError, StationError
from daemon.common.localtime import DAY_S, instant
from daemon.pipeline.bodies import (
    AlertBody,
    HealthBody,
    SecondBody,
    VerdictBody,
)
from daemon.pipeline.messages import Messages, worst_of
from daemon.site.load import Site, site_from_texts
from daemon.station.control import ask_snapshot
from daemon.storage.schema import FILE_NAME
from daemon.storage.soundness import decoded
from daemon.storage.store import Store, open_store

_LATE_S = 5  # a second older than this is not live


@dataclass(frozen=True, slots=True)
class Present:
    state: str  # live, starting, calibrating, missing, no_signal, stalled, stopped, analysis or empty
    now: float
    problem: str | None = None
    second: SecondBody | None = None
    verdicts: list[VerdictBody] = field(default_factory=list)
    alerts: list[AlertBody] = field(default_factory=list)
    health: HealthBody | None = None  # only while the station answers


def ask_station(site: Site) -> Present:
    try:
        snapshot = ask_snapshot(site.settings.storage.directory, "snapshot", timeout_s=2)
    except (StationError, OSError) as error:
        return Present("stalled", time.time(), str(error))
    if snapshot is None:
        return Present("stopped", time.time())
    now, second, health = snapshot["now"], snapshot["second"], snapshot["health"]
    state, problem = (health["input"]["state"], health["input"]["problem"]) if health else ("starting", None)
    if state in ("ok", "doubtful") and second is None:
        state = "starting"
    elif state in ("ok", "doubtful") and second:
        late = now - instant(second["end"]) > _LATE_S
        state = "stalled" if late else "no_signal" if second["LAeq"] is None else "live"
    return Present(state, now, problem, second, snapshot["verdicts"], snapshot["alerts"], health)


@dataclass(frozen=True, slots=True)
class Remains:
    """What the store says of a station that does not speak for itself."""

    site: Site  # as the station last read it, since the file may have been edited after that
    analysis: bool = False
    second: SecondBody | None = None
    alerts: list[AlertBody] = field(default_factory=list)
    problem: str | None = None

    def fill(self, present: Present) -> Present:
        present = replace(present, second=present.second or self.second)
        if present.health:
            return present
        state = present.state
        if state == "stopped" and not self.problem:
            state = "empty" if self.second is None else "analysis" if self.analysis else state
        return replace(present, state=state, alerts=self.alerts, problem=present.problem or self.problem)


def read_remains(site: Site) -> Remains:
    directory = site.settings.storage.directory
    try:
        if not (directory / FILE_NAME).exists():
            return Remains(site)
        with open_store(directory) as store:
            for settings in store.settings(math.inf, math.inf):
                with suppress(InputError):
                    site = _site_of(tuple(settings.texts.items()))
            analysis = store.state("data") is not None and store.state("raised") is None
            return Remains(site, analysis, _last_second(store, site), store.raised_alerts())
    except (InputError, StationError, OSError) as error:
        return Remains(site, problem=str(error))


@lru_cache(maxsize=1)
def _site_of(texts: tuple[tuple[str, str], ...]) -> Site:
    if not texts:
        raise InputError("no site file was stored")
    return site_from_texts(dict(texts))


def _last_second(store: Store, site: Site) -> SecondBody | None:
    (start,) = store.connection.execute("SELECT max(start_s) FROM seconds").fetchone()
    record = None if start is None else next(store.records(start, start + 1), None)
    station = site.settings.station
    return None if record is None else Messages(station.id, station.timezone).second(record).body


def stored_verdicts(store: Store) -> list[VerdictBody]:
    """Each rule's worst in the last 24 hours that were judged."""
    (end,) = store.connection.execute("SELECT max(end_s) FROM verdicts WHERE NOT superseded").fetchone()
    # Each hour's worst is enough, and spares reading a verdict on every passing car.
    query = "SELECT body FROM verdicts WHERE end_s > ? AND hour_s NOT NULL AND NOT superseded ORDER BY end_s"
    return worst_of(decoded(body) for (body,) in store.connection.execute(query, ((end or 0) - DAY_S,)))
