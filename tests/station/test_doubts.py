"""The real station, faster than real time, with the watcher on the levels that it is given."""

from dataclasses import replace

import numpy as np
import pytest

from daemon.calibration.metering import Metering
from daemon.station.microphone import Microphone
from dsp.calibrator import ToneCheck
from tests.records import at, second
from tests.station.cores import Post

LIMIT = "limits: [{name: own, metric: LAeq, window: 1 min, max: 60}]\nintervals: [1 h]\n"


@pytest.fixture
def hear(machine, monkeypatch):
    random = np.random.default_rng(0)

    def hear(minutes, level_db, spread_db):
        microphone = machine.station.microphone
        microphone.measure = lambda *heard: Microphone.measure(microphone, *heard)
        for _ in range(minutes):
            record = second(0, round(level_db + spread_db * random.uniform(-1, 1), 2))
            monkeypatch.setattr(
                Metering, "second", lambda _, __, start, flags, r=record: replace(r, start=start)
            )
            machine.hear(60)

    monkeypatch.setattr("daemon.calibration.signs.repeats", lambda *_: False)  # this machine has one sound
    return hear


def test_hiss_takes_back_the_verdicts_of_the_hour_before_the_station_was_sure(machine, hear):
    machine.write(LIMIT).boot("11:50").start()
    hear(40, 45, 3)
    hear(59, 35, 0.2)
    assert (machine.faults, machine.stored("verdict")[-1]["status"]) == ({}, "within")
    hear(3, 35, 0.2)
    assert "does not vary" in machine.faults["microphone"]
    assert [verdict["status"] for verdict in machine.stored("verdict")] == ["within", *["inconclusive"] * 2]
    assert ["microphone_doubtful" in each["flags"] for each in machine.stored("interval")] == [False, True]
    assert machine.query("SELECT start_s FROM changes WHERE kind = 'doubted'") == [(at("12:30"),)]

    machine.stop().start()
    hear(2, 35, 0.2)
    assert ("microphone" in machine.faults, "microphone_doubtful" in machine.flags) == (True, True)
    hear(8, 45, 3)
    assert (machine.faults, machine.flags) == ({}, [])
    assert len(machine.stored("alert", metric="microphone")) == 2


def test_a_fallen_background_asks_for_a_calibrator_which_ends_the_doubt(machine, hear):
    machine.write(LIMIT).start()
    microphone = machine.station.microphone
    for hour in range(64):  # as if it had heard two usual days, and then 16 hours that were 10 dB lower
        microphone._watcher.background.add_hour(at("12:00") + (hour - 64) * 3600, 50 if hour < 48 else 40)
    hear(61, 41, 1)
    assert "calibrator" in machine.faults["background"]
    assert machine.station.core.verdicts["verdict/own/LAeq"]["reasons"] == ["microphone_doubtful"]
    machine.stop().start()
    hear(1, 41, 1)
    assert "background" in machine.faults

    microphone = machine.station.microphone
    microphone.calibrate(ToneCheck(1000, 1000, -36, 0, 0, None), 94, None, machine.now)
    hear(1, 50, 1)
    assert ("background" in machine.faults, machine.flags) == (False, [])


def test_within_returns_as_soon_as_a_doubt_has_left_the_window(tmp_path):
    post = Post(tmp_path, "limits: [{name: own, metric: LAeq, window: 5 s, max: 60}]")
    post.play(10, 55).play(5, 50, flags=["microphone_doubtful"]).play(4, 50)
    assert post.verdict("own/LAeq")["status"] == "inconclusive"
    assert post.play(1, 50).verdict("own/LAeq")["status"] == "within"
