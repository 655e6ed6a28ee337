"""Pass-bys at a station beside a road."""

from datetime import datetime

import pytest

from tests.commands import noisepost
from tests.compliance.rail.station import Station, site_of, sound
from tests.shared_files import shared

TRUCK = "{use: truck-highway, distance: 60 ft, surface: hard, speed_limit: 55 mph}"
CAR = "{use: oregon-vehicle-moving, distance: 36 ft, vehicle: car, speed_limit: 30 mph}"


def judged(standard, max_db, source="passby", **event):
    return Station(standard).listen(60).hear([sound(30, max_db, source, **event)])


@pytest.mark.parametrize(
    ("standard", "max_db", "event", "value_db", "outcome"),
    [
        (TRUCK, 86, {}, 85, "within"),
        (TRUCK, 88.49, {}, 87, "within"),
        (TRUCK, 88.5, {}, 88, "exceeded"),
        (TRUCK, 80, {"rise_db": 6, "fall_db": 6}, 79, "within"),
        (TRUCK, 95, {"fall_db": 5.9}, 94, "rise_and_fall"),
        (TRUCK, 90, {"rise_db": 11.9}, 89, "background"),
        (TRUCK, 80, {"flags": ["overload"]}, 79, "overload"),
        (CAR, 76.9, {}, 73.9, "within"),
        (CAR, 77, {}, 74, "exceeded"),
        (CAR, 77, {"rise_db": 9.9}, 74, "background"),
        ("{use: oregon-vehicle-moving, speed_limit: 30 mph}", 80, {}, 80, "unidentified"),
    ],
)
def test_a_pass_by_gets_a_corrected_level_and_a_verdict(standard, max_db, event, value_db, outcome):
    (verdict,) = judged(standard, max_db, reviewed=True, **event)
    assert (verdict.value, " ".join(verdict.reasons) or verdict.status) == (pytest.approx(value_db), outcome)
    assert "vehicle_unidentified" in verdict.caveats
    assert ("screening_only" in verdict.caveats) == (standard == TRUCK)


def test_horns_are_exempt():
    assert judged(TRUCK, 110, "other", reviewed=True, label="alarm") == []


def test_only_a_review_makes_a_sound_a_truck():
    outcomes = [judged(TRUCK, 99, source)[0].outcome for source in ("passby", "other")]
    assert outcomes == ["suspected", "inconclusive"]
    (verdict,) = judged(TRUCK, 99, reviewed=True, label="truck")
    assert (verdict.status, verdict.certainty, "vehicle_unidentified" in verdict.caveats) == (
        "exceeded",
        "confirmed",
        False,
    )


def test_each_standard_has_its_own_wind_limit():
    station = Station(f"{TRUCK}, {CAR}").weather(wind_mph=11).listen(60)
    assert [verdict.reasons for verdict in station.hear([sound(30, 95, "passby", reviewed=True)])] == [
        (),
        ("wind",),
    ]


def test_a_site_must_be_open_as_far_out_as_the_lane():
    site = site_of(TRUCK, position="{height: 3 ft, building_distance: 60 ft, reflector_distance: 59 ft}")
    warnings = site.standards[0].position_warnings(site.settings.position)
    assert [key for key, _ in warnings] == ["height", "reflector_distance"]


def test_the_road_recording(tmp_path):
    recording = shared("samples/sounds/road_traffic_50kmh_3m.ogg")
    site = tmp_path / "site.yaml"
    site.write_text(f"station: {{id: road, timezone: UTC}}\nstandards: [{TRUCK}]\n")
    verdicts = noisepost("analyze", recording, "--config", site, "--full-scale", 100, "--json").messages(
        "verdict"
    )
    judged_at = {
        verdict["working"].get("max_at") for verdict in verdicts if verdict["status"] != "inconclusive"
    }
    heard_s = sorted(datetime.fromisoformat(at).timestamp() for at in judged_at)
    assert heard_s == pytest.approx([1.75, 7.9, 13.4, 20.5, 31.6, 44.1, 58.5], abs=0.5)
