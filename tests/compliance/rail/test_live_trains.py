"""Pass-bys at 30 m, at a station that cannot see them."""

import math

import pytest

from tests.compliance.rail.station import Station, site_of, sound

NEW = "{use: locomotive-moving, built: 1980}"
SLOW = "{use: rail-cars, speed: 45 mph}"


def judged(standards, max_db, source="passby", position="{}", **event):
    event.setdefault("reviewed", source in ("locomotive", "rail-cars"))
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
    assert judged(standards, exceeded_above_db + 0.1, source)[0].outcome == (
        "suspected" if source == "passby" else "exceeded"
    )
    for max_db in (within_db + 0.1, exceeded_above_db) if within_db < exceeded_above_db else ():
        verdict = judged(standards, max_db, source)[0]
        assert (verdict.outcome, verdict.reasons) == ("inconclusive", ("unidentified",))


@pytest.mark.parametrize("source", ["horn", "other", "coupling", "rail-cars"])
def test_other_sounds_are_not_locomotives(source):
    assert judged(NEW, 110, source, reviewed=True) == []


@pytest.mark.parametrize("source", ["horn", "other", "coupling"])
def test_an_automatic_label_rules_out_no_loud_sound(source):
    (verdict,) = judged(NEW, 110, source)
    assert (verdict.outcome, verdict.reasons, verdict.working["to_review"]) == (
        "inconclusive",
        ("unidentified",),
        ["30.0"],
    )
    assert judged(NEW, 90, source) == []


@pytest.mark.parametrize(
    ("max_db", "event", "reasons"),
    [
        (99, {"rise_db": 9.9}, ("background",)),
        (99, {"fall_db": 9.9}, ("background",)),
        (80, {"fall_db": 9.9}, ()),
        (99, {"flags": ["contains_horn"], "source": "passby"}, ("unidentified",)),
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
    assert judged(NEW, max_db, **{"source": "locomotive"} | event)[0].reasons == reasons


def test_a_review_removes_the_caveats_of_an_automatic_label():
    assert {"automatic_source", "vehicle_unidentified"} < set(judged(NEW, 99)[0].caveats)
    assert judged(NEW, 99, "locomotive", reviewed=True)[0].caveats == (
        "screening_only",
        "track_distance_not_stated",
        "weather_unchecked",
    )


def test_no_pass_by_counts_in_rain():
    station = Station(NEW).weather(raining=True).listen(60)
    assert station.hear([sound(30, 99, "locomotive", reviewed=True)])[0].reasons == ("rain",)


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


def course(locomotive_db, cars_db):
    """A locomotive that passes as a point source does, and then two minutes of cars."""
    return tuple(
        10
        * math.log10(10 ** (locomotive_db / 10) / (1 + (at_s / 3) ** 2) + 10 ** (cars_db / 10) * (at_s > 0))
        for at_s in range(-15, 130)
    )


def train(locomotive_db, cars_db, source="passby", **event):
    verdicts = judged(
        f"{NEW}, {SLOW}", locomotive_db, source, course_db=course(locomotive_db, cars_db), **event
    )
    return [(verdict.outcome, round(verdict.value)) for verdict in verdicts]


def test_a_locomotive_and_its_cars_have_their_own_levels():
    assert train(94, 78, "locomotive") == [("exceeded", 94), ("within", pytest.approx(78, abs=2))]
    assert train(94, 78) == [("suspected", 94), ("inconclusive", pytest.approx(78, abs=2))]
    assert train(87, 78) == [("within", 87), ("within", pytest.approx(78, abs=1))]
    assert train(99, 92, reviewed=True, label="train") == [
        ("exceeded", 99),
        ("exceeded", pytest.approx(92, abs=1)),
    ]


def test_a_maximum_in_the_middle_of_a_train_is_not_proven_to_be_the_locomotives():
    course_db = (60, 70, *[80] * 40, 99, *[80] * 40, 70)
    assert judged(NEW, 99, reviewed=True, label="train", course_db=course_db)[0].outcome == "suspected"


def test_a_consist_takes_the_limit_of_its_oldest_unit():
    """49 CFR 210.29(a)."""
    for built, limit_db in (("[1995, 2005]", 90), ("[1995, 1975]", 96), ("[1995, unknown]", 96)):
        assert judged(f"{{use: locomotive-moving, built: {built}}}", 93, "locomotive")[0].limit == limit_db
