"""What sealing costs a station, and how long a month takes to verify and to hand over."""

import logging
import time
from contextlib import ExitStack, closing
from itertools import islice
from pathlib import Path
from queue import SimpleQueue
from tempfile import mkdtemp

import psutil

from benchmarks.full_site import WEATHER, WEATHER_EVERY_S, write_full_site, yard_records
from benchmarks.report import fill_month
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.evidence.bundle import verify_bundle
from daemon.evidence.station import verify_store
from daemon.reports.bundle import write_bundle
from daemon.reports.report import write_report
from daemon.site.load import load_site
from daemon.station.core import Core
from daemon.storage.journal import Journal
from daemon.storage.store import open_store
from tests.system.rig import Broker, wait_for

_TURN_S = 60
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
    site, figures = load_site(fill_month(Path(mkdtemp(dir=folder)))), {}
    directory, bundle = site.settings.storage.directory, folder / "bundle.zip"

    def timed(name, work, *arguments):
        began = time.process_time()
        result = work(*arguments)
        figures[name] = time.process_time() - began
        return result

    with open_store(directory) as store:
        start, end = store.span()
        assert timed("verify_month_s", verify_store, store).holds
    timed("report_month_s", write_report, directory, site, start, end, folder / "report.html")
    timed("evidence_day_s", write_bundle, site, start, start + DAY_S, bundle, "benchmark")
    assert timed("verify_bundle_day_s", verify_bundle, bundle).verification.holds
    return figures | {"bundle_day_mb": bundle.stat().st_size / 1e6}


def run(folder: Path, hours: int = 6) -> dict[str, float]:
    return sealing(folder, hours) | checking(folder)
