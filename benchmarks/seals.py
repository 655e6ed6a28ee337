"""What sealing costs a station, and how long a month takes to verify, to hand over and to back up."""

import logging
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import islice
from multiprocessing import get_context
from pathlib import Path
from queue import SimpleQueue
from tempfile import mkdtemp

import psutil

from benchmarks.full_site import WEATHER, WEATHER_EVERY_S, write_full_site, yard_records
from benchmarks.report import fill_month, keep_totals
from daemon.common.localtime import HOUR_S
from daemon.evidence.station import verify_store
from daemon.site.load import Site, load_site
from daemon.station.core import Core
from daemon.storage.backup import back_up, restore
from daemon.storage.journal import Journal
from daemon.storage.store import open_store
from tests.system.rig import Broker, wait_for

_TURN_S = 60
_CARD = 20e6  # bytes a second
_START = 1_780_297_200


class _Station:
    def __init__(self, folder: Path, stack: ExitStack, sealed: bool) -> None:
        broker = Broker(folder).start()
        stack.callback(broker.stop)
        self.site, self.now, self.inbox = (
            load_site(write_full_site(folder, broker.port)),
            _START,
            SimpleQueue(),
        )
        self.site.settings.storage.directory.mkdir()
        journal = stack.enter_context(closing(Journal(self.site.settings.storage.directory, sealed=sealed)))
        if not sealed:
            journal.change = lambda work, alive: journal.commit()
        self.core = stack.enter_context(closing(Core(self.site, journal, self.inbox.put, lambda: self.now)))
        self.core.note_settings(130)
        wait_for(lambda: self.core.publisher.link.client, "the broker")
        self.cpu_s = self.written = 0

    def hear(self, records) -> None:
        process = psutil.Process()
        began, written = time.thread_time(), process.io_counters().write_bytes
        for record in records:
            self.now = record.start + 1
            if record.start % WEATHER_EVERY_S == 0:
                self.core.publisher.weather.receive(WEATHER, False)
            self.core.add(record)
            while not self.inbox.empty():
                self.inbox.get()()
        self.cpu_s += time.thread_time() - began
        self.written += process.io_counters().write_bytes - written


def sealing(folder: Path, hours: int) -> dict[str, float]:
    """Two stations take turns at the same minute of records. One of them seals."""
    logging.disable(logging.WARNING)
    with ExitStack() as stack:
        plain, sealed = (_Station(Path(mkdtemp(dir=folder)), stack, is_sealed) for is_sealed in (False, True))
        records = yard_records(plain.site, _START)
        for turn in range(hours * HOUR_S // _TURN_S):
            minute = list(islice(records, _TURN_S))
            for station in (plain, sealed)[:: 1 if turn % 2 else -1]:
                station.hear(minute)
        seal_bytes = sealed.core.journal.store.one("SELECT sum(length(body)) FROM seals")
    return {
        "unsealed_ms_a_second": plain.cpu_s / hours / HOUR_S * 1000,
        "sealing_ms_a_second": (sealed.cpu_s - plain.cpu_s) / hours / HOUR_S * 1000,
        "more_written_percent": (sealed.written / plain.written - 1) * 100,
        "seals_kb_a_day": seal_bytes / 1000 / hours * 24,
    }


def checking(folder: Path) -> dict[str, float]:
    site_file, figures = fill_month(Path(mkdtemp(dir=folder))), {}
    site, bundle = load_site(site_file), folder / "bundle.zip"
    keep_totals(site_file)

    def timed(name, *words):
        child = subprocess.Popen(
            [sys.executable, "-m", "daemon", *map(str, words)], stdout=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode, figures[name] = status, usage.ru_utime + usage.ru_stime
        assert not status, words

    timed("verify_month_s", "verify", site_file)
    timed("report_month_s", "report", site_file, "--output", folder / "report.html")
    timed(
        "evidence_day_s",
        "evidence",
        site_file,
        "--from",
        "2026-06-10",
        "--to",
        "2026-06-10",
        "--output",
        bundle,
    )
    timed("verify_bundle_day_s", "verify", bundle)
    return figures | {"bundle_day_mb": bundle.stat().st_size / 1e6} | _backing_up(site, folder / "backup.zip")


def _backing_up(site: Site, target: Path) -> dict[str, float]:
    """At a card's pace, while another process commits ten times a second. The copy must verify."""
    context, directory = get_context("spawn"), site.settings.storage.directory
    stop, commits = context.Event(), context.Value("i")
    writer = context.Process(target=_keep_writing, args=(directory, stop, commits))
    writer.start()
    try:
        wait_for(lambda: commits.value, "the first commit", 60)
        began = time.monotonic()
        size = back_up(
            site, target, lambda done, _: time.sleep(max(0, began + done / _CARD - time.monotonic()))
        )
        took_s = time.monotonic() - began
    finally:
        stop.set()
        writer.join()
    shutil.rmtree(directory)
    restore(site, target, False, lambda *_: None)
    with open_store(directory) as store:
        assert verify_store(store).holds and not writer.exitcode
    return {"backup_mb": size / 1e6, "backup_wall_s": took_s, "commits_meanwhile": commits.value}


def _keep_writing(directory: Path, stop, commits) -> None:
    with closing(Journal(directory)) as journal:
        end = int(journal.store.span()[1])
        (last,) = journal.store.records(end - 1, end)
        while not stop.wait(0.1):
            journal.add_record(replace(last, start=end + commits.value))
            assert journal.commit(), journal.failure
            commits.value += 1


def run(folder: Path, hours: int = 6) -> dict[str, float]:
    return sealing(folder, hours) | checking(folder)
