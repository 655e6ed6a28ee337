"""This machine's clock is not ours to set, so the station is given one that is."""

import time
from types import SimpleNamespace

import numpy as np
import pytest

from daemon.capture.cutter import Second
from daemon.site.load import load_site
from daemon.station.clock import Clock
from daemon.station.station import Station
from tests.records import STATION, at

RATE = 16000
SOUND = 0.01 * np.sin(2 * np.pi * np.arange(RATE) / 16)
SITE = "input: {sample_rate: 16000}\nmicrophone: {full_scale_db: 120}\nintervals: [10 s]\n"


class Site:
    """Monotonic time passes only as sound is heard."""

    def __init__(self, folder, monkeypatch):
        self.path = folder / "site.yaml"
        self.path.write_text(STATION + SITE)
        self.uptime_s, self.boot, self.synchronised = 0.0, at("12:00"), True
        ticking = SimpleNamespace(monotonic=lambda: self.uptime_s, time=lambda: self.boot + self.uptime_s)
        monkeypatch.setattr("daemon.station.clock.time", ticking)
        monkeypatch.setattr("daemon.station.watch.time", ticking)
        monkeypatch.setattr("daemon.station.clock.kernel_is_synchronised", lambda: self.synchronised)
        self.start()

    def start(self):
        self.station = Station(load_site(self.path), lambda *_: SimpleNamespace(stop=lambda: None))
        return self

    def stop(self):
        self.station.stop()
        self.station.run()
        return self

    def hear(self, seconds):
        for _ in range(seconds):
            self.station.clock.refresh()
            self.station.listener.seconds.append(Second(round(self.station.clock.now()), SOUND))
            self.uptime_s += 1
            self.station.listener._heard_at = self.station.listener._cut_at = time.monotonic()
            self.station.measure_waiting()
            self.station.do_chores()
        self.station.core.commit()
        return self

    def rows(self, table, columns="start_s", where="1"):
        query = f"SELECT {columns} FROM {table} WHERE {where} ORDER BY 1"
        return [row[0] for row in self.station.core.journal.store.connection.execute(query)]

    @property
    def flags(self):
        return self.station.core.latest_second["flags"]

    @property
    def faults(self):
        return [metric for _, metric in self.station.core.recorder.raised]


@pytest.fixture
def site(tmp_path, monkeypatch):
    site = Site(tmp_path, monkeypatch)
    yield site
    site.stop()


def test_the_kernel_is_asked():
    assert Clock().synchronised in (True, False)
    assert Clock().now() == pytest.approx(time.time(), abs=5)


def test_a_boot_in_the_past_overwrites_nothing_and_is_flagged(site):
    assert site.hear(20).flags == []
    site.stop()
    site.boot, site.synchronised = at("1970-01-02 00:00"), False
    assert site.start().hear(10).flags == ["clock_unsynchronised"]
    site.boot, site.synchronised = at("2026-06-13 12:00") - site.uptime_s, True
    assert site.hear(10).flags == []
    starts = [*range(at("12:00"), at("12:00:30")), *range(at("2026-06-13 12:00"), at("2026-06-13 12:00:10"))]
    assert site.rows("seconds") == starts
    assert site.faults == []


def test_a_step_back_counts_no_second_twice(site):
    site.hear(30).boot -= 20
    assert site.hear(10).flags == ["clock_repeated"]
    assert site.faults == ["clock_set_back"]
    assert site.hear(20).flags == site.faults == []
    assert site.rows("seconds") == list(range(at("12:00"), at("12:00:40")))
    assert len(site.rows("repeated_seconds")) == 20
    assert site.rows("intervals", "body ->> 'coverage'") == [1] * 4


def test_what_a_wrong_clock_dated_years_ahead_does_not_stop_the_station(site):
    site.hear(10).synchronised = False
    site.boot += 10 * 365 * 86400
    site.hear(20).synchronised = True
    site.boot -= 10 * 365 * 86400
    assert site.hear(10).flags == []
    assert site.rows("seconds") == [
        *range(at("12:00"), at("12:00:10")),
        *range(at("12:00:30"), at("12:00:40")),
    ]
    assert len(site.rows("repeated_seconds")) == 20
    assert site.rows("intervals", where="NOT superseded") == [at("12:00"), at("12:00:30")]


def test_an_hour_without_synchronisation_raises_an_alert(site):
    site.hear(1).synchronised = False
    site.uptime_s += 3601
    assert site.hear(1).faults == ["clock"]


def test_a_calibration_falls_due(site):
    site.hear(1).uptime_s += 91 * 86400
    assert site.hear(1).flags == ["calibration_overdue"]
    assert site.faults == ["calibration"]
