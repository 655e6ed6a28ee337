"""Time and memory of `noisepost report` on a month: python -m benchmarks.report [SITE.yaml]"""

import itertools
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

HOUR_S = 3600
DAYS = 30


def run(store_site: Path | None = None) -> dict[str, float]:
    with TemporaryDirectory(dir="/var/tmp") as folder:
        if store_site is None:
            # A child's peak memory starts from its parent's, so this process stays small.
            with ProcessPoolExecutor(1, get_context("spawn")) as process:
                store_site = process.submit(fill_month, Path(folder)).result()
        output = Path(folder, "report.html")
        command = [sys.executable, "-m", "daemon", "report", str(store_site), "--output", str(output)]
        began = time.monotonic()
        child = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(child.pid, 0)
        wall_s, child.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(status)
        if child.returncode:
            raise subprocess.CalledProcessError(child.returncode, command)
        return {
            "wall_s": wall_s,
            "cpu_s": usage.ru_utime + usage.ru_stime,
            "peak_rss_mb": usage.ru_maxrss * 1024 / 1e6,
            "report_mb": output.stat().st_size / 1e6,
        }


def fill_month(folder: Path) -> Path:
    """Two hours of the heaviest station go through the real rules, and the second is copied over a month.

    As at a running station, the last 20 minutes' verdicts are not yet stored.
    """
    from benchmarks.full_site import WEATHER_EVERY_S, write_full_site, yard_records
    from daemon.compliance.conditions import Observation
    from daemon.site.load import load_site
    from daemon.storage import writing
    from daemon.storage.journal import Journal
    from daemon.storage.recorder import Recorder
    from daemon.storage.replay import JUDGED_TO

    site = load_site(write_full_site(folder, None))
    start, hours = 1_780_297_200, 24 * DAYS  # a local midnight
    site.settings.storage.directory.mkdir()
    with closing(Journal(site.settings.storage.directory, held=None)) as journal:
        recorder = Recorder(site, journal, posts=False)
        journal.write(writing.note_settings, start, 130, site.texts)
        for record in itertools.islice(yard_records(site, start), 2 * HOUR_S):
            if record.start % WEATHER_EVERY_S == 0:
                recorder.observe(Observation(record.start, record.start + 600, 3.2, 6.1, False))
            recorder.add(record)
        recorder.store_verdicts()
        journal.commit()
        with journal.store.transaction() as connection:
            _repeat_hour(connection, start + HOUR_S, hours - 2, site.settings.station.timezone)
            writing.set_state(connection, JUDGED_TO, start + hours * HOUR_S - 1200)
    return site.path


def _repeat_hour(connection, start: int, copies: int, zone) -> None:
    from daemon.common.json_text import to_json
    from daemon.common.localtime import instant, rfc3339

    span, shifts_s = (start, start + HOUR_S), range(HOUR_S, (copies + 1) * HOUR_S, HOUR_S)
    for query in (
        "INSERT INTO seconds (start_s, flags, levels) SELECT start_s + ?3, flags, levels FROM seconds "
        "WHERE start_s >= ?1 AND start_s < ?2",
        "INSERT INTO weather SELECT at_s + ?3, until_s + ?3, wind_mph, gust_mph, raining FROM weather "
        "WHERE at_s >= ?1 AND at_s < ?2",
    ):
        connection.executemany(query, ((*span, shift_s) for shift_s in shifts_s))
    for table in ("events", "verdicts", "alerts"):
        filed_under = "hour_s" if table == "verdicts" else "NULL"
        query = f"SELECT topic, body, {filed_under} FROM {table} WHERE end_s > ? AND end_s <= ?"
        originals = [(topic, json.loads(body), hour) for topic, body, hour in connection.execute(query, span)]
        for shift_s, (topic, body, hour) in itertools.product(shifts_s, originals):
            times = {key: instant(body[key]) + shift_s for key in ("start", "end", "max_at") if key in body}
            copy = body | {key: rfc3339(at, zone) for key, at in times.items()}
            copy["id"] = f"{body['id']}{shift_s}"
            if "event" in body.get("working", ()):
                copy["working"] = body["working"] | {"event": f"{body['working']['event']}{shift_s}"}
            row = connection.execute(
                f"INSERT INTO {table} (id, topic, start_s, end_s, body) VALUES (?, ?, ?, ?, ?)",
                (copy["id"], topic, times["start"], times["end"], to_json(copy)),
            ).lastrowid
            if hour:
                connection.execute("UPDATE verdicts SET hour_s = ? WHERE rowid = ?", (hour + shift_s, row))


if __name__ == "__main__":
    for name, figure in run(Path(sys.argv[1]) if sys.argv[1:] else None).items():
        print(f"{name:14}{figure:8.1f}")
