from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from daemon.common.errors import InputError
from daemon.common.typed_times import parse_time

ZONE = ZoneInfo("Europe/Berlin")
NOW = datetime(2026, 4, 1, 9, 30, tzinfo=ZONE)  # a Wednesday


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("yesterday", "03-31T00:00"),
        ("Yesterday 22:15", "03-31T22:15"),
        ("10pm yesterday", "03-31T22:00"),
        ("yesterday at noon", "03-31T12:00"),
        ("today", "04-01T00:00"),
        ("02:00", "04-01T02:00"),
        ("2am", "04-01T02:00"),
        ("2:30 a.m.", "04-01T02:30"),
        ("22:00", "03-31T22:00"),
        ("midnight", "04-01T00:00"),
        ("monday 2am", "03-30T02:00"),
        ("last wednesday", "03-25T00:00"),
        ("now", "04-01T09:30"),
        ("2 hours ago", "04-01T07:30"),
        ("31.03.2026", "03-31T00:00"),
        ("Tuesday, 31 March 2026 10 pm", "03-31T22:00"),
        ("3/31/26 22:15", "03-31T22:15"),
        ("2026-03-31T22", "03-31T22:00"),
        ("20260331T2215", "03-31T22:15"),
        ("2026-03-31T20:15Z", "03-31T22:15"),
    ],
)
def test_a_typed_time(typed, meant):
    assert parse_time(typed, ZONE, "--from", now=NOW).astimezone(ZONE).isoformat()[5:16] == meant


@pytest.mark.parametrize(
    ("first", "last", "meant"),
    [
        ("22:00", "6am", "04-01T06"),
        ("2026-01-05 01:00", "3am", "01-05T03"),
        ("yesterday", "yesterday", "04-01T00"),
    ],
)
def test_an_end_follows_its_start(first, last, meant):
    after = parse_time(first, ZONE, "--from", now=NOW)
    assert parse_time(last, ZONE, "--to", end=True, after=after, now=NOW).isoformat()[5:13] == meant


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("03/04/2026", "day-first or month-first"),
        ("26-03-31", "begin or end with its year"),
        ("2026-02-30", "is not a date"),
        ("2026-03-29 02:30", "skipped or repeated"),
        ("2026-03-31 22:00 CST", "give its offset"),
        ("25:00", "should be like"),
        ("2", "should be like"),
        ("12:30.5", "should be like"),
    ],
)
def test_a_doubtful_time_is_refused(typed, said):
    with pytest.raises(InputError, match=f"--from: '{typed}' .*{said}"):
        parse_time(typed, ZONE, "--from", now=NOW)
