"""A year at a busy yard with clips, on the default keys: what does the store still hold?

The full station stores one hour. That hour's rows are then added again for each hour of the year, with an
empty clip of the real size for each event, and the real retention runs each day. The card's size is made up.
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

from benchmarks.full_site import SCENE_S, write_full_site, yard_records
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.compliance.conditions import Observation
from daemon.demo.yard import busy_yard, play
from daemon.pipeline.messages import event_from
from daemon.site.load import Site, load_site
from daemon.station.core import Core
from daemon.storage import retention
from daemon.storage.clips import ClipRecorder
from daemon.storage.evidence import Evidence
from daemon.storage.journal import Journal
from daemon.storage.schema import columns
from daemon.storage.store import CLIPS, Store

START = 1_800_000_000 // DAY_S * DAY_S
SYSTEM_BYTES = 4e9  # of the card
_TABLES = {"seconds": "start_s + 1", "weather": "at_s + 1"} | dict.fromkeys(
    ("intervals", "events", "verdicts"), "end_s"
)


def run(folder: Path, days: int = 365, cards_gb: tuple[int, ...] = (128, 32)) -> dict[str, float]:
    logging.disable(logging.WARNING)
    (folder := folder / "year").mkdir()
    site = load_site(write_full_site(folder, None))
    clip_bytes = store_first_hour(site)
    figures = {"clip_mb": clip_bytes / 1e6}
    for card_gb in cards_gb:
        card = folder / "card"
        shutil.copytree(site.settings.storage.directory, card)
        with closing(Store(card, writable=True)) as store:
            found = _year(site, store, days, card_gb * 1e9, clip_bytes)
        figures |= {f"{card_gb}_gb_{name}": value for name, value in found.items()}
        shutil.rmtree(card)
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
        for record in itertools.islice(yard_records(site, START), HOUR_S):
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
    held_bytes, alert_day, slowest_s, warned_first = 0, math.nan, 0.0, True

    def disk_usage(_: Path) -> SimpleNamespace:
        return SimpleNamespace(
            total=card_bytes,
            free=card_bytes - SYSTEM_BYTES - retention.stored_bytes(store.directory, held_bytes),
        )

    # A day's deleting is done in one round here, where a station has 144.
    with patch("shutil.disk_usage", disk_usage), patch.object(retention, "_MOST_STEPS", 10**6):
        for day in range(days):
            with store.transaction():
                for hour in range(max(1, day * 24), day * 24 + 24):
                    _add_hour(connection, hour * HOUR_S)
            query = "SELECT id FROM events WHERE end_s > ?"
            for (event_id,) in connection.execute(query, (START + day * DAY_S,)):
                with (clips / f"{event_id}.flac").open("wb") as clip:
                    held_bytes += clip.truncate(clip_bytes)
            began = time.process_time()
            this = retention.Round(store, site.settings.storage, evidence, START + (day + 1) * DAY_S)
            this.age()
            if this.shortage(False) and math.isnan(alert_day):
                alert_day = day + 1
                warned_first = not store.one("SELECT 1 FROM changes WHERE instr(detail, 'quota')")
            this.fit()
            held_bytes, slowest_s = this.clip_bytes, max(slowest_s, time.process_time() - began)
    end = START + days * DAY_S
    whole_days = [
        day
        for day in range(days)
        if sum(clip.at // DAY_S == START // DAY_S + day for clip in this.clips) > 3000
    ]
    return {
        "alert_on_day": alert_day,
        "alert_came_first": warned_first,
        "days_of_seconds": store.one("SELECT count(*) FROM seconds") / DAY_S,
        "days_of_events": (end - store.one("SELECT min(end_s) FROM events")) / DAY_S,
        "days_of_all_clips": len(whole_days),
        "days_of_key_clips": (end - this.clips[0].at) / DAY_S,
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
