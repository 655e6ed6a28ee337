import os
import pty
import re
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest
import yaml
from jsonschema import Draft7Validator

from daemon.calibration.sensitivity import find_sensitivity
from daemon.capture import devices
from daemon.capture.devices import Device
from daemon.common.errors import StationError
from daemon.site.load import load_site
from tests.commands import noisepost
from tests.message_schemas import shipped_schema

KINDS = {"railyard": "rail-coupling", "property-line": "hud-ldn", "roadside": "truck-highway"}
UMIK = Device(1, "Umik-1  Gain: 18dB: USB Audio (hw:2,0)", 2)
WEBCAM = Device(2, "C270 HD WEBCAM: USB Audio (hw:3,0)", 1)
DEFAULT = Device(3, "default", 32, is_default=True)


@pytest.fixture(autouse=True)
def inputs(monkeypatch, tmp_path):
    """There is no sound card to test with, so this list stands in for PortAudio's."""
    plugged_in = [DEFAULT, UMIK]
    monkeypatch.setattr(devices, "list_inputs", lambda: plugged_in)
    monkeypatch.setenv("TZ", "America/Chicago")
    monkeypatch.chdir(tmp_path)
    return plugged_in


def written(*arguments):
    result = noisepost("init", *arguments)
    assert result.status == 0, result.err
    return load_site(Path("site.yaml")), result


@pytest.mark.parametrize("kind", KINDS)
def test_a_new_file_passes_check_and_invents_no_calibration(kind):
    site, result = written("--kind", kind)
    assert noisepost("check", "site.yaml").status == 0
    assert site.standards[0].use == KINDS[kind]
    assert site.settings.station.timezone.key == "America/Chicago"
    assert devices.find_input(site.settings.input.device, [DEFAULT, UMIK]) == UMIK
    assert "hw:" not in site.settings.input.device
    assert find_sensitivity(site) is None
    assert "noisepost calibrate site.yaml" in result.out
    assert "does not start until" in result.out

    text = Path("site.yaml").read_text()
    Draft7Validator(shipped_schema("site")).validate(yaml.safe_load(text))
    assert Path(unquote(urlparse(text.splitlines()[0].partition("$schema=")[2]).path)).is_file()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("sensitivity", ["full_scale_db", "sensitivity_dbfs", "sensitivity_mv_per_pa"])
def test_every_setting_that_is_off_can_be_switched_on(kind, sensitivity):
    written("--kind", kind)
    text = Path("site.yaml").read_text()
    text = re.sub(rf"(?m)^ *#(?!{sensitivity})(full_scale_db|sensitivity_\w+):.*\n", "", text)
    text = re.sub(r"(?m)^( *)#(?=\S|  )", r"\1", text)
    Path("site.yaml").write_text(text)
    site = load_site(Path("site.yaml"))
    assert getattr(site.settings.microphone, sensitivity) is not None
    assert site.settings.mqtt.home_assistant and site.settings.weather.rain and site.limits
    assert [
        warning for use in site.standards for warning in use.position_warnings(site.settings.position)
    ] == []


def test_it_does_not_guess_between_microphones(inputs):
    inputs.append(WEBCAM)
    site, result = written()
    assert site.settings.input.device is None
    assert "WEBCAM" in result.err
    assert "set input.device" in result.out


def test_it_works_without_portaudio(monkeypatch):
    def fail():
        raise StationError("PortAudio is not installed")

    monkeypatch.setattr(devices, "list_inputs", fail)
    site, result = written()
    assert site.settings.input.device is None
    assert "PortAudio is not installed" in result.err


@pytest.mark.parametrize("name", ["0123", "no", "null", "Gare du Nord", "Malmö"])
def test_names_and_paths_stay_text(name, tmp_path):
    site, _ = written("--id", name, "--storage", "a: b #c {{ d }}")
    assert site.settings.station.id == name == yaml.safe_load(site.path.read_bytes())["station"]["id"]
    assert site.settings.storage.directory == tmp_path / "a: b #c {{ d }}"


@pytest.mark.parametrize("name", ["a/b", "", "a\nb: c"])
def test_a_bad_id_writes_nothing(name):
    result = noisepost("init", "--id", name)
    assert result.status == 2
    assert result.err.startswith("--id: ")
    assert os.listdir() == []


def test_it_replaces_a_file_only_when_forced_and_keeps_each_old_one():
    Path("site.yaml").write_text("mine")
    refused = noisepost("init")
    assert (refused.status, Path("site.yaml").read_text()) == (2, "mine")
    assert "--force" in refused.err
    written("--force", "--id", "first")
    site, _ = written(".", "--force", "--id", "second")
    assert site.settings.station.id == "second"
    assert Path("site.yaml.bak").read_text() == "mine"
    assert load_site(Path("site.yaml.bak1")).settings.station.id == "first"


def test_a_path_that_cannot_be_written_is_one_message():
    Path("file").touch()
    result = noisepost("init", "file/site.yaml")
    assert result.status == 2
    assert result.err.startswith("file/site.yaml: cannot be written: ")


def test_on_a_terminal_it_asks_until_it_understands():
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"yard\n1\n1\n")  # the last picks a microphone, if this machine has several
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2])}
    command = [sys.executable, "-m", "daemon", "init"]
    subprocess.run(
        command,
        stdin=terminal,
        stderr=terminal,
        stdout=subprocess.PIPE,
        env=environment,
        timeout=60,
        check=True,
    )
    os.close(terminal)
    os.close(keyboard)
    assert load_site(Path("site.yaml")).standards[0].use == "rail-coupling"
