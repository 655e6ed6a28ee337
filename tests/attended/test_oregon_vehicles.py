"""OAR 340-035-0030 and NPCS-21."""

import pytest

STATIONARY, NEAR = "use: oregon-vehicle-stationary", "use: oregon-vehicle-near-field"
MOVING, OFF_ROAD = "use: oregon-vehicle-moving", "use: oregon-off-road"
AUXILIARY, NEW = "use: oregon-auxiliary-equipment", "use: oregon-new-vehicle / limit: 80"


def by_year(keys, **limits_db):
    return [(f"{keys} / model_year: {year[1:]}", limit_db) for year, limit_db in limits_db.items()]


TABLE_2 = [
    *by_year(f"{STATIONARY} / vehicle: ors-481-205", y1975=94, y1976=91, y1982=91),
    *by_year(f"{STATIONARY} / vehicle: truck", y1975=94, y1976=91, y1981=91, y1982=88),
    *by_year(f"{STATIONARY} / vehicle: bus", y1975=94, y1976=91, y1982=91),
    *by_year(f"{NEAR} / vehicle: motorcycle", y1975=102, y1976=99),
    (f"{NEAR} / vehicle: car", 95),
    (f"{NEAR} / vehicle: light truck", 95),
]
TABLE_3 = [
    (f"{MOVING} / vehicle: {vehicle} / {operation}", limit_db)
    for operation, row in (
        ("speed_limit: 45 mph", (86, 72, 78)),
        ("speed_limit: 46 mph", (90, 78, 82)),
        ("cruising: yes", (84, 70, 74)),
    )
    for vehicle, limit_db in zip(("truck", "car", "motorcycle"), row, strict=True)
]
TABLE_4 = [
    *by_year(f"{OFF_ROAD} / vehicle: motorcycle / distance: 20 in", y1975=102, y1976=99),
    *by_year(f"{OFF_ROAD} / vehicle: motorcycle / distance: 50 ft", y1975=85, y1976=82),
    *by_year(f"{OFF_ROAD} / vehicle: snowmobile / test: moving", y1971=86, y1972=84, y1975=84, y1976=80),
    *[
        (f"{OFF_ROAD} / vehicle: {vehicle} / test: {test}", limit_db)
        for vehicle, row in (
            ("boat", (100, 84)),
            ("front-engine", (95, 78)),
            ("mid-engine", (97, 78)),
            ("rear-engine", (97, 78)),
        )
        for test, limit_db in zip(("stationary", "moving"), row, strict=True)
    ],
]
TABLE_6 = by_year(AUXILIARY, y1975=88, y1976=85, y1978=85, y1979=82)


@pytest.mark.parametrize(("keys", "limit_db"), TABLE_2 + TABLE_3 + TABLE_4 + TABLE_6)
def test_every_row_needs_2_db_over_for_a_violation(assess, keys, limit_db):
    for over_db, status in ((1.9, "within"), (2, "exceeded")):
        verdict = assess(f"{keys} / meter_type: 2 / readings: [{limit_db + over_db}, {limit_db + over_db}]")
        assert (verdict["limit"], verdict["status"]) == (limit_db, status)
        assert ("unconfirmed_limit" in verdict["caveats"]) == ("motorcycle / speed_limit: 46" in keys)


@pytest.mark.parametrize(
    ("keys", "value_db"),
    [
        ("distance: 36 ft", 87),
        ("distance: 50 ft / reflection_correction: -2", 88),
        ("distance: 74 ft / reflection_correction: -2", 90),
        ("distance: 50 ft / patrol_car: yes", 88),
        *[
            (f"distance: {feet} ft", 90 + db)
            for feet, db in ((35, -3), (39, -2), (43, -1), (48, 0), (58, 1), (70, 2))
        ],
        *[
            (f"distance: {feet} ft", 90 + db)
            for feet, db in ((82.9, 2), (83, 3), (98.9, 3), (99, 4), (118, 4))
        ],
    ],
)
def test_corrections_to_a_pass_of_90_db(assess, keys, value_db):
    assert assess(f"{MOVING} / readings: 90 / {keys}")["value"] == value_db


@pytest.mark.parametrize(
    ("keys", "allowed"),
    [
        (f"{MOVING} / distance: 34 ft", "from 35 ft"),
        (f"{MOVING} / distance: 119 ft", "up to 118 ft"),
        (f"{MOVING} / reflection_correction: 2", "from -10 to 0"),
        (f"{STATIONARY} / distance: 50 ft", "25 ft"),
        (f"{OFF_ROAD} / vehicle: snowmobile / test: stationary", "allowed: moving"),
        (f"{OFF_ROAD} / distance: 20 ft", "from 35 ft"),
        ("use: oregon-new-vehicle", "limit: is required"),
    ],
)
def test_what_the_manual_has_no_test_for(assess, keys, allowed):
    assert allowed in assess.error(f"{keys} / readings: 90")


@pytest.mark.parametrize(
    ("reading_db", "outcome"), [(73.9, "within"), (74, "unidentified"), (92, "exceeded")]
)
def test_an_unnamed_vehicle_gets_only_a_result_that_holds_for_all(assess, reading_db, outcome):
    assert assess.outcome(f"{MOVING} / readings: {reading_db}") == (reading_db, outcome)


@pytest.mark.parametrize("use", [STATIONARY, AUXILIARY])
def test_the_highest_reading_that_is_within_1_db_of_the_next(assess, use):
    assert assess(f"{use} / readings: [88, 93, 91, 90]")["value"] == 91
    assert assess.outcome(f"{use} / readings: [88, 93, 91]") == (None, "no_agreement")


@pytest.mark.parametrize(
    ("meter_type", "outcome"), [(1, "exceeded"), (2, "within"), ("unrated", "meter_type")]
)
def test_near_field_allows_a_type_1_meter_1_db(assess, meter_type, outcome):
    assert assess.outcome(f"{NEAR} / vehicle: car / meter_type: {meter_type} / readings: [90, 96]") == (
        96,
        outcome,
    )


@pytest.mark.parametrize(
    ("readings", "outcome"),
    [
        ("{left: [79, 80, 81, 80], right: [86, 83, 81, 80]}", (82, "exceeded")),
        ("[[79, 80, 81, 80], [78, 78, 78, 78]]", (80.5, "within")),
        ("[79, 80, 81, 80]", (80.5, "too_few_readings")),
        ("{left: [79, 80, 81, 80], right: [80, 80, 80]}", (80.5, "too_few_readings")),
        ("{left: [79, 80, 81, 80], right: [70, 73, 76, 79]}", (80.5, "no_agreement")),
    ],
)
def test_a_new_vehicle_goes_by_its_louder_side(assess, readings, outcome):
    assert assess.outcome(f"{NEW} / readings: {readings}") == outcome


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [
        (f"{MOVING} / wind: 10 mph / ambient: 100", "exceeded"),
        (f"{MOVING} / wind: 11 mph", "wind"),
        (f"{MOVING} / ambient: 100.1", "background"),
        (f"{NEAR} / wind: 20 mph", "exceeded"),
        (f"{NEAR} / wind: 21 mph", "wind"),
        (f"{NEAR} / start: 2026-03-31 9:00 / laboratory_calibration: 2025-03-31", "exceeded"),
        (f"{NEAR} / start: 2026-03-31 9:00 / laboratory_calibration: 2025-03-30", "calibration"),
    ],
)
def test_conditions(assess, keys, outcome):
    assert assess.outcome(f"{keys} / readings: 110") == (110, outcome)
