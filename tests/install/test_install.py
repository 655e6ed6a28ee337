"""The real script under --root. Stand-ins replace only pip's download and a running systemd."""

import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from daemon.site.load import load_site

CHECKOUT = Path(__file__).parents[2]
SITE = "station: {id: mine}\nmicrophone: {full_scale_db: 120}\n"

pytestmark = pytest.mark.skipif(
    os.geteuid() != 0 or not shutil.which("systemd-sysusers"), reason="needs root and systemd's tools"
)

# As python3 it makes an environment, and as that environment's pip it installs this checkout.
PYTHON = f"""#!/bin/sh
case $1 in
-m) mkdir "$3/bin" && cp "$0" "$3/bin/pip" ;;
install)
    [ "$VERSION" != no-wheel ] || exit 1
    cat > "${{0%/*}}/noisepost" <<END
#!/bin/sh
case \\$1 in
--version | schema) echo $VERSION ;;
*) PYTHONPATH={CHECKOUT} exec {sys.executable} -m daemon "\\$@" ;;
esac
END
    chmod +x "${{0%/*}}/noisepost" ;;
esac
"""
SYSTEMCTL = """#!/bin/sh
root=${0%/bin/*}
[ "$1" != is-active ] || exec test -e "$root/running"
[ "$2" = noisepost.service ] || exit 0
rm -f "$root/running"
[ "$1" = restart ] || exit 0
version=$("$root/opt/noisepost/current/bin/noisepost" --version)
[ "$version" != crashes ] && echo "$version" > "$root/running"
"""


class Machine:
    def __init__(self, root):
        self.root = root
        self.site = root / "etc/noisepost/site.yaml"
        self.data = root / "var/lib/noisepost"
        (root / "run/systemd/system").mkdir(parents=True)
        (root / "bin").mkdir()
        for name, text in (("python3", PYTHON), ("systemctl", SYSTEMCTL)):
            (root / "bin" / name).write_text(text)
            (root / "bin" / name).chmod(0o755)
        (root / "path").mkdir()
        (root / "bin/python3").rename(root / "path/python3")

    def install(self, version, *options):
        environment = {
            "PATH": f"{self.root}/path:/usr/sbin:/usr/bin:/bin",
            "VERSION": version,
            "SUDO_USER": "pi",
        }
        command = [CHECKOUT / "scripts/install", "--root", self.root, *options]
        return subprocess.run(
            command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )

    def running(self):
        """The version, which the command on the path must agree with."""
        version = (self.root / "running").read_text()
        assert (
            subprocess.check_output([self.root / "usr/local/bin/noisepost", "--version"], text=True)
            == version
        )
        assert len(list(self.root.glob("opt/noisepost/release-*"))) == 1
        return version.strip()

    def enabled(self):
        return {path.name for path in self.root.glob("etc/systemd/system/multi-user.target.wants/*")}

    def account(self, file):
        lines = (self.root / "etc" / file).read_text().splitlines()
        return next(line.split(":") for line in lines if line.startswith("noisepost:"))


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


@pytest.fixture
def station(machine):
    machine.site.parent.mkdir(parents=True)
    machine.site.write_text(SITE)
    assert machine.install("1", "--web").returncode == 0
    (machine.data / "history").write_text("a year")
    return machine


def test_a_first_installation(machine):
    result = machine.install("1", "--kind=railyard", "--id", "north fence")
    assert result.returncode == 0, result.stderr
    assert not (machine.root / "running").exists()  # it has no calibration yet
    assert machine.enabled() == {"noisepost.service"}
    assert f"noisepost calibrate {machine.site}" in result.stdout

    site = load_site(machine.site)
    assert (site.settings.station.id, site.standards[0].use) == ("north fence", "rail-coupling")
    assert site.settings.storage.directory == machine.data
    assert machine.site.read_text().splitlines()[0].endswith("/opt/noisepost/current/site.schema.json")

    user, group, data = machine.account("passwd"), machine.account("group"), machine.data.stat()
    assert (data.st_uid, data.st_gid, stat.S_IMODE(data.st_mode)) == (int(user[2]), int(group[2]), 0o2770)
    assert (machine.site.stat().st_uid, machine.site.stat().st_gid) == (0, int(group[2]))
    assert group[3] == "pi"
    subprocess.run(
        ["systemd-analyze", "verify", *machine.root.glob("etc/systemd/system/*.service")], check=True
    )


def test_an_upgrade_keeps_the_site_file_and_repairs_the_data(station):
    assert station.install("2").returncode == 0
    assert station.running() == "2"
    assert station.enabled() == {"noisepost.service", "noisepost-web.service"}
    assert station.site.read_text() == SITE
    history = station.data / "history"
    assert history.read_text() == "a year"
    assert history.stat().st_uid == int(station.account("passwd")[2])
    assert history.stat().st_mode & stat.S_IWGRP


def test_a_failed_upgrade_leaves_the_old_version_running(station):
    for version in ("no-wheel", "crashes"):
        result = station.install(version)
        assert (result.returncode, station.running()) == (1, "1")
        assert "The upgrade failed" in result.stderr


@pytest.mark.parametrize("edit", [("microphone", "microphon"), ("full_scale_db", "serial")])
def test_a_site_file_that_would_not_start_stops_an_upgrade(station, edit):
    station.site.write_text(SITE.replace(*edit))
    result = station.install("2")
    assert (result.returncode, station.running()) == (2, "1")
    assert "line 2" in result.stderr


def test_removal_keeps_the_site_file_and_data(station):
    for _ in range(2):
        assert station.install("", "--remove").returncode == 0
    assert station.enabled() == set()
    gone = "running", "opt/noisepost", "usr/local/bin/noisepost", "etc/systemd/system/noisepost.service"
    assert [path for path in gone if (station.root / path).exists()] == []
    assert station.site.exists() and (station.data / "history").exists()


@pytest.mark.parametrize("options", [["--kind", "airport"], ["--kind"], ["--purge"]])
def test_a_bad_option_changes_nothing(machine, options):
    result = machine.install("1", *options)
    assert result.returncode == 2
    assert options[0] in result.stderr
    assert not (machine.root / "opt").exists()
