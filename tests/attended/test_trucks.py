"""49 CFR 325, and the advice of Wyle report WCR 77-9."""

import pytest

HIGHWAY = "use: truck-highway / distance: 50 ft / surface: soft / speed_limit: 55 mph / "
STATIONARY = "use: truck-stationary / distance: 50 ft / surface: hard / "

COLUMNS = [
    "use: truck-highway / surface: soft / speed_limit: 35 mph",
    "use: truck-highway / surface: soft / speed_limit: 36 mph",
    "use: truck-highway / surface: hard / speed_limit: 35 mph",
    "use: truck-highway / surface: hard / speed_limit: 36 mph",
    "use: truck-stationary / surface: soft",
    "use: truck-stationary / surface: hard",
]
TABLE_1 = {
    31: (87, 91, 89, 93, 89, 91),
    35: (86, 90, 88, 92, 88, 90),
    39: (85, 89, 87, 91, 87, 89),
    43: (84, 88, 86, 90, 86, 88),
    48: (83, 87, 85, 89, 85, 87),
    58: (82, 86, 84, 88, 84, 86),
    70: (81, 85, 83, 87, 83, 85),
}
TABLE_1_OF_1975 = {48: (86, 90, 88, 92, 86, 88), 58: (85, 89, 87, 91, 85, 87)}
TABLE_2 = [
    (31, 9.5, 35, 10.7, -4), (35, 10.7, 39, 11.9, -3), (39, 11.9, 43, 13.1, -2), (43, 13.1, 48, 14.6, -1),
    (48, 14.6, 58, 17.7, 0), (58, 17.7, 70, 21.3, 1), (70, 21.3, 83, 25.3, 2),
]  # fmt: skip
TABLE_B_5 = [
    (0, 0), (-2.5, -1), (-2.6, -1), (-0.7, 0), (-3.8, -1.5), (-3.2, -1.5), (-1.1, -0.5), (-1, -0.5),
    (-6.4, -2.5), (3.1, 1.5), (-1.5, -0.5),
]  # fmt: skip


@pytest.mark.parametrize(
    ("keys", "cell_db"),
    [
        (f"{column} / distance: {feet} ft / model_year: {year}", cell_db)
        for year, table in ((1986, TABLE_1), (1985, TABLE_1_OF_1975))
        for feet, cells in table.items()
        for column, cell_db in zip(COLUMNS, cells, strict=True)
    ],
)
def test_every_cell_of_table_1(assess, keys, cell_db):
    at_the_cell = assess(f"{keys} / readings: [{cell_db}, {cell_db}]")
    assert (at_the_cell["status"], at_the_cell["working"]["permissible_reading_db"]) == ("within", cell_db)
    assert assess(f"{keys} / readings: [{cell_db + 1}, {cell_db + 1}]")["status"] == "exceeded"


@pytest.mark.parametrize(("from_ft", "from_m", "to_ft", "to_m", "correction_db"), TABLE_2)
def test_every_edge_of_table_2(assess, from_ft, from_m, to_ft, to_m, correction_db):
    for distance in (f"{from_ft} ft", f"{to_ft - 0.01} ft", f"{from_m} m", f"{to_m - 0.01:.2f} m"):
        assert assess(HIGHWAY.replace("50 ft", distance) + "readings: 80")["value"] == 80 + correction_db


@pytest.mark.parametrize("distance", ["30.9 ft", "83 ft", "9.49 m", "25.3 m"])
def test_there_is_no_test_outside_table_2(assess, distance):
    message = assess.error(HIGHWAY.replace("50 ft", distance) + "readings: 80")
    assert "line 2: distance" in message
    assert "from 31 ft (9.5 m) up to but not including 83 ft (25.3 m)" in message


def test_the_examples_of_325_79(assess):
    highway = "use: truck-highway / distance: 60 ft / surface: hard / speed_limit: 55 mph / readings: [86]"
    assert assess.outcome(highway) == (85, "within")
    assert (
        assess("use: truck-stationary / distance: 35 ft / surface: soft / readings: [88, 88]")["value"] == 87
    )


@pytest.mark.parametrize(
    ("readings", "mean_db", "outcome"),
    [
        ("[84, 88, 85]", 84.5, (85, "within")),
        ("[84, 86, 95, 95]", 85, (85, "within")),
        ("[87, 88]", 87.5, (88, "exceeded")),
        ("[87, 87.8]", 87.4, (87, "within")),
        ("[80, 82.1, 90]", None, (None, "no_agreement")),
        ("[90]", 90, (90, "too_few_readings")),
    ],
)
def test_the_first_two_readings_that_agree_are_averaged_and_rounded_once(assess, readings, mean_db, outcome):
    assert assess(f"{STATIONARY}readings: {readings}")["working"]["measured_db"] == mean_db
    assert assess.outcome(f"{STATIONARY}readings: {readings}") == outcome


def test_tolerance(assess):
    assert "within_tolerance" in assess(HIGHWAY + "tolerance: 2 / readings: 89")["caveats"]
    assert assess.outcome(HIGHWAY + "tolerance: 2 dB / readings: 90") == (90, "exceeded")
    assert "from 0 to 2 dB" in assess.error(HIGHWAY + "tolerance: 3 / readings: 90")


@pytest.mark.parametrize(
    ("met", "failed", "reason"),
    [
        ("ambient: 77", "ambient: 77.1", "background"),
        ("wind: 19.3 km/h", "wind: 13 mph", "wind"),
        ("gust: 20 mph", "gust: 21 mph", "wind"),
        ("precipitation: none", "precipitation: drizzle", "rain"),
        ("drift: 0.29", "drift: -0.3", "calibration"),
        ("height: 3.5 ft", "height: 6.1 ft", "position"),
        ("rise_and_fall: yes", "rise_and_fall: no", "rise_and_fall"),
        ("over_10000_lb: yes", "over_10000_lb: no", "not_applicable"),
        ("dry_road: yes", "dry_road: no", "site"),
    ],
)
def test_a_failed_condition_leaves_no_verdict(assess, met, failed, reason):
    for keys, state, outcome in (
        ("", "not stated", "exceeded"),
        (met, "met", "exceeded"),
        (failed, "failed", reason),
    ):
        text = f"{HIGHWAY}readings: 95 / {keys}"
        states = {row["condition"]: row["state"] for row in assess(text)["working"]["conditions"]}
        assert (states[met.partition(":")[0]], assess.outcome(text)) == (state, (95, outcome))


@pytest.mark.parametrize(
    ("keys", "outcome"),
    [
        ("readings: 90 / distance: 15.3 m / surface: soft / speed_limit: 40 mph", (90, "within")),
        ("readings: 91", (91, "exceeded")),
        ("readings: 91 / distance: 60 ft", (91, "site")),
        ("readings: 91 / speed_limit: 35 mph", (91, "site")),
    ],
)
def test_tires_need_a_standard_site(assess, keys, outcome):
    assert assess.outcome(f"use: truck-tires / {keys}") == outcome


@pytest.mark.parametrize(
    ("fraction", "legal", "advised"),
    [
        ("0.33", "soft", "soft"),
        ("0.34", "soft", "mixed"),
        ("50 %", "soft", "mixed"),
        ("0.51", "hard", "mixed"),
        ("2/3", "hard", "hard"),
    ],
)
def test_site_classes(assess, fraction, legal, advised):
    text = HIGHWAY.replace("surface: soft", f"hard_fraction: {fraction}") + "readings: 80"
    verdict = assess(text)
    assert (verdict["status"], verdict["working"]["surface"]) == ("within", legal)
    assert verdict["working"]["wyle"]["site_class"] == advised
    assert assess(text + " / surface_method: wyle")["reasons"] == ["site"] * (advised == "mixed")


@pytest.mark.parametrize(
    ("keys", "legal_db", "advised_db", "verified"),
    [
        ("use: truck-highway / surface: hard / speed_limit: 30 mph", 88, 88, True),
        ("use: truck-highway / surface: hard / speed_limit: 55 mph", 88, 87, False),
        ("use: truck-highway / surface: hard / speed_limit: 55 mph / operation: coast-by", 88, 88, False),
        ("use: truck-stationary / surface: soft", 92, 92, False),
    ],
)
def test_the_advice_replaces_the_law_only_when_asked(assess, keys, legal_db, advised_db, verified):
    text = f"{keys} / distance: 50 ft / readings: [90, 90]"
    legal, advised = assess(text), assess(text + " / surface_method: wyle")
    assert (legal["value"], legal["working"]["wyle"]["value_db"]) == (legal_db, advised_db)
    assert (advised["value"], advised["working"]["legal"]["value_db"]) == (advised_db, legal_db)
    assert ("unverified_correction" not in advised["caveats"]) == verified


@pytest.mark.parametrize(("feet", "printed_db"), TABLE_B_5)
def test_table_b_5(assess, feet, printed_db):
    text = f"{HIGHWAY}readings: 80 / ground_elevation: {feet} ft"
    assert assess(text)["working"]["wyle"]["elevation_effect_db"] == pytest.approx(printed_db, abs=0.4)
    assert assess.outcome(text) == (80, "within")
    assert assess.outcome(text + " / surface_method: wyle") == (80, "site" if abs(feet) > 1 else "within")


@pytest.mark.parametrize(
    ("distance", "elevation"), [("60 ft", "-2 ft"), ("50 ft", "-6.5 ft"), ("50 ft", "1 m")]
)
def test_the_elevation_estimate_is_not_extrapolated(assess, distance, elevation):
    text = HIGHWAY.replace("50 ft", distance) + f"readings: 80 / ground_elevation: {elevation}"
    assert assess(text)["working"]["wyle"]["elevation_effect_db"] is None
