"""40 CFR 201, from an observer's readings."""

import pytest

STANDING, STEADY = "use: locomotive-stationary", "use: rail-steady-source"


@pytest.mark.parametrize(
    ("keys", "limit_db", "clause"),
    [
        (f"{STANDING} / built: 1979 / throttle: idle", 73, "201.11(a)"),
        (f"{STANDING} / built: 1979-12-31 / throttle: load", 93, "201.11(a)"),
        (f"{STANDING} / built: 1980 / throttle: idle", 70, "201.11(b)"),
        (f"{STANDING} / built: 1980 / throttle: load", 87, "201.11(b)"),
        (f"{STANDING} / built: 1970 / switcher: yes / throttle: idle", 70, "201.11(c)"),
        (f"{STANDING} / switcher: yes / throttle: load", 87, "201.11(c)"),
        ("use: locomotive-moving / built: 1979", 96, "201.12(a)"),
        ("use: locomotive-moving / built: 1980", 90, "201.12(b)"),
        ("use: locomotive-moving / built: 1979 / switcher: yes", 90, "201.12(c)"),
        ("use: rail-cars / speed: 45 mph", 88, "201.13"),
        ("use: rail-cars / speed: 72 km/h", 88, "201.13"),
        ("use: rail-cars / speed: 74 km/h", 93, "201.13"),
        ("use: load-cell / meter_type: 2", 78, "201.16(a)"),
    ],
)
def test_every_limit_at_30_m(assess, keys, limit_db, clause):
    verdict = assess(f"{keys} / readings: [60, {limit_db}]")
    assert (verdict["status"], verdict["limit"], verdict["citation"]) == (
        "within",
        limit_db,
        f"40 CFR {clause}",
    )
    assert assess(f"{keys} / readings: {limit_db + 0.1}")["status"] == "exceeded"


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [
        ("ambient: 85 / ground_elevation: -3 m / distance: 100 ft", "exceeded"),
        ("ambient: 85.1", "background"),
        ("ground_elevation: 1.6 m", "site"),
        ("plain_track: no", "site"),
        ("cars_alone: no", "procedure"),
    ],
)
def test_conditions_at_30_m(assess, keys, outcome):
    assert assess.outcome(f"use: rail-cars / readings: 95 / {keys}") == (95, outcome)


@pytest.mark.parametrize(
    ("keys", "count", "outcome"),
    [
        ("use: rail-coupling / duration: 76 min / meter_type: 1", 34, (92, "within")),
        ("use: rail-coupling / duration: 75 min 58 s / meter_type: 1", 34, (93, "exceeded")),
        ("use: rail-coupling / duration: 67 min 30 s / meter_type: 1", 30, (92, "within")),
        ("use: rail-coupling / duration: 240 min 50 s / meter_type: 1", 30, (87, "duration")),
        ("use: rail-coupling / duration: 1 h / meter_type: 1 / gust: 32.2 km/h", 30, (93, "exceeded")),
        ("use: rail-coupling / duration: 1 h / meter_type: 1 / tolerance: 2", 30, (93, "within")),
        ("use: rail-coupling / duration: 1 h / meter_type: 1 / calibrated: no", 30, (93, "calibration")),
        ("use: rail-retarder / duration: 1 h / active_retarder: no", 30, (93, "not_applicable")),
        ("use: rail-coupling / duration: 1 h / meter_type: 2", 60, (94, "exceeded")),
        ("use: rail-retarder / duration: 4 h / meter_type: 2", 30, (83, "within")),
        ("use: rail-retarder / duration: 4 h", 30, (87, "meter_type")),
        ("use: rail-retarder / duration: 1 h", 29, (93, "too_few_events")),
        ("use: rail-retarder / duration: 59 min", 59, (96, "duration")),
        ("use: rail-retarder / duration: 241 min", 241, (96, "duration")),
        ("use: rail-coupling / duration: 1 h / track_distance: 29 m", 60, (96, "position")),
        ("use: rail-coupling / duration: 1 h / on_railroad_land: yes", 60, (96, "railroad_land")),
    ],
)
def test_sounds_of_96_db(assess, keys, count, outcome):
    assert assess.outcome(f"{keys} / readings: {[96] * count}") == outcome


def test_maxima_average_as_energy(assess):
    verdict = assess(f"use: rail-retarder / duration: 60 min / readings: {[50, 90] * 30}")
    assert verdict["value"] == pytest.approx(87, abs=0.02)


@pytest.mark.parametrize(
    ("keys", "readings", "outcome"),
    [
        ("duration: 1000 s", [66] * 10 + [67] * 80 + [70] * 10, (67, "exceeded")),
        ("", [66] * 10 + [67] * 80 + [70.1] * 10, (67, "not_steady")),
        ("", [66] * 11 + [67] * 89, (66, "exceeded")),
        ("", [67] * 99, (67, "too_few_readings")),
        ("duration: 14 min", [67] * 100, (67, "duration")),
        ("duration: 1 h", [67] * 100, (67, "duration")),
        ("sources: [switcher, load-cell]", "{L10: 69, l90: 68, L99: 67}", (65, "within")),
        ("background_L90: 64", "{L10: 69, L90: 68, L99: 67}", (68, "background")),
    ],
)
def test_steady_sources(assess, keys, readings, outcome):
    assert assess.outcome(f"{STEADY} / readings: {readings} / {keys}") == outcome


@pytest.mark.parametrize(("second_db", "load_cell_db"), [(76, 76), (75.9, 63), (56, 66)])
def test_a_change_of_10_db_singles_out_the_load_cell(assess, second_db, load_cell_db):
    keys = f"readings: {[66] * 100} / second_readings: {[second_db] * 100}"
    verdicts = assess.all(f"{STEADY} / sources: [switcher, load-cell] / {keys}")
    assert (verdicts["L90"]["value"], verdicts["L90_load_cell"]["value"]) == (63, load_cell_db)


@pytest.mark.parametrize(
    "source",
    [
        "use: load-cell / readings: 82",
        f"{STANDING} / built: 1974 / switcher: yes / throttle: idle / readings: 74",
    ],
)
def test_an_old_switcher_or_a_load_cell_complies_if_the_neighbours_get_65_db(assess, source):
    """40 CFR 201.11(c) and 201.16(a)."""
    assert "receiving_property_unchecked" in assess(source)["caveats"]
    assert "65 dB or less" in assess(source)["working"]["note"]
    assert [assess(f"{source} / receiving_property: {db}")["status"] for db in (65, 65.1)] == [
        "within",
        "exceeded",
    ]


@pytest.mark.parametrize("key", ["warm_engine", "settled"])
def test_a_stationary_test_needs_a_warm_and_settled_engine(assess, key):
    """49 CFR 210.31(a)."""
    assert assess.outcome(f"{STANDING} / built: 1990 / throttle: idle / readings: 80 / {key}: no") == (
        80,
        "procedure",
    )
