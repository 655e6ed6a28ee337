"""This machine's clock is not ours to set, so the station is given one that is."""

import json
import time

import pytest

from daemon.common.localtime import DAY_S, HOUR_S, instant
from daemon.review import corrections
from daemon.review.rework import rework
from daemon.station.clock import Clock, kept_time_while_off
from daemon.storage.outbox_rows import unpacked
from daemon.storage.store import open_store
from tests.records import at
from tests.station.machine import NO_BROKER
from tests.storage.old_stores import old_store

YEAR_S, ROLLOVER_S = 365 * DAY_S, 1024 * 7 * DAY_S
LOUD = "intervals: [10 s]\nevents: {clips: yes}\nlimits: [{name: own, metric: LAFmax, max: 80}]\n"
NIGHT = "intervals: [1 min]\nlimits: [{name: night, metric: LAFmax, max: 80, hours: 22:00-07:00}]\n"


def history(machine):
    kinds = {kind: machine.stored(kind) for kind in ("interval", "event", "alert")}
    clips = [machine.read(lambda store, event=event: store.clip(event["id"])) for event in kinds["event"]]
    return kinds | {"clips": clips}


def is_kept(before, machine):
    after = history(machine)
    return all(before.values()) and all(each in after[kind] for kind in before for each in before[kind])


def test_the_kernel_is_asked():
    assert Clock().synchronised in (True, False)
    assert Clock().now() == pytest.approx(time.time(), abs=5)


@pytest.mark.parametrize(
    ("behind_s", "is_board", "kept"),
    [(3, True, True), (50 * YEAR_S, True, False), (None, True, False), (None, False, None)],
    ids=["a chip", "a chip without its battery", "no chip", "a container"],
)
def test_a_real_time_clock_counts_only_if_it_agrees(tmp_path, behind_s, is_board, kept):
    files = {"class/rtc/rtc0/since_epoch": behind_s and int(time.time() - behind_s)}
    for name, text in (files | {"firmware/devicetree/base/model": is_board}).items():
        if text:
            (tmp_path / name).parent.mkdir(parents=True)
            (tmp_path / name).write_text(str(text))
    assert kept_time_while_off(tmp_path) is kept


@pytest.mark.parametrize("reboots", [False, True])
@pytest.mark.parametrize("ahead_s", [10 * YEAR_S, 200 * DAY_S, 40 * DAY_S])
def test_a_clock_far_ahead_deletes_nothing(machine, ahead_s, reboots):
    before = history(machine.write(LOUD).start().bang().hear(100))
    if reboots:
        machine.stop().boot("13:00", at("13:00") + ahead_s, True).start()
    machine.set_clock(ahead_s).hear(700)
    assert "ahead of the last stored second" in machine.faults["clock_jump"]
    assert is_kept(before, machine)
    if reboots:
        machine.stop().boot("14:00").start()
    assert machine.set_clock().hear(20).flags == []
    assert is_kept(before, machine)
    # Within one boot, the time that was measured meanwhile is known too.
    assert machine.errors_s() == {0: 140 if reboots else 840}


@pytest.mark.parametrize("error_s", [10 * YEAR_S, -YEAR_S, 5 * HOUR_S])
def test_a_clock_that_goes_wrong_again_never_moves_what_is_right(machine, error_s):
    machine.start().hear(20).set_clock(error_s).hear(10).set_clock().hear(20).set_clock(error_s).hear(
        10
    ).stop()
    assert machine.boot("13:00").start().hear(10).errors_s()[0] == 60


def test_a_day_that_a_leap_closed_is_taken_up_again(machine):
    machine.now = at("23:58")
    machine.start().hear(30).set_clock(YEAR_S).hear(30)
    (early,) = machine.stored("day")
    (day,) = machine.set_clock().hear(70).stored("day")
    assert (day["revises"], day["coverage"]) == (early["id"], round(120 / DAY_S, 5))


@pytest.mark.parametrize("reboots", [False, True])
@pytest.mark.parametrize("back_s", [ROLLOVER_S, YEAR_S, 2 * HOUR_S])
def test_all_is_there_after_a_clock_far_behind(machine, back_s, reboots):
    before = history(machine.write(LOUD).start().bang().hear(100))
    if reboots:
        machine.stop().boot("12:10", at("12:10") - back_s, True).start()
    machine.set_clock(-back_s).hear(8)
    assert machine.faults.keys() & {"clock", "clock_jump"}
    if reboots:
        machine.stop().boot("12:20").start()
    assert machine.set_clock().hear(20).flags == []
    assert is_kept(before, machine)
    assert machine.errors_s()[0] == (140 if reboots else 148)
    assert machine.stop().stored("verdict", status="exceeded")


def test_hours_of_results_outweigh_a_clock_until_it_has_insisted_for_as_long(machine):
    machine.start().hear(3700).set_clock(-YEAR_S).hear(3690)
    assert machine.errors_s() == {0: 7390}
    assert "behind the stored results" in machine.faults["clock"]
    assert list(machine.hear(20).errors_s()) == [-YEAR_S]
    assert machine.set_clock().hear(10).errors_s() == {0: 7420}


def test_what_was_really_misdated_stays_aside_when_its_time_comes(machine):
    machine.start().hear(20).stop().boot("12:01", "2026-06-13 12:00", True).start().bang().stop()
    machine.boot("12:05").start().hear(20).wait(3 * DAY_S - HOUR_S).hear(20).stop()
    machine.boot("2026-06-13 15:00").start().hear(20)
    assert (machine.errors_s(), machine.stored("event")) == ({0: 80}, [])


def test_what_the_first_release_hid_comes_back(machine):
    old_store(machine.directory, "format-1-hidden")
    machine.boot("2026-06-11 01:00", at("2026-06-11 01:00") - ROLLOVER_S, True).start().hear(5).stop()
    machine.boot("2026-06-11 02:00").start().hear(10)
    records = machine.read(lambda store: list(store.records(at("23:00"), at("2026-06-11 00:30"))))
    assert len(records) == 55
    assert [event["LAFmax"] > 90 for event in machine.stored("event")] == [True]
    # Of the results that a review had replaced, only the replacements are back.
    assert ["revises" in day for day in machine.stored("day", date="2026-06-10")] == [True]
    verdicts = machine.stored("verdict", status="exceeded")
    assert [verdict["limit"] for verdict in verdicts] == [85]
    assert not machine.read(lambda store: store.gaps(at("23:59:20"), at("2026-06-11 00:00:10")))
    # That release stored its new limit of 100 dB as of 1970.
    (settings,) = machine.read(lambda store: store.settings(at("23:00"), at("2026-06-11 00:00:10")))
    assert "max: 85" in json.dumps(settings.texts)


@pytest.mark.parametrize(
    ("says", "synchronised"), [("1970-01-02 00:00", False), ("11:00", False), ("2025-06-10 12:00", True)]
)
def test_new_settings_never_apply_backwards(machine, says, synchronised):
    machine.write(LOUD).start().bang().hear(20).stop().write(LOUD.replace("80", "100"))
    machine.boot("14:00", says, synchronised).start().hear(10).set_clock().hear(10).stop()
    with open_store(machine.directory, writable=True) as store:
        corrections.exclude(store, at("12:00:01"), at("12:00:03"), "a dog", "me", machine.now)
        rework(store, False)
    assert [verdict["limit"] for verdict in machine.stored("verdict", status="exceeded")] == [80]


@pytest.mark.parametrize("says", ["1970-01-02 00:00", "01:17", "02:00:30"])
@pytest.mark.parametrize("by_hand", [False, True])
def test_a_guessed_time_is_dated_again(machine, says, by_hand):
    machine.now = at("01:59")
    machine.write(NIGHT + f"mqtt: {{{NO_BROKER}}}\nevents: {{clips: yes}}").start().hear(60).kill()
    machine.boot("13:00", says).start().bang().hear(130)
    assert machine.flags == ["clock_guessed", "clock_unsynchronised"]
    assert machine.station.core.verdicts["verdict/night/LAFmax"]["status"] == "inconclusive"
    assert not machine.stored("alert", standard="night")
    (guessed,) = machine.stored("event")
    assert machine.set_clock(0, not by_hand).hear(40).flags == ["clock_unsynchronised"] * by_hand

    assert machine.errors_s() == {0: 60 + 190}
    (event,) = machine.stored("event")
    assert (int(instant(event["start"])), event["revises"]) == (at("13:00:10"), guessed["id"])
    assert [clip.stem for clip in machine.directory.glob("clips/*")] == [event["id"]]
    intervals = [
        (each["start"][11:16], each["coverage"], each["LAFmax"]) for each in machine.stored("interval")
    ]
    assert intervals == [("01:59", 1, 40), ("13:00", 1, 90), ("13:01", 1, 40), ("13:02", 1, 40)]
    assert machine.query("SELECT start_s, end_s FROM gaps") == [(at("02:00"), at("13:00"))]
    posted = {
        json.loads(unpacked(payload))["id"] for (payload,) in machine.query("SELECT payload FROM outbox")
    }
    assert {body["id"] for body in [event, *machine.stored("interval")]} <= posted
    assert not machine.stop().stored("verdict", status="exceeded")
    assert machine.query("SELECT end_s - start_s FROM changes WHERE kind = 'dated_again'") == [(150,)]


def test_a_night_that_was_guessed_to_be_day_is_judged_as_night(machine):
    machine.write(NIGHT).start().hear(20).stop().boot("23:00", "12:00").start().bang().hear(100)
    (event,) = machine.stored("event")
    with open_store(machine.directory, writable=True) as store:
        corrections.label(store, event, "horn", "heard", "me", machine.now, None)
    machine.set_clock().hear(10)
    assert [verdict["end"][11:13] for verdict in machine.stored("verdict", status="exceeded")] == ["23"]
    assert [event["source"] for event in machine.stored("event")] == ["horn"]


def test_a_clock_that_is_set_by_hand_while_the_station_is_stopped(machine):
    machine.start().hear(10).stop().boot("13:00", "11:00").start().hear(10).stop().set_clock(0, False)
    assert (machine.start().hear(5).flags, machine.errors_s()) == (["clock_unsynchronised"], {0: 25})


def test_a_guess_outlasts_a_restart_but_cannot_be_dated_after_another_boot(machine):
    machine.start().hear(10).stop().boot("13:00", "11:00").start().hear(10).stop()
    machine.boot("14:00", "11:00").start().hear(20).stop().wait(60).start().hear(5).stop()
    machine.set_clock().start().hear(5)
    assert machine.errors_s() == {0: 40, -3590: 10}
    flagged = machine.read(lambda store: ["clock_guessed" in each.flags for each in store.records(0, 2e9)])
    assert flagged == [False] * 10 + [True] * 10 + [False] * 30


@pytest.mark.parametrize("has_chip", [True, None])
def test_a_clock_that_ran_while_the_power_was_off_is_no_guess(machine, has_chip):
    machine.has_chip = has_chip
    machine.start().hear(10).stop().boot("18:00", "18:00:03").start()
    assert machine.hear(10).flags == ["clock_unsynchronised"]
    assert machine.set_clock().hear(10).errors_s()[3] == 10  # its drift is no reason to move anything


def test_a_clock_that_loses_its_synchronisation_is_no_guess(machine):
    machine.start().hear(1).set_clock(0, False).hear(1).stop().start().wait(3601)
    assert (machine.hear(1).flags, list(machine.faults)) == (["clock_unsynchronised"], ["clock"])


def test_a_step_back_counts_no_second_twice(machine):
    machine.write("intervals: [10 s]").start().hear(30).set_clock(-20)
    assert machine.hear(10).flags == ["clock_repeated"]
    assert list(machine.faults) == ["clock_set_back"]
    assert (machine.hear(20).flags, machine.faults) == ([], {})
    assert machine.errors_s() == {0: 30, -20: 10}
    assert machine.query("SELECT count(*) FROM repeated_seconds") == [(20,)]
    assert [interval["coverage"] for interval in machine.stored("interval")] == [1] * 4


def test_a_calibration_falls_due(machine):
    assert list(machine.start().hear(1).wait(91 * DAY_S).hear(1).faults) == ["calibration"]
