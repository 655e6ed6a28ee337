"""The real daemon keeps its record through a wrong clock, a bad start and damage."""

import json
import signal
import subprocess
import sys
import time
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from daemon.common.localtime import DAY_S, HOUR_S, instant
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import Store
from tests.system.mounts import confined, read_only
from tests.system.rig import NOISEPOST, Daemon, sine, wait_for

SITE = "intervals: [2 s]\nlimits: [{name: loud, metric: LAFmax, max: 80}]\n"
# The daemon, with the error of its clock and whether that is synchronised taken from a file.
WITH_A_CLOCK = """
import os, pathlib, runpy, time, types
from daemon.station import clock
said = lambda: [*map(int, pathlib.Path(os.environ["CLOCK"]).read_text().split())]
clock.time = types.SimpleNamespace(monotonic=time.monotonic, time=lambda: time.time() + said()[0])
clock.kernel_is_synchronised = lambda: bool(said()[1])
runpy.run_module("daemon", run_name="__main__")
"""


def stored(directory, query):
    with closing(Store(directory)) as store:
        return store.connection.execute(query).fetchall()


def is_now(body):
    return abs(instant(body["end"]) - time.time()) < 600


def test_a_guessed_time_is_dated_again_and_wrong_clocks_cost_nothing(rig):
    def set_clock(error_s, synchronised):
        (rig.folder / "next").write_text(f"{error_s} {synchronised:d}")
        (rig.folder / "next").replace(rig.folder / "clock")

    set_clock(-11 * HOUR_S, True)
    daemon = {"command": [sys.executable, "-c", WITH_A_CLOCK], "CLOCK": str(rig.folder / "clock")}
    first = rig.start(SITE, daemon=daemon).heard.wait("interval")
    rig.daemon.stop()
    set_clock(-12 * HOUR_S, False)
    rig.daemon.start()
    rig.next_second(lambda second: "clock_guessed" in second["flags"])
    rig.microphone.play(sine(90, 1))
    guessed = rig.heard.wait("event", lambda event: event["LAFmax"] > 85)
    set_clock(0, True)
    event = rig.heard.wait("event", revises=guessed["id"])
    assert (is_now(guessed), is_now(event), "clock_guessed" in event["flags"]) == (False, True, False)

    set_clock(3650 * DAY_S, True)
    rig.alert("clock_jump", "raised")
    rig.next_second(lambda second: not is_now(second))
    set_clock(0, True)
    rig.alert("clock_jump", "cleared")
    set_clock(-1024 * 7 * DAY_S, True)
    rig.alert("clock", "raised")
    assert is_now(rig.next_second())
    assert rig.daemon.stop(signal.SIGTERM) == 0
    assert event["id"] in rig.daemon.command("events", "--json").stdout
    ((start, end),) = stored(rig.folder / "data", "SELECT min(start_s), max(start_s) FROM seconds")
    assert start <= instant(first["end"]) < time.time() - 600 < end < time.time()


def test_damage_a_typo_and_a_read_only_card_do_not_stop_it(rig):
    directory, good = rig.folder / "data", rig.start(SITE).heard.wait("interval")
    assert rig.daemon.command("backup", rig.folder / "backup.zip").returncode == 0
    assert rig.daemon.stop(signal.SIGTERM) == 0
    with (directory / FILE_NAME).open("r+b") as file:
        file.write(bytes(1024))
    rig.site.write_text(rig.site.read_text().replace("max:", "mxa:"))
    rig.daemon.start()
    assert "mxa" in rig.alert("site_file", "raised")["text"]
    assert "nothing is found to be lost" in rig.alert("database", "raised")["text"]
    assert (good["id"],) in stored(directory, "SELECT id FROM intervals")
    assert "mxa" in rig.daemon.command("status").stdout
    rig.daemon.stop()

    daemon = rig.own(Daemon(rig.site, rig.microphone, [*read_only(directory), *NOISEPOST])).start()
    assert "not stored" in rig.alert("storage", "raised")["text"]
    rig.next_second()
    rig.microphone.play(sine(90, 1))
    rig.alert("LAFmax", "raised")
    assert "running from memory" in daemon.command("status").stderr


def test_after_a_restart_on_a_full_disk_it_resumes_and_records_the_gap(rig):
    (rig.folder / "data").mkdir()
    mount = f"mount -t tmpfs -o size=2m small {rig.folder}/data"
    keeper = subprocess.Popen([*confined(mount), "sh", "-c", "echo; exec cat"], stdin=-1, stdout=-1)
    with keeper:
        keeper.stdout.readline()
        disk = Path(f"/proc/{keeper.pid}/root{rig.folder}/data")
        inside = [
            "nsenter",
            f"--target={keeper.pid}",
            "--user",
            "--mount",
            "--preserve-credentials",
            f"--wd={Path.cwd()}",
        ]
        rig.start(SITE, daemon={"command": [*inside, *NOISEPOST]}).heard.wait("interval")
        rig.microphone.play(sine(90, 1))
        rig.alert("LAFmax", "raised")
        assert rig.daemon.stop(signal.SIGTERM) == 0
        with suppress(OSError):
            (disk / "filler").write_bytes(bytes(3_000_000))
        rig.daemon.start()
        rig.alert("storage", "raised")
        rig.next_second()
        rig.microphone.play(sine(91, 1))
        rig.heard.wait("second", lambda second: (second["LAFmax"] or 0) > 90.5)
        (disk / "filler").unlink()
        rig.alert("storage", "cleared")
        assert rig.daemon.stop(signal.SIGTERM) == 0
        for name in disk.glob(f"{FILE_NAME}*"):
            (rig.folder / name.name).write_bytes(name.read_bytes())
    assert ("stopped",) in stored(rig.folder, "SELECT cause FROM gaps")
    assert len({alert["id"] for alert in rig.heard.messages("alert", metric="LAFmax", state="raised")}) == 1


def test_a_mistyped_exclusion_loses_no_event_and_the_quota_warns_before_it_deletes(rig):
    (clips := rig.folder / "data" / "clips").mkdir(parents=True)
    old = [clips / f"{int(time.time()) - age_s:08x}{'0' * 16}.flac" for age_s in (400, 300, 200, 100)]
    for clip in old:
        clip.write_bytes(bytes(1_000_000))
    rig.start(SITE, data="data, quota: 3 MB").next_second()
    start, end = (
        datetime.fromtimestamp(time.time() + s, UTC).isoformat()[:19] + "Z" for s in (0, 365 * DAY_S)
    )
    assert (
        rig.daemon.command("exclude", "--from", start, "--to", end, "--reason", "x", "--yes").returncode == 0
    )
    rig.next_second(lambda second: "excluded" in second["flags"])
    rig.microphone.play(sine(90, 1))
    event = rig.heard.wait("event", lambda event: event["LAFmax"] > 85)
    assert "excluded" in event["flags"] and not rig.heard.messages("alert", metric="LAFmax")
    assert rig.daemon.command("exclude", "--undo", "1").returncode == 0
    rig.heard.wait("verdict", standard="loud", status="exceeded")
    (kept,) = (
        json.loads(line)
        for line in rig.daemon.command("events", "--json").stdout.splitlines()
        if event["id"] in line
    )
    assert "excluded" not in kept["flags"]

    text = rig.alert("quota", "raised")["text"]
    assert "the store takes 4." in text and "sooner than keep_clips" in text
    wait_for(lambda: not old[1].exists(), "the oldest clips to go")
    assert [clip.exists() for clip in old] == [False, False, True, True]
