"""A station that has run before always starts."""

import subprocess
import sys

import pytest

from daemon.common.errors import InputError, StationError
from daemon.station.last_good import FILE_NAME
from daemon.storage.lock import AlreadyRunning, hold_store
from tests.commands import noisepost
from tests.records import STATION
from tests.station.machine import NO_BROKER
from tests.storage.old_stores import old_store

LIMIT = "limits: [{name: own, metric: LAFmax, max: 80}]\n"
MICROPHONE = "input: {sample_rate: 16000}\nmicrophone: {full_scale_db: 120, calibration_file: curve.txt}\n"
CALIBRATION = (
    '{"at":"2026-06-10T11:00:00-07:00","full_scale_db":123.5,"nominal_hz":1000,'
    '"applies_to":{"device":null,"channel":1,"stated_full_scale_db":120}}'
)
BAD_EDITS = {
    "a misspelt key": lambda text: text.replace("max:", "mxa:"),
    "no longer YAML": lambda text: text + "\n\t[{",
    "a misspelt directory key": lambda text: text.replace("directory", "direktory"),
    "a folder that cannot be made": lambda text: text.replace("directory: data", "directory: site.yaml/data"),
    "empty": lambda text: "",
    "zeros": lambda text: "\0" * len(text),
}


def goes_on(machine, cause):
    machine.start().bang()
    assert "last good settings" in machine.faults["site_file"]
    assert cause in machine.faults["site_file"]
    return bool(machine.stored("alert", standard="own", state="raised", limit=80))


@pytest.mark.parametrize("edit", BAD_EDITS.values(), ids=BAD_EDITS)
def test_a_bad_site_file(machine, edit):
    good = machine.write(LIMIT).start().hear(5).stop().path.read_text()
    machine.path.write_text(edit(good))
    assert goes_on(machine, "site.yaml")
    machine.path.write_text(good)
    machine.station.reload()
    assert not machine.faults


def test_a_site_file_that_is_gone(machine):
    machine.write(LIMIT).start().hear(5).stop().path.unlink()
    assert goes_on(machine, "site.yaml")
    status = noisepost("status", machine.stop().path)
    assert ("Stored" in status.out, "last good settings" in status.err) == (True, True)


@pytest.mark.parametrize("name", ["data/calibration.json", "curve.txt", "password"])
@pytest.mark.parametrize("is_gone", [False, True])
def test_a_file_that_it_needs_is_empty_or_gone(machine, tmp_path, name, is_gone):
    machine.directory.mkdir()
    for file, text in {
        "data/calibration.json": CALIBRATION,
        "curve.txt": "20 -1\n1000 0\n20000 2",
        "password": "swordfish",
    }.items():
        (tmp_path / file).write_text(text)
    mqtt = f"mqtt: {{{NO_BROKER}, username: me, password_file: password}}\n"
    sensitivity = machine.write(LIMIT + MICROPHONE + mqtt).start().station.microphone.sensitivity
    assert (sensitivity.full_scale_db, sensitivity.response.gains_db) == (123.5, (-1, 0, 2))
    machine.hear(5).stop()
    (tmp_path / name).unlink() if is_gone else (tmp_path / name).write_text("")
    if is_gone and "calibration" in name:  # which is how a field calibration is given up
        assert machine.start().station.microphone.sensitivity.full_scale_db == 120
        return
    assert goes_on(machine, name)
    assert machine.station.microphone.sensitivity == sensitivity
    assert "swordfish" not in (machine.directory / FILE_NAME).read_text()


def test_the_first_start_after_an_upgrade_has_only_the_store_to_go_by(machine):
    old_store(machine.directory)
    machine.boot("2026-06-11 01:00").write("limits: [{name: own, metric: LAFmax, mxa: 80}]")
    assert goes_on(machine, "mxa")
    assert machine.station.microphone.sensitivity.full_scale_db == 120


def test_the_state_directory_knows_of_a_store_elsewhere(machine, tmp_path, monkeypatch):
    (tmp_path / "state").mkdir()
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    machine.write(LIMIT).start().hear(5).stop().path.write_text("")
    assert goes_on(machine, "site.yaml")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["data", "site.yaml", "state"]


def test_without_its_folder_it_measures_from_memory(machine):
    machine.write(LIMIT).start().hear(5).stop()
    machine.directory.rename(machine.directory.with_name("unplugged"))
    machine.directory.write_text("no folder")
    assert machine.wait(100).start().bang().faults.keys() == {"site_file", "storage"}
    assert ("own", "LAFmax") in machine.station.core.recorder.raised
    machine.directory.unlink()
    machine.directory.with_name("unplugged").rename(machine.directory)
    assert machine.hear(50).errors_s() == {0: 75}
    assert machine.query("SELECT end_s - start_s FROM gaps") == [(100,)]
    assert [interval["coverage"] for interval in machine.stored("interval", seconds=60)] == [0.08333, 0.25]


def test_only_a_first_start_refuses(machine):
    with pytest.raises(InputError, match="mxa"):
        machine.write(LIMIT.replace("max:", "mxa:")).start()
    with pytest.raises(StationError, match="cannot be used"):
        machine.write("storage: {directory: site.yaml/data}").start()


def test_another_site_file_does_not_start_this_station(machine):
    machine.start().stop()
    machine.path = machine.path.with_name("other.yaml")
    machine.path.write_text(STATION + "storage: {directory: data}\nnonsense: 1")
    with pytest.raises(InputError, match="nonsense"):
        machine.start()


def test_a_second_station_still_leaves(machine):
    machine.start().stop().path.write_text("")
    with hold_store(machine.directory), pytest.raises(AlreadyRunning):
        machine.start()


def test_a_station_does_not_load_scipy_which_costs_20_mb():
    code = "import sys, daemon.cli.run, daemon.station.station; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
