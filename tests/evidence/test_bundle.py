import hashlib
import json
import random
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

from daemon.site.secrets import without_secrets
from daemon.storage.sealing.key import KEY_NAME, read_key
from daemon.storage.sealing.seal import signed
from tests.commands import noisepost
from tests.evidence.checker import broken_rules
from tests.evidence.nights import (
    LOUD_HOUR,
    NIGHT,
    REMOVE_LOUD_HOUR,
    SITE,
    differences,
    entries,
    keep_seals,
    prune,
    published,
    sql,
)
from tests.records import STATION, at, site_of
from tests.reports.pages import report
from tests.storage.old_stores import old_store

LOUD_SECONDS = f"sealed/seconds/{at('02:00')}.jsonl"


def bundle_of(machine, *span):
    path = machine.path.with_name("bundle.zip")
    result = noisepost("evidence", machine.path, *(span or NIGHT), "--output", path, "--by", "Cy")
    assert result.status == 0, result.err
    return path


def unpacked(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def packed(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return path


def test_a_bundle_holds_the_period_and_verifies_without_the_station(night):
    path, kept = bundle_of(night), keep_seals(night)
    files, seals = unpacked(path), published(night)
    assert files["csv/seconds.csv"].count(b"\n") == 1 + 140 + 70
    assert files["csv/events.csv"].count(b"\n") == 1 + 2 == 1 + sum(name.endswith(".flac") for name in files)
    assert b"period verifies" in files["report.html"]
    assert b"noisepost verify BUNDLE.zip" in files["README.html"]
    assert b"max: 80" in files["settings/in-force-1/site.yaml"]
    night.directory.rename(night.directory.with_name("gone"))
    assert "excluded: a mower (by Ann" in entries(path, "--seals", kept)
    assert broken_rules(path, seals) == set()


def test_a_bundle_has_the_clips_that_a_running_station_has_not_sealed_yet(night):
    night.boot("03:30").start().hear(30).bang(92).hear(20)
    with ThreadPoolExecutor() as pool:
        writing = pool.submit(bundle_of, night)
        while not writing.done():
            night.station._work(0.05)
    path = writing.result()
    assert sum(name.endswith(".flac") for name in unpacked(path)) == 3
    assert differences(path) == []
    assert night.stop().query("SELECT count(*) FROM clips") == [(3,)]
    assert differences(night.path) == []


def test_a_change_to_any_file_is_found(night):
    path = bundle_of(night)
    files = unpacked(path)
    for name, data in files.items():
        if name != "manifest.json":
            assert differences(packed(path, files | {name: data[:-2] + b"x\n"})), name
            assert differences(packed(path, {other: files[other] for other in files.keys() - {name}})), name
    assert differences(packed(path, files | {"note.txt": b"trust us"}))
    assert differences(
        packed(path, files | {"manifest.json": files["manifest.json"].replace(b'"test"', b'"x"')})
    )


def test_a_new_manifest_does_not_hide_a_change_from_either_checker(night):
    path = bundle_of(night)
    files = unpacked(path)
    manifest, seals = json.loads(files.pop("manifest.json")), files["seals.jsonl"].splitlines(True)
    clip = next(name for name in files if name.endswith(".flac"))
    for rule, change in [
        (4, {LOUD_SECONDS: b""}),
        (5, {clip: b"x"}),
        (2, {"seals.jsonl": b"".join(seals[:-1])}),
    ]:
        forged = files | change
        hashes = {name: hashlib.sha256(data).hexdigest() for name, data in forged.items()}
        forged["manifest.json"] = json.dumps(signed(manifest | {"files": hashes}, read_key(night.directory)))
        assert differences(packed(path, forged))
        assert rule in broken_rules(path)


def test_a_bundle_of_a_tampered_period_says_so(night):
    sql(night, REMOVE_LOUD_HOUR)
    path = bundle_of(night)
    assert b"does not verify" in unpacked(path)["README.html"]
    assert differences(path) == [f"{LOUD_HOUR}: seconds were removed"]
    assert broken_rules(path) == {4}


def test_seals_from_after_a_bundle_are_no_difference(night):
    night.start().hear(20)
    night.station.core.commit()
    night.kill()
    path = bundle_of(night, "--from", "2026-06-10 02:00:30", "--to", "2026-06-10")
    night.wait(60).start().hear(5).stop().start().hear(5).stop()
    assert differences(path, "--seals", keep_seals(night)) == []
    assert broken_rules(path) == set()


def test_a_bundle_holds_no_secret(night):
    night.write(SITE + "notify: ['json://ann:hunter3@127.0.0.1:1/hunter4']\n")
    reason = "--reason", "a new file"
    assert noisepost("rejudge", night.path, *NIGHT, *reason).status == 0
    key = (night.directory / KEY_NAME).read_bytes().splitlines()[1]
    for name, data in unpacked(bundle_of(night)).items():
        assert b"hunter" not in data and key not in data, name


@pytest.mark.parametrize(
    "text",
    [
        "notify: ntfys://hunter\n",
        "Notify:\n  - url: >-\n      ntfys://hunter\n    send: faults\n  - 'ntfys://hunter/2' # or ntfys://hunter\n",
        'notify: [{url: "ntfys:\\/\\/hunter"}, {url_file: url.txt}]\n',
        "# notify: mailtos://ann:hunter@example.org\n",
    ],
)
def test_a_site_file_without_its_secrets_is_still_one(text):
    texts = without_secrets({"site.yaml": STATION + text + "intervals: [1 min] # short\n"})
    assert "hunter" not in texts["site.yaml"] and "# short" in texts["site.yaml"]
    assert without_secrets(texts) == texts
    assert site_of(texts["site.yaml"].removeprefix(STATION)).settings.intervals == (60,)


def test_a_bundle_of_format_1_data_withholds_its_comments(machine):
    old_store(machine.write(SITE).directory)
    sql(machine, r"""UPDATE settings SET texts = replace(texts, 'station:', '# password hunter\nstation:')""")
    path = bundle_of(machine, "--from", "2020-01-01", "--to", "2030-01-01")
    assert not any(b"hunter" in data for data in unpacked(path).values())
    assert "Sealed only from" in entries(path)
    assert broken_rules(path) == set()


def test_a_bundles_period_is_kept_from_retention_until_it_is_released(night):
    span = "--from", "2026-06-10 01:59", "--to", "2026-06-10 02:02"
    night.start().hear(120).stop()

    def left():
        prune(night, keep_seconds=100, keep_clips=100, keep_history=100, quota=1)
        query = f"SELECT count(*) FROM seconds WHERE start_s < {at('03:00')}"
        return night.query(query)[0][0], len(night.stored("event")), len([*night.directory.glob("clips/*")])

    bundle_of(night, *span)
    assert left() == (5 + 140, 2, 2)
    assert "are no longer stored" not in report(night.path, *span).html
    assert noisepost("evidence", night.path, *span, "--release").status == 0
    assert left() == (0, 0, 0)
    assert "kept from retention as evidence (by Cy" in entries(night.path)


def refusal(path):
    result = noisepost("verify", path)
    assert (result.status, len(result.err.splitlines())) == (2, 1), result.out + result.err
    return result.err


def test_what_is_no_sound_bundle_is_refused(night):
    path = bundle_of(night)
    data, files = path.read_bytes(), unpacked(path)
    for name in ("../up", "/root", "clips/../../up", "..\\up"):
        assert "which no bundle does" in refusal(packed(path, files | {name: b""}))
    assert "the limit" in refusal(packed(path, {"manifest.json": bytes(65_000_000)}))
    assert "would unpack to" in refusal(packed(path, {"zeros": bytes(150_000_000)}))
    assert "is not a bundle" in refusal(packed(path, {"other": b""}))
    for text in (b"[]", b"[" * 100_000, b'{"type": "bundle", "format": 1}'):
        assert "cannot be read" in refusal(packed(path, files | {"manifest.json": text}))
    assert "newer" in refusal(packed(path, {"manifest.json": b'{"type": "bundle", "format": 2}'}))
    for size in (0, 100, len(data) - 30):
        path.write_bytes(data[:size])
        assert "damaged or cut short" in refusal(path)
    chance = random.Random(1)
    for _ in range(40):
        place = chance.choice([chance.randrange(len(data)), len(data) - chance.randrange(1, 3000)])
        path.write_bytes(data[:place] + chance.randbytes(64) + data[place + 64 :])
        assert noisepost("verify", path).status in (1, 2)


def test_evidence_says_what_it_needs(night, tmp_path):
    assert noisepost("backup", night.path, tmp_path / "backup.zip").status == 0
    for options, cause in {
        (*NIGHT, "--output", tmp_path / "backup.zip"): "left alone",
        (*NIGHT,): "--output",
        ("--output", tmp_path / "b.zip"): "--from and --to",
        (*NIGHT, "--output", night.path): ".zip",
        (
            "--from",
            "2025-01-01",
            "--to",
            "2025-01-02",
            "--output",
            tmp_path / "b.zip",
        ): "nothing for that time",
    }.items():
        result = noisepost("evidence", night.path, *options)
        assert (result.status, cause in result.err) == (2, True)
