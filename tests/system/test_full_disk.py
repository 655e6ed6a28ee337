import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from daemon.station.control import ask
from tests.system.rig import NOISEPOST, reads, sine, wait_for


def test_on_a_full_disk_the_station_measures_publishes_and_says_so(rig):
    # A small file system in a mount namespace of the daemon's own needs no root and leaves nothing behind.
    (rig.folder / "data").mkdir()
    mount = f'mount -t tmpfs -o size=2m small {rig.folder}/data && exec "$@"'
    confined = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    if subprocess.run([*confined, "true"]).returncode:
        pytest.skip("this kernel allows no user namespace in which to mount a small file system")
    site = "intervals: [2 s]\nlimits: [{name: loud, metric: LAFmax, max: 80}]"
    rig.start(site, daemon={"command": [*confined, *NOISEPOST]}).heard.wait("interval")
    disk = Path(f"/proc/{rig.daemon.process.pid}/root{rig.folder}/data")
    with suppress(OSError):
        (disk / "filler").write_bytes(bytes(3_000_000))
    assert "disk is full" in rig.heard.wait("alert", metric="storage", state="raised", timeout_s=90)["text"]
    rig.microphone.play(sine(90, 1))
    rig.alert("LAFmax", "raised")
    rig.heard.wait("event")
    rig.next_second(reads(50))

    (disk / "filler").unlink()
    rig.alert("storage", "cleared")
    wait_for(lambda: ask(disk, "status")["health"]["outbox_depth"] == 0, "an empty outbox")
    exported = subprocess.run(
        ["nsenter", "--target", str(rig.daemon.process.pid), "--user", "--mount", "--preserve-credentials",
         f"--wd={Path.cwd()}", *NOISEPOST, "events", rig.site, "--json"],
        capture_output=True, text=True,
    )  # fmt: skip
    assert rig.heard.wait("event")["id"] in exported.stdout, exported.stderr
    assert rig.daemon.stop(signal.SIGTERM) == 0
