import math
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from daemon.common.errors import InputError

NOON = 1742644800  # 2025-03-22 12:00 UTC
NEW_YORK = ZoneInfo("America/New_York")
AUTUMN, SPRING = 1762063200, 1741503600  # when its clocks changed in 2025


def table(stamps, headings="Time"):
    return f"{headings};LAeq\n" + "".join(f"{stamp};{40 + n % 47}\n" for n, stamp in enumerate(stamps))


def spelt(pattern, instants, zone=UTC):
    return [datetime.fromtimestamp(instant, zone).strftime(pattern) for instant in instants]


@pytest.mark.parametrize(
    ("headings", "pattern"),
    [("Time", pattern) for pattern in (
        "%Y-%m-%dT%H:%M:%S", "%Y/%m/%d %H:%M", "%d.%m.%Y %H:%M:%S,000", "%m/%d/%Y %I:%M:%S %p",
        "%d/%m/%y %H.%M.%S", "%d-%m-%Y,%H:%M:%S",
        "%d-%b-%Y %H:%M", "%B %d, %Y at %I:%M %p", "%a %b %d %H:%M:%S %Y", "%a, %d %b %Y %H:%M:%S GMT",
        "%d. März %Y %H:%M Uhr", "%d mars %Y %Hh%M", "%Y%m%d%H%M%S", "%Y%m%dT%H%M%SZ", "%Y-%m-%d_%H-%M-%S",
        "%H:%M:%S %d/%m/%Y", "%Y年%m月%d日 %H:%M", "%m/%d/%Y %I %p", "%m/%d/%Y %I:%M\u202f%p",
    )] + [
        ("Datum;Zeit", "%d.%m.%Y;%H:%M:%S"), ("Time;Date", "%I:%M %p;%m/%d/%Y"), ("Date;Hour", "%Y-%m-%d;%H"),
        ("Date;Time;AM/PM", "%m/%d/%Y;%I:%M;%p"), ("Year;Month;Day;Hour;Minute", "%Y;%m;%d;%H;%M"),
        ("Date;Time", "%Y-%m-%d 00:00:00;1899-12-30 %H:%M:%S"), ("No;Date;Time", "1;%Y%m%d;%H:%M"),
    ],
)  # fmt: skip
def test_spellings_through_noon_and_midnight(read, headings, pattern):
    instants = list(range(NOON - 3600, NOON + 14 * 3600, 3600))
    assert read(table(spelt(pattern, instants), headings)).starts == instants


@pytest.mark.parametrize(
    ("headings", "spell"),
    [
        ("timestamp", str),
        ("ts_ms", lambda instant: instant * 1000),
        ("time", lambda instant: instant * 10**9),
        ("Date", lambda instant: f"{instant / 86400 + 25569:.10f}"),
        ("Date", lambda instant: f"{instant / 86400 + 25569:.5f}".replace(".", ",")),
        ("Date;Time", lambda instant: f"{instant // 86400 + 25569};{instant % 86400 / 86400:.9f}"),
    ],
)
def test_times_as_numbers(read, headings, spell):
    instants = list(range(NOON, NOON + 100))
    assert read(table(map(spell, instants), headings)).starts == instants


def test_a_date_that_could_be_either_needs_the_flag(read):
    text = table(["03/04/2025 10:00", "03/04/2025 11:00"])
    with pytest.raises(
        InputError, match=r"line 2: '03/04/2025 10:00' could be day-first or month-first.*--date-order"
    ):
        read(text)
    assert spelt("%d %b", read(text, date_order="dmy").starts) == ["03 Apr"] * 2
    assert spelt("%d %b", read(text, date_order="mdy").starts) == ["04 Mar"] * 2
    with pytest.raises(InputError, match="not a date when read as --date-order mdy"):
        read(text.replace("03/", "23/"), date_order="mdy")
    with pytest.raises(InputError, match="--date-order"):
        read(text.replace("03/04/2025", "25-03-22"))


def test_a_much_later_date_or_another_file_settles_the_order(read):
    instants = list(range(NOON - 20 * 86400, NOON, 300))
    stamps = spelt("%m/%d/%Y %H:%M", instants)
    assert read(table(stamps)).starts == instants
    assert read(table(stamps[:5]), table(stamps[-5:])).starts == instants[:5] + instants[-5:]


def test_stamps_at_the_end(read):
    stamps = ["2025-03-21 23:00", "2025-03-21 24:00", "2025-03-22 01:00"]
    midnight = NOON - 12 * 3600
    assert read(table(stamps), stamp="end").starts == [midnight - 7200, midnight - 3600, midnight]
    assert read(table(stamps, "End time")).starts[0] == midnight - 7200
    assert read(table([stamp.replace(" ", ";") for stamp in stamps], "Date;End")).starts[0] == midnight - 7200
    assert "--stamp end" in read(table(stamps)).said


def test_the_zone_is_the_given_one_or_the_logs_own(read):
    local, offset = (table([f"2025-03-22 12:00{z}", f"2025-03-22 13:00{z}"]) for z in ("", "+05:30"))
    assert read(local, zone="America/New_York").starts[0] == NOON + 4 * 3600
    assert read(local.replace("Time", "Time (UTC)"), zone="America/New_York").starts[0] == NOON
    assert read(offset, zone="America/New_York").starts[0] == NOON - 19800
    assert read(offset).timezone.utcoffset(None) == timedelta(hours=5.5)
    assert "--timezone" in read(offset + "2025-04-01 12:00+06:30;50\n").said


@pytest.mark.parametrize("change", [AUTUMN, SPRING])
@pytest.mark.parametrize("step_s", [30, 900, 3600])
@pytest.mark.parametrize("way", ["start", "end", "newest first", "both ends"])
def test_local_stamps_across_a_clock_change(read, change, step_s, way):
    instants = list(range(change - 7200, change + 7200, step_s))
    starts = spelt("%Y-%m-%d %H:%M:%S", instants, NEW_YORK)
    ends = spelt("%Y-%m-%d %H:%M:%S", [instant + step_s for instant in instants], NEW_YORK)
    text = {
        "start": table(starts),
        "end": table(ends, "End"),
        "newest first": table(starts[::-1]),
        "both ends": table(map(";".join, zip(starts, ends, strict=True)), "Start;End"),
    }[way]
    log = read(text, zone="America/New_York")
    assert [(record.start, record.duration_s) for record in log.all] == [(at, step_s) for at in instants]
    levels = [40 + n % 47 for n in range(len(instants))]
    assert log.laeq == (levels[::-1] if way == "newest first" else levels)


def test_a_clock_at_odds_with_the_zone_is_refused(read):
    with pytest.raises(InputError, match=r"line 3: .* skipped .* --timezone Etc/GMT\+5"):
        read(table(["2025-03-09 01:00", "2025-03-09 02:00"]), zone="America/New_York")
    for step_s in (1, 900):
        with pytest.raises(InputError, match="--timezone if the clocks went back"):
            read(table(spelt("%F %T", range(AUTUMN - 3601, AUTUMN + 1800, step_s), NEW_YORK)))


@pytest.mark.parametrize(
    ("heading", "stamps"),
    [("Time (s)", [0, 60, 120]), ("t_ms", [0, 60000, 120000]), ("Elapsed [min]", [5, 6, 7]),
     ("Elapsed", ["23:59:00", "24:00:00", "24:01:00"]), ("Time", ["23:59", "00:00", "00:01"])],
)  # fmt: skip
def test_without_dates_the_time_is_unknown_until_a_start_is_given(read, heading, stamps):
    log = read(table(stamps, heading))
    assert (log.starts, log.time_known, log.all[0].flags) == ([0, 60, 120], False, {"unknown_time"})
    log = read(table(stamps, heading), table(stamps, heading), start=datetime.fromtimestamp(NOON, UTC))
    assert (log.starts, log.time_known, log.all[0].flags) == (list(range(NOON, NOON + 360, 60)), True, set())


def test_a_start_dates_clock_times_or_moves_a_dated_log(read):
    assert read(table(["12:00", "12:01"]), start=datetime(2025, 3, 22, tzinfo=UTC)).starts[0] == NOON
    log = read(table(["2000-01-01 00:00", "2000-01-01 00:01"]), start=datetime.fromtimestamp(NOON, UTC))
    assert log.starts == [NOON, NOON + 60]
    assert "moved to --start" in log.said


def test_tenths_are_gathered_into_seconds(read):
    rows = "".join(f"2025-03-22 12:00:{n / 10:06.3f};{90 if n == 3 else 50};{51 + n}\n" for n in range(15))
    whole, half = read("Time;LAeq;LAFmax\n" + rows).all
    assert whole.levels_db == {"LAeq": round(10 * math.log10((9e5 + 1e9) / 10), 2), "LAFmax": 60}
    assert (whole.laf_db, whole.flags) == ((50, 50, 50, 90, *[50] * 6), {"ln_from_leq"})
    assert (half.start, half.duration_s, len(half.laf_db)) == (NOON + 1, 0.5, 5)
    sampled = read("Time;LAeq;LAF\n" + rows).all[0]
    assert (sampled.laf_db, sampled.flags) == (tuple(range(51, 61)), set())


def test_tenths_stamped_with_whole_seconds(read):
    log = read(table([NOON + n // 10 for n in range(30)]))
    assert [(record.duration_s, len(record.laf_db)) for record in log.all] == [(1, 10)] * 3


def test_ln_is_not_made_from_long_rows(read):
    assert read(table([NOON, NOON + 10])).all[0].laf_db == (40,)
    assert read(table([NOON, NOON + 60])).all[0].laf_db == ()


def test_a_first_row_that_began_late_ends_at_the_next(read):
    log = read(table([NOON + 500, NOON + 900, NOON + 1800, NOON + 2700, NOON + 7200]))
    assert [record.duration_s for record in log.all] == [400, 900, 900, 900, 900]


@pytest.mark.parametrize(
    ("headings", "length"),
    [("Start;Duration", "00:15:00"), ("Start;Duration (min)", "15"), ("Start;End", "12:14:59")],
)
def test_a_stated_length(read, headings, length):
    log = read(table([f"2025-03-22 12:00:00;{length}"], headings))
    assert (log.step_s, log.all[0].end) == (900, NOON + 900)


@pytest.mark.parametrize(
    ("message", "stamps"),
    [
        ("add an End or Duration", [NOON]),
        ("not evenly spaced", [NOON + n**3 for n in range(9)]),
        ("rows last 2 h", [NOON, NOON + 7200]),
        ("dropped the seconds", spelt("%F %H:%M", range(NOON, NOON + 180))),
    ],
)
def test_rows_whose_length_cannot_be_known_or_used(read, message, stamps):
    with pytest.raises(InputError, match=message):
        read(table(stamps))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(
    st.sampled_from([0.1, 0.125, 1, 60]),
    st.lists(st.floats(-0.04, 0.04), min_size=40, max_size=40),
    st.floats(0, 1),
)
def test_jitter_loses_no_time_and_makes_no_overlap(read, step_s, jitter, phase):
    stamps = [f"{NOON + phase + n * step_s + early * min(step_s, 1):.3f}" for n, early in enumerate(jitter)]
    records = read(table(stamps)).all
    assert all(earlier.end <= later.start for earlier, later in pairwise(records))
    assert sum(record.duration_s for record in records) == pytest.approx(40 * step_s)
