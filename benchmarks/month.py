"""Thirty days of records, faster than real time, through the real rules, store and broker.

The station has an array, and keeps clips. It begins with what such a yard leaves of their allowance.

The store is left in the folder for the benchmarks that need a full one.
"""

import gc
import logging
import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from tempfile import TemporaryFile

import numpy as np
import psutil

from benchmarks.full_site import (
    SCENE_S,
    WEATHER,
    WEATHER_EVERY_S,
    located_records,
    write_full_site,
    write_fullest_site,
)
from daemon.common.localtime import DAY_S
from daemon.demo.yard import busy_yard, play
from daemon.pipeline.messages import event_from
from daemon.site.load import load_site
from daemon.station.clip_recorder import clip_recorder
from daemon.station.core import Core
from daemon.storage.clip_records import stored_clips
from daemon.storage.journal import Journal
from daemon.storage.retention import stored_bytes
from tests.system.rig import Broker, wait_for


@contextmanager
def _scene(folder: Path) -> Iterator[Callable[[int], np.ndarray]]:
    """Each second's sound is read from a file, so that the scene does not count as memory."""
    with TemporaryFile(dir=folder) as file:
        for samples in play(busy_yard(SCENE_S), SCENE_S):
            size = file.write(samples.astype(np.float32).tobytes())
        file.flush()
        yield lambda second: np.frombuffer(os.pread(file.fileno(), size, second % SCENE_S * size), np.float32)


def run(folder: Path, days: float = 30) -> dict[str, float]:
    logging.disable(logging.WARNING)
    process, inbox = psutil.Process(), SimpleQueue()
    with ExitStack() as stack:
        broker = Broker(folder).start()
        stack.callback(broker.stop)
        site = load_site(write_fullest_site(folder, broker.port))
        directory = site.settings.storage.directory
        shutil.rmtree(directory, ignore_errors=True)
        directory.mkdir()
        now = int(time.time() - days * DAY_S)
        records = located_records(site, now)
        sound = stack.enter_context(_scene(folder))
        journal = stack.enter_context(closing(Journal(directory)))
        core = stack.enter_context(closing(Core(site, journal, inbox.put, lambda: now)))
        core.note_settings(130)
        clips = clip_recorder(site, journal)
        clips.allowance.spend(round(2.6 * site.settings.events.clip_allowance))
        wait_for(lambda: core.publisher.link.client, "the broker")
        gc.freeze()
        written, memory_mb, resident_mb = process.io_counters().write_bytes, [], []
        for second, record in zip(range(1, round(days * DAY_S) + 1), records, strict=False):
            now = record.start + 1
            if second % WEATHER_EVERY_S == 0:
                core.publisher.weather.receive(WEATHER, False)
            results = core.add(record)
            clips.add_audio(record.start, sound(second - 1), core.recorder.pipeline.detector.pending_since)
            for event in (each for each in results if each.body["type"] == "event"):
                clips.add_event(event_from(event.body))
            while not inbox.empty():
                inbox.get()()
            # In real time the network keeps up. Here a backlog would count as writes, or as memory.
            while results and core.outbox_depth():
                with suppress(Empty):
                    inbox.get(timeout=0.002)()
                core.publisher.send_outbox()
            while second % 60 == 0 and (client := core.publisher.link.client) and client.want_write():
                time.sleep(0.001)
            if second % 3600 == 0:
                memory_mb.append(process.memory_full_info().pss / 1e6)
                resident_mb.append(process.memory_info().rss / 1e6)
            if second % DAY_S == 0:
                so_far_mb = (process.io_counters().write_bytes - written) / 1e6
                progress = f"RSS {resident_mb[-1]:.1f} MB, {so_far_mb:.0f} MB written"
                print(f"day {second // DAY_S}: {progress}", file=sys.stderr)
        core.finish()
        waiting = core.outbox_depth()
        events = journal.store.connection.execute("SELECT count(*) FROM events").fetchone()[0]
    write_full_site(folder, broker.port)  # the benchmarks that go on from this store have no array
    return {
        "days": days,
        "events_a_day": events / days,
        "pss_day_3_mb": max(memory_mb[:72][-24:]),
        "pss_last_day_mb": max(memory_mb[-24:]),
        "rss_day_3_mb": max(resident_mb[:72][-24:]),
        "rss_last_day_mb": max(resident_mb[-24:]),
        "written_mb_a_day": (process.io_counters().write_bytes - written) / 1e6 / days,
        "clips_an_event": len(stored_clips(directory)) / events,
        "growth_mb_a_day": stored_bytes(directory) / 1e6 / days,
        "left_in_outbox": waiting,
    }
