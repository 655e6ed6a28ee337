"""The CPU time of each view of the page, on a year of the full station.

One stored hour is added again for each hour of the year. Seconds are added for the last three days only,
since no view reads those of a long span.
"""

import logging
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from benchmarks.full_site import write_full_site
from benchmarks.year import START, store_first_hour
from daemon.common.json_text import to_json
from daemon.common.localtime import DAY_S, HOUR_S, day_span, rfc3339
from daemon.site.load import Site, load_site
from daemon.storage import writing
from daemon.storage.replay import JUDGED_TO
from daemon.storage.schema import columns
from daemon.storage.store import Store
from daemon.web.app import station_app

_DAYS_OF_SECONDS = 3
_ENDS = {
    "seconds": "start_s + 1",
    "weather": "at_s + 1",
    "intervals": "end_s",
    "events": "end_s",
    "verdicts": "end_s",
}


def run(folder: Path, days: int = 365) -> dict[str, float]:
    logging.disable(logging.WARNING)
    (folder := folder / "page").mkdir()
    site = load_site(write_full_site(folder, None))
    store_first_hour(site)
    with closing(Store(site.settings.storage.directory, writable=True)) as store:
        _repeat(store.connection, days)
        _add_days(store.connection, site, days)
        writing.set_state(store.connection, JUDGED_TO, START + days * DAY_S)
    return time_views(site, START + days * DAY_S)


def time_views(site: Site, end: int) -> dict[str, float]:
    def last(length_s: int) -> str:
        return f"/data/history?from=@{end - length_s}&to=@{end}"

    views = {
        "now": (
            "/",
            *(
                f"/data/{name}"
                for name in ("now", "words", "nights", "verdicts", "events", "levels?span=hour")
            ),
        ),
        "now_day_chart": ("/data/levels?span=day",),
        **{f"history_{hours}_h": (last(hours * HOUR_S),) for hours in (1, 2, 8, 24)},
        **{f"history_{days}_d": (last(days * DAY_S),) for days in (2, 7, 30, 60, 365)},
        "calendar": ("/calendar", "/data/weeks"),
        **{
            f"episodes_{hours}_h": (last(hours * HOUR_S).replace("history", "findings"),)
            for hours in (1, 8, 24)
        },
        "review": ("/data/queue", "/data/findings"),
    }
    station_app(site).test_client().get(last(60))  # imports are not a view's cost
    figures = {}
    for name, addresses in views.items():
        client, began = station_app(site).test_client(), time.process_time()
        for address in addresses:
            answer = client.get(address)
            assert answer.status_code == 200 and not answer.text.startswith('{"problem"'), answer.text
        figures[f"{name}_cpu_s"] = time.process_time() - began
    return figures


def _repeat(connection: sqlite3.Connection, days: int) -> None:
    connection.execute("PRAGMA synchronous = OFF")
    for table, end in _ENDS.items():
        connection.execute(
            f"CREATE TEMP TABLE first_{table} AS SELECT * FROM {table} WHERE {end} <= {START + HOUR_S}"
        )
        connection.execute(f"DELETE FROM {table}")
    times = ", ".join(
        f"'$.{key}', strftime('%Y-%m-%dT%H:%M:%f+00:00', json_extract(body, '$.{key}'), ?1 || ' seconds')"
        for key in ("start", "end", "max_at")
    )
    moved = {name: f"{name} + ?1" for name in ("start_s", "end_s", "hour_s", "at_s", "until_s")}
    moved["id"] = "printf('%08x', CAST(start_s AS INTEGER) + ?1) || substr(id, 9)"
    moved["body"] = f"json_replace(body, '$.id', {moved['id']}, {times})"
    for hour in range(days * 24):
        for table in _ENDS:
            if table != "seconds" or hour >= (days - _DAYS_OF_SECONDS) * 24:
                names = columns(connection, table)
                shown = ", ".join(moved.get(name, name) for name in names)
                query = f"INSERT INTO {table} ({', '.join(names)}) SELECT {shown} FROM first_{table}"
                connection.execute(query, (hour * HOUR_S,))


def _add_days(connection: sqlite3.Connection, site: Site, days: int) -> None:
    zone = site.settings.station.timezone
    for start, end in sorted({day_span(START + day * DAY_S, zone) for day in range(1, days - 1)}):
        body = {
            "schema": 1, "type": "day", "id": f"{start:x}", "station": site.settings.station.id,
            "start": rfc3339(start, zone), "end": rfc3339(end, zone), "date": rfc3339(start, zone)[:10],
            "coverage": 1, "flags": [],
            **dict.fromkeys(("LAeq", "Ldn", "Lday", "Lnight", "Lden", "CNEL"), 76),
        }  # fmt: skip
        query = "INSERT INTO days (id, topic, start_s, end_s, body) VALUES (?, 'day', ?, ?, ?)"
        connection.execute(query, (body["id"], start, end, to_json(body)))
