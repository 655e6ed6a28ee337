"""Months of the full station, without waiting for them: one stored hour, over and over, sealed each hour."""

import itertools
import re
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from sqlite3 import Connection

from benchmarks.full_site import WEATHER_EVERY_S, write_full_site, yard_records
from daemon.common.localtime import DAY_S, HOUR_S, day_span
from daemon.compliance.conditions import Observation
from daemon.measuring.day_levels import DayTotals
from daemon.pipeline.messages import Messages
from daemon.site.load import Site, load_site
from daemon.storage import writing
from daemon.storage.complaints import add_complaint
from daemon.storage.journal import Journal
from daemon.storage.recorder import Recorder
from daemon.storage.replay import JUDGED_TO
from daemon.storage.store import PRUNED_TO, Store

START = 1_780_297_200  # a local midnight
_MODEL = START + HOUR_S, START + 2 * HOUR_S  # the hour that is repeated
# In a body: the date and hour of a time, or the time that an id begins with.
_DATED = re.compile(r'(?<=")(\d{4}-\d\d-\d\dT\d\d|[0-9a-f]{8}(?=[0-9a-f]{16}"))')


def fill(folder: Path, days: int) -> Path:
    """Returns the site file. Two hours go through the real rules, and the second is repeated.

    As at a running station, old seconds are gone, and the last 20 minutes' verdicts are not yet stored.
    """
    site = load_site(write_full_site(folder, None))
    storage, end = site.settings.storage, START + days * DAY_S
    storage.directory.mkdir()
    _store_two_hours(site)
    pruned_to = end - storage.keep_seconds
    with closing(Store(storage.directory, writable=True)) as store:
        store.connection.execute("PRAGMA synchronous = OFF")
        tables = [_Messages(store.connection, name) for name in ("intervals", "events", "verdicts", "alerts")]
        for hour in range(_MODEL[1], end, HOUR_S):
            with store.transaction() as connection:
                _repeat_rows(connection, hour - _MODEL[0], with_seconds=hour >= pruned_to)
                for table in tables:
                    table.repeat(hour - _MODEL[0])
                _close_day(store, site, hour + HOUR_S)
                store.sealer.seal(hour + HOUR_S)
        for at in range(end - 50_000, START, -days * DAY_S // 12):
            add_complaint(store, at, "It woke me", "benchmark", end)
        with store.transaction() as connection:
            writing.set_state(connection, JUDGED_TO, end - 1200)
            if pruned_to > START:
                rows = connection.execute("DELETE FROM seconds WHERE start_s < ?", (pruned_to,)).rowcount
                detail = {"why": "keep_seconds", "rows": {"seconds": rows}}
                writing.record_change(connection, end, "retention", (START, pruned_to), detail)
                writing.set_state(connection, PRUNED_TO, pruned_to)
            store.sealer.seal(end)
    return site.path


def _store_two_hours(site: Site) -> None:
    with closing(Journal(site.settings.storage.directory, held=None)) as journal:
        recorder = Recorder(site, journal, posts=False)
        journal.write(writing.note_settings, START, 130, site.texts)
        for record in itertools.islice(yard_records(site, START), 2 * HOUR_S):
            if record.start % WEATHER_EVERY_S == 0:
                recorder.observe(Observation(record.start, record.start + 600, 3.2, 6.1, False))
            recorder.add(record)
        recorder.store_verdicts()
        journal.commit()


def _repeat_rows(connection: Connection, shift_s: int, with_seconds: bool) -> None:
    connection.execute(
        "INSERT INTO weather SELECT at_s + ?3, until_s + ?3, wind_mph, gust_mph, raining FROM weather "
        "WHERE at_s >= ?1 AND at_s < ?2",
        (*_MODEL, shift_s),
    )
    if with_seconds:
        connection.execute(
            "INSERT INTO seconds (start_s, flags, levels) SELECT start_s + ?3, flags, levels FROM seconds "
            "WHERE start_s >= ?1 AND start_s < ?2",
            (*_MODEL, shift_s),
        )


class _Messages:
    """One table's rows of the repeated hour."""

    def __init__(self, connection: Connection, table: str) -> None:
        self._connection = connection
        times = ["start_s", "end_s", *["hour_s"] * (table == "verdicts")]
        names = ", ".join(["body", "topic", *times])
        self._insert = f"INSERT INTO {table} (id, {names}) VALUES (?, ?, ?{', ?' * len(times)})"
        query = f"SELECT {names} FROM {table} WHERE end_s > ? AND end_s <= ? ORDER BY rowid"
        self._rows = connection.execute(query, _MODEL).fetchall()
        self._parts = _DATED.split("\n".join(row[0] for row in self._rows))

    def repeat(self, shift_s: int) -> None:
        self._connection.executemany(self._insert, self._moved(shift_s))

    def _moved(self, shift_s: int) -> Iterator[tuple[object, ...]]:
        parts = list(self._parts)
        later = {
            text: f"{datetime.fromisoformat(text) + timedelta(seconds=shift_s):%Y-%m-%dT%H}"
            if "T" in text
            else f"{int(text, 16) + shift_s:08x}"
            for text in set(parts[1::2])
        }
        parts[1::2] = map(later.get, parts[1::2])
        for body, (_, topic, *times) in zip("".join(parts).splitlines(), self._rows, strict=True):
            yield body.partition('"id":"')[2][:24], body, topic, *(at and at + shift_s for at in times)


def _close_day(store: Store, site: Site, now: int) -> None:
    station = site.settings.station
    if (day := day_span(now - 1, station.timezone))[1] == now:
        totals = DayTotals(station.timezone, site.settings.lden)
        totals.add(*day, next(store.messages("interval", *_MODEL, f"interval/{HOUR_S}"))["LAeq"])
        date = datetime.fromtimestamp(day[0], station.timezone).date().isoformat()
        levels_db = {name: round(level_db, 2) for name, level_db in totals.levels(day).items()}
        fields = {"date": date, **levels_db, "coverage": 1, "flags": []}
        writing.add_message(store.connection, Messages.unique(station).build("day", *day, fields))
