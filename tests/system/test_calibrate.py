import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from pytest import approx

from daemon.station.control import ask
from daemon.storage.store import open_store
from tests.system.rig import CHECKOUT, Daemon, VirtualMicrophone, end, reads, sine, write_site


def test_calibrating_a_running_station(rig):
    rig.start("limits: [{name: loud, metric: LAeq, window: 1 h, max: 65}]").next_second(reads(50))
    calibrator = rig.microphone.play(sine(114.5, 120, 250))  # the microphone has gained half a decibel
    rig.alert("LAeq", "raised")
    result = rig.daemon.command("calibrate")
    assert "The drift of +0.50 dB is SIGNIFICANT" in result.stdout, result.stderr
    assert "excluded too" in result.stderr
    rig.alert("LAeq", "cleared")
    before = len(rig.heard.messages("second"))
    end(calibrator)
    rig.next_second(reads(49.5))
    assert all(second["LZeq"] < 60 for second in rig.heard.messages("second")[before:])

    ask(rig.folder / "data", "flush")
    with open_store(rig.folder / "data") as store:
        assert max(record.levels_db["LZeq"] for record in store.records(0, 2**40) if record.measured) < 60
        assert [calibration["full_scale_db"] for calibration in store.calibrations()] == [
            approx(119.5, abs=0.01)
        ]
        assert "calibration" in [cause for _, _, cause in store.gaps(0, 2**40)]
    rig.daemon.stop()
    rig.daemon.start()
    rig.heard.wait_for_topic("noisepost/test/status", 3)
    rig.next_second(reads(49.5))


def test_a_first_calibration_with_no_station_running(rig):
    microphone = rig.own(VirtualMicrophone()).start()
    station = Daemon(write_site(rig.folder, microphone=""), microphone)
    refused = station.command("run")
    assert (refused.returncode, "there is no calibration" in refused.stderr) == (2, True)
    assert "--level 94" in station.command("calibrate").stderr

    wobbling = microphone.play(sine(94, 60) * (1 + 0.1 * np.sin(np.linspace(0, 60 * 2 * np.pi, 60 * 48000))))
    refused = station.command("calibrate", "--level", 94, "--wait", "8s")
    assert (refused.returncode, "not steady" in refused.stderr) == (1, True), refused.stderr
    end(wobbling)

    microphone.play(sine(94, 60, full_scale_db=126.4))
    calibration = json.loads(station.command("calibrate", "--level", 94, "--json").stdout)
    assert (calibration["full_scale_db"], calibration["drift_db"]) == (approx(126.4, abs=0.01), None)
    assert "126.40 dB (calibrator)" in station.command("status").stdout
    write_site(rig.folder, microphone="full_scale_db: 130")
    assert "130.00 dB (stated)" in station.command("status").stdout


def test_the_documented_order_keeps_the_calibrator_out_of_every_result(rig):
    guide = (CHECKOUT / "hardware/calibration.md").read_text()
    assert guide.index("noisepost calibrate") < guide.index("seat the calibrator")
    rig.start("limits: [{name: loud, metric: LAFmax, max: 65}]").next_second(reads(50))
    with ThreadPoolExecutor() as technician:
        command = technician.submit(rig.daemon.command, "calibrate", "--wait", "10min")
        rig.heard.wait("health", lambda health: health["input"]["state"] == "calibrating")
        calibrator = rig.microphone.play(sine(94, 60, 250))
        assert "not significant" in command.result().stdout
    end(calibrator)
    rig.next_second(reads(50))
    assert not rig.heard.messages("alert", standard="loud")
    assert max(second["LAFmax"] or 0 for second in rig.heard.messages("second")) < 65
