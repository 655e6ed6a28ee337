import json
import os
import re
import shutil
import stat
import subprocess
from pathlib import Path

import pytest

from daemon.storage.lock import hold_store
from daemon.storage.store import Store

SYSTEMD = Path(__file__).parents[2] / "systemd"
UNITS = ("noisepost.service", "noisepost-web.service", "noisepost-collect.service")

needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *map(str, arguments)], capture_output=True, text=True)


@needs_systemd
@pytest.mark.parametrize("unit", UNITS)
def test_systemd_has_nothing_to_say_about_a_unit(unit, tmp_path):
    # It also looks for the program, which is not installed here.
    text = re.sub(r"/opt/\S+/bin/noisepost", "/bin/true", (SYSTEMD / unit).read_text())
    (tmp_path / unit).write_text(text)
    result = analyze("verify", tmp_path / unit)
    assert result.returncode == 0, result.stderr
    assert "noisepost" not in result.stderr  # an unknown key is only a warning


@needs_systemd
@pytest.mark.parametrize("unit", UNITS)
def test_exposure_is_3_or_less(unit):
    result = analyze("security", "--offline=true", "--threshold=30", SYSTEMD / unit)
    assert result.returncode == 0, result.stdout + result.stderr


@needs_systemd
def test_hardening_leaves_the_station_its_microphone_and_clock():
    result = analyze("security", "--offline=true", "--json=short", SYSTEMD / "noisepost.service")
    in_force = {row["name"]: row["set"] for row in json.loads(result.stdout)}
    needed = (
        "ProtectClock=",
        "SystemCallFilter=~@clock",
        "PrivateDevices=",
        "ProcSubset=",
        "MemoryDenyWriteExecute=",
    )
    assert [name for name in needed if in_force[name]] == []
    assert in_force["CapabilityBoundingSet=~CAP_SYS_TIME"]


def test_under_the_units_umask_the_group_can_write_the_whole_store(tmp_path):
    """Or a technician could not review, and what a technician left behind would stop the daemon."""
    umask = (SYSTEMD / "noisepost.service").read_text().partition("UMask=")[2].split()[0]
    before = os.umask(int(umask, 8))
    try:
        with hold_store(tmp_path):
            store = Store(tmp_path, writable=True)
            modes = {path.name: path.stat().st_mode for path in tmp_path.iterdir()}
            store.close()
    finally:
        os.umask(before)
    assert "noisepost.sqlite3-wal" in modes
    assert [name for name, mode in modes.items() if not mode & stat.S_IWGRP] == []


@needs_systemd
def test_mixer_conf_is_applied_after_alsa_has_restored_the_old_gain(tmp_path):
    restore, hardware = Path("/lib/systemd/system/alsa-restore.service"), SYSTEMD.with_name("hardware")
    if not restore.exists():
        pytest.skip("needs alsa-utils")
    shutil.copy(restore, tmp_path)
    (tmp_path / "alsa-restore.service.d").mkdir()
    shutil.copy(hardware / "alsa-restore.conf", tmp_path / "alsa-restore.service.d")
    command = ["systemd-analyze", "verify", "--man=no", tmp_path / restore.name]
    shown = subprocess.run(
        command, env=os.environ | {"SYSTEMD_LOG_LEVEL": "debug"}, capture_output=True, text=True
    )
    afterwards = shown.stdout.partition("-> ExecStartPost:")[2].split("\n")[1]
    for build in ("usb", "class1"):
        at_plug_in = (
            (hardware / build / "91-noisepost.rules").read_text().partition('RUN+="')[2].split('"')[0]
        )
        assert afterwards.endswith(at_plug_in.replace("%n", "noisepost"))
