"""Any span of the past, against arithmetic."""

import math
import re
from contextlib import closing

import pytest

from daemon.compliance.conditions import Observation
from daemon.measuring.record import Record
from daemon.serving.axis import Axis
from daemon.storage import writing
from daemon.storage.store import PRUNED_TO, Store
from tests.records import ZONE, at, second, steady
from tests.web.stations import record, span, write_site

NOON = at("12:00")


def hourly(first, hours, level_db):
    """As another meter's log gives them. `level_db` takes the hour's start."""
    starts = range(at(first), at(first) + hours * 3600, 3600)
    return [Record(each, 3600.0, {"LAeq": level_db(each), "LAFmax": level_db(each) + 9}) for each in starts]


def test_seconds_and_intervals_give_the_same_levels(tmp_path, serve):
    site = write_site(tmp_path)
    record(site, [second(NOON + index, 70 if index % 2 else 50) for index in range(150)])
    client, average_db = serve(site), 10 * math.log10((1e5 + 1e7) / 2)
    fine = client.data("history", **span("12:00", "12:00:10"))
    assert [point["LAeq"] for point in fine["points"]] == [50, 70] * 5
    assert fine["points"][1]["bands"] == [55] * 33
    # Two closed minutes, and the seconds of one that is still open.
    coarse = client.data("history", **span("11:00", "15:00"))
    assert [(point["end"] - NOON, point["LAFmax"]) for point in coarse["points"]] == [
        (60, 70),
        (120, 70),
        (150, 70),
    ]
    assert [point["LAeq"] for point in coarse["points"]] == pytest.approx([average_db] * 3, abs=0.01)
    assert coarse["sentence"] == (  # 150 s of 4 h
        "The sound averaged 67 dB, and reached 70 dB at 12:00. Only 1 % of this time was measured."
    )


def test_intervals_stand_in_for_seconds_that_were_deleted(tmp_path, serve):
    site = write_site(tmp_path)
    record(site, steady(NOON, 60, 60), steady(NOON + 60, 70, 40))
    with (
        closing(Store(site.settings.storage.directory, writable=True)) as store,
        store.transaction() as connection,
    ):
        connection.execute("DELETE FROM seconds WHERE start_s < ?", (NOON + 60,))
        writing.set_state(connection, PRUNED_TO, NOON + 60)
    points = serve(site).data("history", **span("12:00:20", "12:00:40"))["points"]
    assert [(point["start"], point["end"], point["LAeq"]) for point in points] == [(NOON, NOON + 60, 60)]


def test_days_weeks_and_the_calendar_across_a_clock_change(tmp_path, serve):
    site, change = write_site(tmp_path, "intervals: [1 h]"), at("2026-11-02 00:00")
    record(site, hourly("2026-10-26 00:00", 14 * 24 - 10, lambda start: 50 if start < change else 60))
    client = serve(site)
    year = client.data("history", **{"from": "2026-01-01", "to": "2026-12-31"})
    assert [point["LAeq"] for point in year["points"]] == [50] * 7 + [60] * 7
    assert year["points"][6]["end"] - year["points"][6]["start"] == 25 * 3600
    later, earlier = client.data("weeks")["weeks"]
    assert (later["LAeq"], earlier["LAeq"], earlier["coverage"]) == (60, 50, 1)
    assert earlier["hours"][-1] == {"start": 167, "end": 168, "LAeq": 50}
    cells = re.findall(r'title="([^"]+ dB[^"]*)"', client.request("/calendar").body.decode())
    assert (len(cells), cells[0]) == (14, "Monday 26 October: 50.0 dB")
    assert cells[-1] == "Sunday 8 November: 60.0 dB, 54 % measured"


def test_the_first_screen_compares_last_night_with_those_before(tmp_path, serve):
    site, last_evening = write_site(tmp_path, "intervals: [1 h]"), at("2026-06-09 20:00")
    record(site, hourly("2026-06-05 12:00", 120, lambda start: 40 if start < last_evening else 52))
    (night,) = serve(site).data("nights")["nights"]
    assert night["when"] == "Tue 9 Jun 2026, 23:00 to Wed 10 Jun 2026, 07:00"
    assert night["text"].startswith("The sound averaged 52 dB, and reached 61 dB some time after 23:00.")
    assert night["text"].endswith("On average it was 12 dB louder than the nights before.")


def test_a_night_is_told_by_its_episodes_and_a_silent_hour_has_none(night, serve):
    client = serve(night)
    (episode,) = client.data("nights")["nights"][0]["episodes"]
    assert episode["outcome"] == "suspected" and episode["text"].startswith(
        "01:36 to 02:32: 32 sounds like couplings"
    )
    shown = client.data("history", **span("01:00", "02:00"))
    assert (shown["event_count"], len(shown["peaks"]), shown["events"][0]["source"]) == (15, 15, "horn")
    assert client.data("findings", **span("02:40", "03:00"))["episodes"] == []
    assert "Wednesday 10 June: 40.0 dB, 8 % measured, suspected" in client.request("/calendar").body.decode()


def test_weather_lasts_until_the_next_report(tmp_path, serve):
    site = write_site(tmp_path)
    reports = Observation(NOON, NOON + 900, 3, 5, False), Observation(NOON + 60, NOON + 120, 14, None, True)
    record(site, reports[0], steady(NOON, 60, 40), reports[1], steady(NOON + 60, 90, 40))
    weather = serve(site).data("history", **span("12:00:30", "12:03"))["weather"]
    assert [(each["end"] - NOON, each["wind"], each["rain"]) for each in weather] == [
        (60, 3, False),
        (120, 14, True),
    ]


def test_an_address_in_the_repeated_hour_leads_to_the_same_view(tmp_path, serve):
    site, start = write_site(tmp_path), at("2026-11-01 00:30") + 2 * 3600
    record(site, steady(start, 20, 50))
    client = serve(site)
    address = client.data("history", **{"from": f"@{start}", "to": f"@{start + 20}"})["address"]
    assert f'"start":{start},"end":{start + 20},' in client.request(f"/data/history{address}").body.decode()


@pytest.mark.parametrize(
    ("query", "status", "told"),
    [
        ("data/history?from=soon", 400, "From: "),
        ("data/history?from=2026-06-11&to=2026-06-09", 400, "must be after From"),
        ("data/history?from=1999-01-01", 400, "six years"),
        ("data/history?from=9999-12-31&to=9999-12-31", 400, "From: "),
        ("data/history?to=" + "9" * 500, 400, "too long"),
        ("data/history?from=@0&to=@10", 200, "Nothing was measured"),
        ("data/history?from=@99999999999", 200, "Nothing was measured"),
        ("data/queue?event=%00%ff", 400, "no event has the id"),
        ("calendar?year=99999999999999999999999&week=1970-01-01", 200, "No day of 2099"),
        ("calendar?week=x", 400, "week: "),
        ("calendar?level=body", 400, "level: "),
    ],
)
def test_an_odd_address_gets_one_message(night, serve, query, status, told):
    response = serve(night).request(f"/{query}")
    assert response.status == status and told in response.body.decode()


@pytest.mark.parametrize(
    ("days", "labels"),
    [
        (2, ["06:00", "12:00", "18:00", "Fri 2", "06:00", "12:00", "18:00", "Sat 3"]),
        (14, ["2 Jan", "4 Jan", "6 Jan", "8 Jan", "10 Jan", "12 Jan", "14 Jan"]),
        (364, ["Mar 2026", "May 2026", "Jul 2026", "Sep 2026", "Nov 2026"]),
    ],
)
def test_long_spans_are_marked_with_dates(days, labels):
    start = at("2026-01-01 00:00")
    assert [label for _, label in Axis(start, start + days * 86400, ZONE).body()["ticks"]] == labels
