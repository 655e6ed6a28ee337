"""Pass-bys at 30 m, at a station that cannot see them."""

import pytest

from tests.compliance.rail.station import Station, site_of, sound

NEW = "{use: locomotive-moving, built: 1980}"
SLOW = "{use: rail-cars, speed: 45 mph}"


def judged(standards, max_db, source="passby", position="{}", **event):
    return Station(standards, position=position).listen(60).hear([sound(30, max_db, source, **event)])


@pytest.mark.parametrize(
    ("standards", "source", "within_db", "exceeded_above_db"),
    [
        ("locomotive-moving", "passby", 90, 96),
        ("locomotive-moving", "locomotive", 90, 96),
        ("{use: locomotive-moving, built: 1979}", "passby", 96, 96),
        ("{use: locomotive-moving, switcher: yes}", "passby", 90, 93),
        (NEW, "passby", 90, 93),
        (f"{NEW}, rail-cars", "passby", 90, 93),
        (f"{NEW}, rail-cars", "locomotive", 90, 90),
        ("rail-cars", "passby", 88, 96),
        ("rail-cars", "rail-cars", 88, 93),
        (SLOW, "passby", 88, 96),
        (f"{SLOW}, {NEW}", "passby", 88, 90),
        (SLOW, "rail-cars", 88, 88),
        ("{use: rail-cars, limit: 80}", "passby", 80, 80),
    ],
)
def test_between_the_lowest_and_highest_limit_it_cannot_say(standards, source, within_db, exceeded_above_db):
    assert judged(standards, within_db, source)[0].status == "within"
    assert judged(standards, exceeded_above_db + 0.1, source)[0].status == "exceeded"
    for max_db in (within_db + 0.1, exceeded_above_db) if within_db < exceeded_above_db else ():
        assert judged(standards, max_db, source)[0].reasons == ("unidentified",)


@pytest.mark.parametrize("source", ["horn", "other", "coupling", "rail-cars"])
def test_other_sounds_are_not_locomotives(source):
    assert judged(NEW, 110, source) == []


@pytest.mark.parametrize(
    ("max_db", "event", "reasons"),
    [
        (99, {"rise_db": 9.9}, ("background",)),
        (99, {"fall_db": 9.9}, ("background",)),
        (80, {"fall_db": 9.9}, ()),
        (99, {"flags": ["contains_horn"]}, ("unidentified",)),
        (80, {"flags": ["overload"]}, ("overload",)),
        (99, {"flags": ["overload"]}, ()),
        (80, {"flags": ["truncated"]}, ("coverage",)),
        (80, {"flags": ["masked"]}, ("masked",)),
        (99, {"position": "{track_distance: 15 m}"}, ("position",)),
        (80, {"position": "{track_distance: 15 m}"}, ()),
        (80, {"position": "{track_distance: 60 m}"}, ("position",)),
    ],
)
def test_what_leaves_a_pass_by_in_doubt(max_db, event, reasons):
    assert judged(NEW, max_db, **event)[0].reasons == reasons


def test_a_review_removes_the_caveats_of_an_automatic_label():
    assert {"automatic_source", "vehicle_unidentified"} < set(judged(NEW, 99)[0].caveats)
    assert judged(NEW, 99, "locomotive", reviewed=True)[0].caveats == ("weather_unchecked",)


def test_no_pass_by_counts_in_rain():
    station = Station(NEW).weather(raining=True).listen(60)
    assert station.hear([sound(30, 99, "passby")])[0].reasons == ("rain",)


@pytest.mark.parametrize(
    ("use", "position", "keys"),
    [
        ("rail-coupling", "height: 5 ft, building_distance: 2 m, track_distance: 30 m", []),
        ("rail-coupling", "height: 1.6 m, track_distance: 99 ft", ["height", "track_distance"]),
        ("rail-retarder", "reflector_distance: 9 m, track_distance: 10 m", ["reflector_distance"]),
        ("rail-steady-source", "building_distance: 11 m", []),
        ("rail-steady-source", "building_distance: 11 m, farm_home: yes", ["building_distance"]),
        ("rail-cars", "height: 4 ft, track_distance: 100 ft", []),
        ("rail-cars", "height: 1.5 m, track_distance: 25 m", ["height", "track_distance"]),
    ],
)  # fmt: skip
def test_position_warnings(use, position, keys):
    site = site_of(use, position=f"{{{position}}}")
    assert [key for key, _ in site.standards[0].position_warnings(site.settings.position)] == keys
