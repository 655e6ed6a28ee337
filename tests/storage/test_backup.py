import random
import sqlite3
import zipfile
from contextlib import closing

import pytest

from daemon.site.load import load_site
from daemon.storage import backup
from daemon.storage.schema import FILE_NAME
from tests.commands import noisepost
from tests.records import STATION
from tests.storage.old_stores import contents, old_store


@pytest.fixture
def made(machine, tmp_path):
    """A backup, and the site file of an empty folder."""
    machine.write("events: {clips: yes}").start().bang().stop()
    (machine.directory / "calibration.json").write_text("{}")
    assert noisepost("backup", machine.path, tmp_path / "backup.zip").status == 0
    (tmp_path / "new").mkdir()
    (tmp_path / "new/site.yaml").write_text(STATION + "storage: {directory: data}")
    return tmp_path / "backup.zip", tmp_path / "new/site.yaml"


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {
        path.relative_to(folder): path.read_bytes()
        for path in found
        if not path.name.startswith(("lock", FILE_NAME))
    }


def refusal(file, site, *options):
    result = noisepost("restore", site, file, *options)
    assert (result.status, len(result.err.splitlines())) == (2, 1), result.err
    assert {path.name for path in site.parent.rglob("*")} <= {"site.yaml", "data", "lock"}
    return result.err


def test_all_that_a_station_keeps_comes_back(machine, made):
    file, site = made
    assert noisepost("restore", site, file).status == 0
    assert len(files(machine.directory)) == 4
    assert files(site.parent / "data") == files(machine.directory)
    assert contents(site.parent / "data" / FILE_NAME) == contents(machine.directory / FILE_NAME)
    assert zipfile.Path(file, "settings/site.yaml").read_text() == machine.path.read_text()


@pytest.mark.parametrize("log_is_empty", [False, True])
def test_a_backup_is_consistent_and_ends_while_the_station_commits(machine, made, monkeypatch, log_is_empty):
    file, site = made
    (machine.directory / "calibration.json").unlink()
    connection = machine.start().hear(200).station.core.journal.store.connection
    connection.execute("PRAGMA wal_autocheckpoint = 1")
    if log_is_empty:
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    monkeypatch.setattr(backup, "_CHUNK", 8192)
    steps = []
    backup.back_up(load_site(machine.path), file, lambda *_: steps.append(machine.hear(9)))
    assert 10 < len(steps) < 200
    assert noisepost("restore", site, file).status == 0
    with closing(sqlite3.connect(site.parent / "data" / FILE_NAME)) as restored:
        assert restored.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
        query = (
            "SELECT count(*), max(start_s) - min(start_s) + 1, (SELECT count(*) FROM intervals) FROM seconds"
        )
        count, span_s, intervals = restored.execute(query).fetchone()
    assert (count >= 212, span_s, intervals) == (True, count, count // 60)


def test_a_store_of_format_1_is_backed_up_as_it_is(tmp_path, made):
    file, site = made
    path = old_store(tmp_path / "old")
    before = contents(path)
    (tmp_path / "old.yaml").write_text(STATION + "storage: {directory: old}")
    assert (
        noisepost("backup", tmp_path / "old.yaml", file).status
        == noisepost("restore", site, file).status
        == 0
    )
    assert contents(path) == contents(site.parent / "data" / FILE_NAME, like=before) == before


def test_data_is_replaced_only_when_told_and_is_then_kept(machine, made):
    file, _ = made
    (machine.directory / "calibration.json").unlink()
    machine.start().bang()
    assert "already running" in noisepost("restore", machine.path, file, "--overwrite").err
    later = contents(machine.stop().directory / FILE_NAME)
    assert "--overwrite" in noisepost("restore", machine.path, file).err
    assert contents(machine.directory / FILE_NAME) == later
    assert noisepost("restore", machine.path, file, "--overwrite").status == 0
    (replaced,) = machine.directory.glob("replaced-*")
    assert (machine.errors_s(), contents(replaced / FILE_NAME)) == ({0: 20}, later)
    assert [len(list(folder.glob("clips/*"))) for folder in (machine.directory, replaced)] == [1, 2]


def test_a_backup_overwrites_only_a_backup(machine, made):
    for target in (machine.path, machine.directory / "copy.zip", machine.path.parent / "no/such/folder.zip"):
        assert noisepost("backup", machine.path, target).status == 2
    assert machine.path.read_text().startswith("station:")


def test_another_station_s_backup_is_refused(made):
    file, site = made
    site.write_text(site.read_text().replace("id: test", "id: other"))
    assert "'test'" in refusal(file, site)


@pytest.mark.parametrize("share", [0, 0.0001, 0.5, 0.9999])
def test_a_backup_that_is_cut_short_is_refused(made, share):
    file, site = made
    file.write_bytes(file.read_bytes()[: int(file.stat().st_size * share)])
    assert "backup.zip" in refusal(file, site)


def test_a_changed_byte_is_refused_or_harmless(machine, made):
    file, site = made
    good, chance = file.read_bytes(), random.Random(0)
    for trial, at in enumerate([*chance.sample(range(len(good)), 10), *range(len(good) - 420, len(good), 5)]):
        file.write_bytes(good[:at] + bytes([good[at] ^ 0x84]) + good[at + 1 :])
        site.write_text(STATION + f"storage: {{directory: data{trial}}}")
        result = noisepost("restore", site, file)
        restored = files(site.parent / f"data{trial}")
        assert (result.status, restored) in [(2, {}), (0, files(machine.directory))], (
            at - len(good),
            result.err,
        )


@pytest.mark.parametrize(
    "name", ["data/../escaped", "/escaped", "../escaped", "data//escaped", "data/clips/../../escaped"]
)
def test_no_path_leaves_the_folder(made, name):
    file, site = made
    with zipfile.ZipFile(file, "a") as archive:
        archive.writestr(zipfile.ZipInfo(name), "x")
    assert "escaped" in refusal(file, site)


def test_one_that_would_swell_is_refused(made):
    file, site = made
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/zeros", bytes(10_000_000))
    assert "more than its own size" in refusal(file, site)
