import json
import shutil
import sqlite3
import time
from contextlib import closing

import pytest

from daemon.common.errors import StationError
from daemon.common.localtime import HOUR_S, instant
from daemon.evidence import station
from daemon.evidence.station import verify_store
from daemon.storage import rows, schema, writing
from daemon.storage.clip_records import delete_clip
from daemon.storage.sealing.cells import TABLES, Cell
from daemon.storage.sealing.contents import ALL, content_in, lines_of
from daemon.storage.sealing.key import KEY_NAME
from daemon.storage.sealing.seal import seal_problem
from daemon.storage.store import open_store
from tests.commands import noisepost
from tests.evidence import checker
from tests.evidence.nights import (
    LOUD_HOUR,
    REMOVE_LOUD_HOUR,
    SITE,
    differences,
    entries,
    keep_seals,
    prune,
    published,
    sql,
)
from tests.message_schemas import assert_valid
from tests.recordings.files import site, tone, wav
from tests.records import at
from tests.reports.pages import report
from tests.storage.old_stores import old_store

REMOVED = f"{LOUD_HOUR}: seconds were removed"


def test_an_untouched_station_verifies_and_lists_its_reviews(night):
    out = entries(night.path)
    assert "2026-06-10 03:10:10 to 2026-06-10 03:10:20: excluded: a mower (by Ann, " in out
    key = checker.fingerprint(published(night)[0]["key"])
    assert key in out
    assert f"verifies: what is stored is what was sealed. The key's fingerprint is {key}" in report(
        night.path
    ).text("seals")
    assert (night.directory / KEY_NAME).stat().st_mode & 0o007 == 0


def test_seals_are_published_each_hour_and_at_a_stop(night):
    seals = published(night)
    assert [seal["end"][11:19] for seal in seals[:4]] == ["00:00:00", "00:00:05", "02:00:00", "02:01:20"]
    for before, seal in zip([None, *seals], seals, strict=False):
        assert_valid(seal)
        assert seal_problem(seal, before) is None
    assert "not what was signed" in seal_problem(seals[1] | {"end": seals[0]["end"]})
    assert "does not follow" in seal_problem(seals[2], seals[0])
    assert {seal_problem(junk) for junk in (None, [], {}, seals[0] | {"steps": [1]})} == {"it is not a seal"}


def test_a_removed_night_is_named_and_the_report_warns_of_it(night):
    sql(night, REMOVE_LOUD_HOUR)
    assert differences(night.path) == [REMOVED]
    assert "does not verify" in report(night.path).text("cautions")
    assert "period verifies" in report(night.path, "--from", "2026-06-10 03:00").text("seals")


def test_several_cores_find_what_one_does(night, monkeypatch):
    monkeypatch.setattr(station, "_FEWEST_SHARED_CELLS", 0)
    monkeypatch.setattr(station, "usable_cores", lambda: 4)
    with open_store(night.directory) as store:
        assert verify_store(store).holds
    with open_store(night.directory, writable=True) as store:
        store.connection.execute("BEGIN")
        store.connection.execute("UPDATE seconds SET flags = flags + 1")
        assert not verify_store(store).holds
        store.connection.execute("ROLLBACK")
    with open_store(night.directory) as store, station.snapshot(store):
        store.span()  # the snapshot begins with its first reading
        sql(night, REMOVE_LOUD_HOUR)
        assert verify_store(store).holds
    with open_store(night.directory) as store:
        assert [each.text for each in verify_store(store).differences] == ["seconds were removed"]


def test_a_change_to_any_column_of_any_sealed_table_is_found(night):
    span = "--from", "2026-06-10 03:10", "--to", "2026-06-10 03:11"
    assert noisepost("rejudge", night.path, *span, "--reason", "a test").status == 0
    with open_store(night.directory, writable=True) as store, store.transaction() as connection:
        connection.execute("INSERT INTO repeated_seconds SELECT * FROM seconds LIMIT 1")
        rows.insert(connection, "removed_rows", [{"change": 1, "source": "gaps", "fields": "{}"}])
        writing.set_state(connection, "pruned_to", 1)
        rows.insert(connection, "complaints", [{"at_s": 1, "remark": "loud", "author": "Di", "made_s": 2}])

    with open_store(night.directory, writable=True) as store:
        run = store.connection.execute
        assert verify_store(store).holds
        for name, table in TABLES.items():
            key = {"weather": "at_s", "state": "key"}.get(name, "rowid")
            first = "'pruned_to'" if table.keys else f"(SELECT min({key}) FROM {name})"
            where = f"WHERE {key} = {first}"
            statements = [f"DELETE FROM {name} {where}"]
            for column in table.columns.split(", "):
                other = f"iif(typeof({column}) IN ('text', 'blob'), {column} || ' ', ifnull({column}, 0) - 1)"
                statements.append(f"UPDATE {name} SET {column} = {other} {where}")
            for statement in statements:
                run("BEGIN")
                assert run(statement).rowcount == 1, statement
                assert verify_store(store).differences, statement
                run("ROLLBACK")


def test_every_column_that_holds_history_is_sealed(tmp_path):
    with closing(schema.connect(tmp_path / "new", writable=True)) as connection:
        names = [
            name
            for (name,) in connection.execute(f"SELECT name FROM sqlite_master WHERE {schema.OWN_TABLES}")
        ]
        unsealed = {
            name: set(schema.columns(connection, name)) - set(table.columns.split(", "))
            for name, table in TABLES.items()
        }
    assert set(names) - set(TABLES) == {"outbox", "chores", "seals", "next_seal"}
    assert {name: left for name, left in unsealed.items() if left} == {"reviews": {"reworked"}}


@pytest.mark.parametrize(
    "change",
    ["flags = 0", "flags = 5", "directions = x'00ff'", "directions = x''", "directions = 7", "levels = x'0a'",
     "levels = NULL", "levels = 'text'", "duration_s = 0.5", "own_ln = '{}'", "flags = 'none'"],
)  # fmt: skip
def test_seconds_are_hashed_as_documented_whatever_they_hold(night, change):
    sql(night, f"UPDATE seconds SET {change} WHERE start_s % 3 = 1")
    cell = Cell("seconds", at("02:00"))
    with open_store(night.directory) as store:
        lines = lines_of(store.connection, cell).splitlines(True)
        assert len(lines) == 80
        for most in (1, 2, 3, 80, 81, ALL):
            first = b"".join(lines if most == ALL else lines[:most])
            assert content_in(store.connection, cell, most) == checker.content("sealed/seconds/", first)


@pytest.mark.parametrize(
    "change", ["topic = CAST(topic AS BLOB)", "body = body || x'00'", "end_s = end_s + 3e-7"]
)
def test_a_change_that_a_text_would_hide_is_found(night, change):
    sql(night, f"UPDATE events SET {change}")
    assert differences(night.path) == [f"{LOUD_HOUR}: events were changed"]


def test_one_message_cannot_stand_in_for_two(night):
    cell = Cell("events", at("02:00"))
    with open_store(night.directory) as store:
        first, second = lines_of(store.connection, cell).decode().splitlines()
    assert [json.loads(line)[-1]["LAFmax"] for line in (first, second)] == [90, 95]
    swallowed = f"]\n{second[:-1]}".replace("'", "''")
    sql(night, f"DELETE FROM events WHERE rowid = 2; UPDATE events SET body = body || '{swallowed}'")
    assert differences(night.path) == [f"{LOUD_HOUR}: events were removed"]


def test_rows_that_are_added_where_nothing_was_stored_are_found_after_a_restart_too(night):
    sql(
        night,
        f"INSERT INTO seconds (start_s, flags, levels) SELECT {at('04:05')}, 0, levels FROM seconds LIMIT 1",
    )
    added = ["2026-06-10 04:00:00 to 2026-06-10 05:00:00: seconds were added"]
    assert differences(night.path) == added
    assert differences(night.start().hear(20).stop().path) == added


@pytest.mark.parametrize("what", ["changed", "removed", "added"])
def test_a_change_to_a_clip_is_found(night, what):
    clip = min(night.directory.glob("clips/*.flac"))
    if what == "changed":
        clip.write_bytes(clip.read_bytes()[:-1] + b"x")
    elif what == "removed":
        clip.rename(clip.with_name(f"{clip.stem}.{'0' * 128}.deleted"))
    else:
        clip = shutil.copy(clip, clip.with_stem(f"{at('03:11'):08x}{'0' * 16}"))
    (line,) = differences(night.start().hear(20).stop().path)
    assert line.endswith(f"the clip of event {clip.stem} was {what}")


def test_an_entry_that_was_added_with_sql_excuses_nothing(night):
    detail = json.dumps({"why": "quota", "rows": {"seconds": 80}})
    sql(
        night,
        f"{REMOVE_LOUD_HOUR}; INSERT INTO changes "
        f"VALUES (99, {at('04:00')}, 'retention', {at('02:00')}, {at('03:00')}, '{detail}')",
    )
    lost = json.dumps({"file": "none", "below": {"seconds": 1}})
    sql(night, f"INSERT INTO chores (kind, start_s, end_s, detail) VALUES ('salvage', 0, 0, '{lost}')")
    found = differences(night.start().hear(20).stop().path)
    assert REMOVED in found
    assert any("entries on changes were added" in line for line in found)


def test_a_later_write_does_not_cover_up_a_change(night):
    sql(night, f"DELETE FROM verdicts WHERE end_s > {at('02:00')} AND end_s < {at('03:00')}")
    span = "--from", "2026-06-10 02:00", "--to", "2026-06-10 02:01"
    assert noisepost("exclude", night.path, *span, "--reason", "none").status == 0
    assert differences(night.path) == [f"{LOUD_HOUR}: verdicts were removed"]


def test_a_spoilt_row_does_not_excuse_the_removal_of_others(night):
    sql(
        night,
        f"{REMOVE_LOUD_HOUR} AND start_s > {at('02:00')}; "
        f"UPDATE seconds SET levels = x'00' WHERE start_s = {at('02:00')}",
    )
    assert REMOVED in differences(night.start().hear(20).stop().path)


@pytest.mark.parametrize(
    "script",
    [
        "DELETE FROM seals WHERE number = (SELECT max(number) FROM seals)",
        "DELETE FROM seals WHERE number = 2",
        "DELETE FROM seals WHERE number = 1",
        "UPDATE seals SET body = replace(body, '\"rows\":', '\"rows\":1') WHERE number = 3",
        "UPDATE seals SET body = json_set(body, '$.signature', '00') WHERE number = 1",
        "DELETE FROM next_seal",
        "DELETE FROM seals",
        "DELETE FROM seals WHERE number > 2; DELETE FROM next_seal",
        "DELETE FROM seals; DELETE FROM next_seal",
    ],
)
def test_missing_seals_show_and_a_restart_does_not_mend_them(night, script):
    sql(night, script)
    assert any("seal" in line for line in differences(night.path))
    assert any("seal" in line for line in differences(night.start().hear(5).stop().path))


def test_without_seals_or_key_nothing_verifies(night):
    sql(night, "DELETE FROM seals; DELETE FROM next_seal")
    (night.directory / KEY_NAME).unlink()
    assert noisepost("verify", night.path).status == 1
    assert "is not sealed" in report(night.path).text("seals")


def test_a_new_key_shows(night):
    (night.directory / KEY_NAME).write_text("spoilt")
    assert any("another key" in line for line in differences(night.start().hear(5).stop().path))


def test_only_kept_seals_show_a_chain_that_the_keys_holder_has_rewritten(night):
    kept = keep_seals(night)
    assert f"{len(published(night))} of the kept seals agree" in entries(night.path, "--seals", kept)
    old = night.directory.rename(night.directory.with_name("old"))
    night.directory.mkdir()
    (night.directory / schema.FILE_NAME).touch()
    shutil.copy(old / KEY_NAME, night.directory)
    with open_store(night.directory, writable=True) as store:
        store.connection.execute("ATTACH ? AS old", (str(old / schema.FILE_NAME),))
        with store.transaction() as connection:
            connection.execute(
                f"INSERT INTO seconds SELECT * FROM old.seconds WHERE start_s / 3600 != {at('02:00') // 3600}"
            )
    assert differences(night.path) == []
    assert f"{LOUD_HOUR}: seconds are not as the kept seals have them" in differences(
        night.path, "--seals", kept
    )


def test_the_keys_holder_cannot_just_seal_a_removal(night):
    with open_store(night.directory, writable=True) as store, store.transaction() as connection:
        connection.execute(REMOVE_LOUD_HOUR)
    assert differences(night.path) == [
        f"{LOUD_HOUR}: seconds were changed and sealed again, with no entry to say why"
    ]


def test_kept_seals_are_read_as_people_keep_them(night):
    kept, seals = keep_seals(night), published(night)
    lines = [
        f"noisepost/test/seal {json.dumps(seal, sort_keys=True)}" for seal in [*reversed(seals), seals[0]]
    ]
    kept.write_text("\r\n".join([*lines, "", "noisepost/test/status online", '{"type": "day"}']), "utf-16")
    assert f"{len(seals)} of the kept seals agree" in entries(night.path, "--seals", kept)
    for text, cause in {
        "": "no seal of",
        "{": "line 1",
        json.dumps(seals[0] | {"number": 2}): "relied on",
    }.items():
        kept.write_text(text)
        result = noisepost("verify", night.path, "--seals", kept)
        assert (result.status, cause in result.err) == (2, True)


@pytest.mark.parametrize("first", ["a start", "a review", "another boot"])
def test_a_crash_is_no_break_even_between_a_clip_and_its_row(night, first):
    known = set(night.directory.glob("clips/*"))
    night.boot("09:00", says="04:10" if first == "another boot" else None).start().hear(30).hear(1, 91)
    while not (new := set(night.directory.glob("clips/*")) - known):
        night.hear(1)
    assert night.kill().query("SELECT count(*) FROM clips") == [(len(known),)]
    assert "waits for the next" in entries(night.path)
    if first == "a review":
        span = "--from", "2026-06-10 09:00:01", "--to", "2026-06-10 09:00:05"
        assert noisepost("exclude", night.path, *span, "--reason", "none").status == 0
        assert differences(night.path) == []
    night.wait(2 * HOUR_S).start().hear(5).set_clock().hear(5).stop()
    assert "waits" not in entries(night.path)
    assert not list(night.directory.glob("new-clips/*"))
    (new,) = set(night.directory.glob("clips/*")) - known
    new.write_bytes(b"")
    assert len(differences(night.path)) == 1


def test_only_the_station_can_vouch_for_a_clip(night):
    night.start().hear(30).bang(91).kill()
    (voucher,) = night.directory.glob("new-clips/*")
    clip = shutil.copy(
        night.directory / f"clips/{voucher.stem}.flac", night.directory / f"clips/{'7' * 24}.flac"
    )
    voucher.with_stem(clip.stem).touch()
    for _ in range(2):
        assert differences(night.path)[0].endswith(f"{clip.stem} was added")
        night.start().hear(5).stop()


def test_a_salvage_accounts_for_a_deletion_whose_seal_it_lost(night):
    with open_store(night.directory, writable=True) as store:
        for clip in night.directory.glob("clips/*"):
            assert delete_clip(store, clip.stem, "Bo", "a voice", time.time())
    sql(night, "UPDATE seals SET body = 'spoilt' WHERE number = (SELECT max(number) - 1 FROM seals)")
    assert "seals lost to damage" in entries(night.start().hear(20).stop().path)


def test_retention_and_a_deleted_clip_are_entries(night):
    first, second = sorted(night.start().hear(120).stop().directory.glob("clips/*.flac"))
    with open_store(night.directory, writable=True) as store:
        assert delete_clip(store, first.stem, "Bo", "a voice", time.time())
        assert not delete_clip(store, first.stem, "Bo", "again", time.time())
    prune(night, keep_seconds=100, keep_clips=100)
    out = entries(night.path)
    assert not first.exists() and not second.exists()
    assert "a clip deleted: a voice (by Bo, " in out
    assert "some clips deleted (keep_clips)" in out
    assert "23:00:00 to 2026-06-10 04:00:00: seconds deleted (keep_seconds)" in out


def test_a_deletion_that_a_full_disk_kept_off_the_record_is_entered_later(night, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    with monkeypatch.context() as patched, pytest.raises(StationError):
        patched.setattr(writing, "record_change", full)
        prune(night, quota=1)
    assert sum(file.stat().st_size for file in night.directory.glob("clips/*")) == 0
    assert "clips deleted" not in entries(night.path)
    prune(night)
    assert "clips deleted" in entries(night.path)
    assert not list(night.directory.glob("clips/*"))


def test_a_span_that_is_dated_again_is_an_entry(night):
    night.boot("09:00", says="03:11:20").start().hear(20).bang().set_clock().hear(20).stop()
    assert "dated again, 5 h 48 min later" in entries(night.path)
    assert max(instant(event["start"]) for event in night.stored("event")) > at("09:00")


def test_a_salvage_is_an_entry_that_names_the_hour_and_excuses_nothing_later(night):
    path = night.directory / schema.FILE_NAME
    [(levels,)] = night.query(f"SELECT levels FROM seconds WHERE start_s = {at('02:00:40')}")
    data = bytearray(path.read_bytes())
    page = data.index(levels) // 1024 * 1024
    data[page : page + 1024] = bytes(1024)
    path.write_bytes(data)
    assert f"{LOUD_HOUR}: seconds sealed anew after damage" in entries(night.start().hear(20).stop().path)
    assert "sealed anew" in report(night.path).text("cautions")
    sql(night, REMOVE_LOUD_HOUR)
    assert differences(night.path) == [REMOVED]


def test_format_1_is_sealed_from_the_upgrade_on(machine):
    old_store(machine.write(SITE).directory)
    assert "Not sealed" in entries(machine.path)
    [(end,)] = machine.query("SELECT max(start_s) + 1 FROM seconds")
    machine.boot(end + 2 * HOUR_S).start().hear(20).stop()
    assert published(machine)[0]["sealed_from"] == end
    assert "Sealed only from" in entries(machine.path)
    assert "sealed only from" in report(machine.path).text("seals")
    sql(machine, "DELETE FROM seconds WHERE start_s = (SELECT max(start_s) FROM seconds)")
    assert len(differences(machine.path)) == 1


def test_analyses_are_sealed_in_any_order(tmp_path):
    config = site(tmp_path, "events: {clips: yes}\n")
    for name in ("20260522_023000", "20260522_020000", "20260521_020000"):
        file = wav(tmp_path / f"{name}.wav", tone((12, 40), (1, 80), (8, 40)))
        assert noisepost("analyze", file, *config, "--store").status == 0
    assert "3 seals" in entries(config[1])
    min(tmp_path.glob("noisepost-data/clips/*")).write_bytes(b"")
    assert len(differences(config[1])) == 1


def test_a_restored_backup_verifies_and_goes_on_with_the_same_chain(night, tmp_path):
    assert noisepost("backup", night.path, tmp_path / "backup.zip").status == 0
    kept = keep_seals(night)
    shutil.rmtree(night.directory)
    assert noisepost("restore", night.path, tmp_path / "backup.zip").status == 0
    assert (night.directory / KEY_NAME).stat().st_mode & 0o007 == 0
    assert differences(night.start().hear(20).stop().path, "--seals", kept) == []


def test_a_station_that_cannot_read_its_key_measures_on_and_says_so(night):
    key = night.directory / KEY_NAME
    key.unlink()
    key.mkdir()
    night.start().hear(70)
    assert "not being sealed" in night.faults["seals"]
    assert night.read(lambda store: store.span()[1]) == night.now
