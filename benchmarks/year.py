"""A year at a busy yard with clips, on the default keys: what does the store still hold?

The full station, with an array, stores one hour. That hour's rows are then added again for each hour of the
year. Each event gets an empty clip as large as the real allowance lets it be, and the real retention runs
every five days. The card's size is made up.
"""

import itertools
import logging
import math
import shutil
import sqlite3
import time
from contextlib import closing
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

from benchmarks.full_site import SCENE_S, located_records, write_fullest_site
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.conditions import Observation
from daemon.demo.yard import busy_yard, play
from daemon.pipeline.messages import event_from
from daemon.site.load import Site, load_site
from daemon.station.core import Core
from daemon.storage import retention
from daemon.storage.clip_forms import Allowance
from daemon.storage.clip_records import note_clip
from daemon.storage.clips import ClipRecorder
from daemon.storage.evidence import Evidence
from daemon.storage.journal import Journal
from daemon.storage.schema import columns
from daemon.storage.store import CLIPS, Store

START = 1_800_000_000 // DAY_S * DAY_S
SYSTEM_BYTES = 4e9  # of the card
_ROUND_DAYS = 5
_TABLES = {"seconds": "start_s + 1", "weather": "at_s + 1"} | dict.fromkeys(
    ("intervals", "events", "verdicts", "alerts"), "end_s"
)


def run(folder: Path, days: int = 365, card_gb: int = 32) -> dict[str, float]:
    logging.disable(logging.WARNING)
    (folder := folder / "year").mkdir()
    site = load_site(write_fullest_site(folder, None))
    clip_bytes = store_first_hour(site)
    with closing(Store(site.settings.storage.directory, writable=True)) as store:
        figures = {"whole_clip_mb": clip_bytes / 1e6} | _year(site, store, days, card_gb * 1e9, clip_bytes)
    shutil.rmtree(folder)
    return figures


def store_first_hour(site: Site) -> int:
    """Returns the mean size of a clip."""
    directory, now = site.settings.storage.directory, START
    directory.mkdir()
    clips = ClipRecorder(directory / CLIPS, 48000, 3, 3)
    sound = play(busy_yard(SCENE_S), SCENE_S)
    with closing(Journal(directory)) as journal:
        core = Core(site, journal, lambda task: None, lambda: now)
        core.note_settings(130)
        for record in itertools.islice(located_records(site, START), HOUR_S):
            now = record.start + 1
            if record.start % 16 == 0:
                core.recorder.observe(Observation(record.start, record.start + 600, 3.2, 6.1, False))
            results = core.add(record)
            if (samples := next(sound, None)) is not None:
                clips.add_audio(record.start, samples, core.recorder.pipeline.detector.pending_since)
                for event in (each for each in results if each.body["type"] == "event"):
                    clips.add_event(event_from(event.body))
        core.finish()
        core.close()
    sizes = [clip.stat().st_size for clip in (directory / CLIPS).iterdir()]
    shutil.rmtree(directory / CLIPS)
    return sum(sizes) // len(sizes)


def _year(site: Site, store: Store, days: int, card_bytes: float, clip_bytes: int) -> dict[str, float]:
    connection, evidence, clips = store.connection, Evidence(), store.directory / CLIPS
    connection.execute("PRAGMA synchronous = OFF")
    clips.mkdir()
    for table, end in _TABLES.items():
        connection.execute(
            f"CREATE TEMP TABLE first_{table} AS SELECT * FROM {table} WHERE {end} <= {START + HOUR_S}"
        )
    held_bytes, alert_day, slowest_s = 0, math.nan, 0.0

    def disk_usage(_: Path) -> SimpleNamespace:
        return SimpleNamespace(
            total=card_bytes,
            free=card_bytes - SYSTEM_BYTES - retention.stored_bytes(store.directory, held_bytes),
        )

    allowance, heard_to, wholes = Allowance(site.settings.events.clip_allowance), START, 0
    # Days of deleting are done in one round here, where a station has 144 a day.
    with patch("shutil.disk_usage", disk_usage), patch.object(retention, "_MOST_STEPS", 10**6):
        for day in range(days):
            with store.transaction():
                for hour in range(max(1, day * 24), day * 24 + 24):
                    _add_hour(connection, hour * HOUR_S)
                query = "SELECT id, end_s, body ->> 'LAFmax' FROM events WHERE end_s > ? ORDER BY end_s"
                for event_id, end, max_db in connection.execute(query, (START + day * DAY_S,)).fetchall():
                    while heard_to < end:
                        heard_to += 1
                        allowance.pass_second()
                    if form := allowance.form_for(max_db):
                        with (clip := clips / f"{event_id}.flac").open("wb") as file:
                            allowance.spend(size := file.truncate(min(clip_bytes, form.most_bytes)))
                        note_clip(connection, clip, "0" * 64)
                        held_bytes, wholes = held_bytes + size, wholes + (size == clip_bytes)
            if (day + 1) % _ROUND_DAYS and day + 1 < days:
                continue
            began = time.process_time()
            this = retention.Round(store, site.settings.storage, evidence, START + (day + 1) * DAY_S)
            this.age()
            if this.shortage(False) and math.isnan(alert_day):
                alert_day = day + 1
            this.fit()
            retention_quota = retention.quota_bytes(site.settings.storage)
            held_bytes, slowest_s = this.clip_bytes, max(slowest_s, time.process_time() - began)
    end = START + days * DAY_S
    recent = store.one("SELECT count(*) FROM events WHERE start_s >= ?", this.clips[0].at)
    return {
        "alert_on_day": alert_day,
        "deletions_for_quota": store.one("SELECT count(*) FROM changes WHERE instr(detail, 'quota')"),
        "days_of_seconds": store.one("SELECT count(*) FROM seconds") / DAY_S,
        "days_of_events": (end - store.one("SELECT min(end_s) FROM events")) / DAY_S,
        "days_of_clips": (end - this.clips[0].at) / DAY_S,
        "clips_an_event": len(this.clips) / recent,
        "whole_clips_a_day": wholes / days,
        "quota_gb": retention_quota / 1e9,
        "database_gb": store.path.stat().st_size / 1e9,
        "clips_gb": held_bytes / 1e9,
        "slowest_round_s": slowest_s,
    }


def _add_hour(connection: sqlite3.Connection, shift_s: int) -> None:
    for table in _TABLES:
        names = columns(connection, table)
        moved = {name: f"{name} + {shift_s}" for name in ("start_s", "end_s", "hour_s", "at_s", "until_s")}
        moved["id"] = f"printf('%08x', CAST(start_s AS INTEGER) + {shift_s}) || substr(id, 9)"
        shown = ", ".join(moved.get(name, name) for name in names)
        connection.execute(
            f"INSERT OR IGNORE INTO {table} ({', '.join(names)}) SELECT {shown} FROM first_{table}"
        )
