"""Hand samples and band readings (NPCS-1)."""

import pytest

TALLY = {
    74: 1,
    73: 2,
    72: 1,
    70: 4,
    69: 3,
    68: 2,
    67: 5,
    66: 12,
    65: 23,
    64: 46,
    63: 53,
    62: 27,
    61: 12,
    60: 3,
}
SAMPLES = [level_db for level_db, count in TALLY.items() for _ in range(count)]
FORM_29 = "58 60 59 58 59 60 59 59 58 57 56 54 52 51 50 48 46 45 53 43 41 40 40 37 38 36 37 32 28"
DAY, NIGHT = (
    "start: 2026-03-31 14:00 / timezone: UTC",
    "start: 2026-03-31 11:00 pm / timezone: America/Chicago",
)
NEW = "use: oregon-new-source"


def outcomes(verdicts):
    return [" ".join(verdict["reasons"]) or verdict["status"] for verdict in verdicts.values()]


@pytest.mark.parametrize("readings", [TALLY, ["CAR", *SAMPLES, "dog", "JET"]])
def test_the_manuals_survey(assess, readings):
    verdicts = assess.all(f"{NEW} / {DAY} / readings: {readings}")
    for metric, curve_db, reported_db in (("L50", 63.04, 63), ("L10", 65.88, 66)):
        assert verdicts[metric]["working"]["measured_db"] == pytest.approx(curve_db, abs=0.005)
        assert (verdicts[metric]["value"], verdicts[metric]["working"]["good_samples"]) == (reported_db, 194)
    assert outcomes(verdicts) == ["exceeded", "exceeded", "within"]


@pytest.mark.parametrize(
    ("range_db", "least"),
    [
        (6, 132),
        (8, 132),
        *zip(range(9, 22), (138, 174, 210, 246, 288, 336, 384, 438, 498, 558, 618, 684, 756), strict=True),
    ],
)
def test_the_least_number_of_good_samples(assess, range_db, least):
    for count, outcome in ((least, "within"), (least - 1, "too_few_readings")):
        verdicts = assess.all(f"{NEW} / survey_range: {range_db} / readings: {{40: {count}}}")
        assert outcomes(verdicts) == [outcome] * 3


@pytest.mark.parametrize(
    ("when", "outcome"),
    [
        (DAY, "within"),
        (NIGHT, "exceeded"),
        ("", "unknown_time"),
        ("start: 2026-03-31 21:50 / duration: 20 min", "spans_periods"),
    ],
)
def test_a_level_between_the_limits_of_day_and_night(assess, when, outcome):
    verdicts = assess.all(f"{NEW} / readings: {{L50: 53}} / {when}")
    assert outcomes(verdicts) == [outcome, "not_measured", "not_measured"]


def test_projection_comes_before_rounding(assess):
    projection = "projection: {source: point, microphone_distance: 100 ft, receiver_distance: 240 ft}"
    verdict = assess.all(f"{NEW} / {DAY} / {projection} / readings: {TALLY}")["L50"]
    assert (verdict["value"], verdict["status"]) == (55, "within")  # 63.04 - 7.60


def test_form_npcs_29_has_one_tone(assess):
    verdict = assess(f"use: oregon-tones / readings: {FORM_29}")
    assert (verdict["status"], verdict["value"], verdict["limit"]) == ("exceeded", 9, 5)
    assert [tone["band_hz"] for tone in verdict["working"]["tones"]] == [1250]
    assert assess(f"use: oregon-tones / readings: {FORM_29.replace('53', '49')}")["status"] == "within"


@pytest.mark.parametrize(("when", "outcome"), [(DAY, "within"), (NIGHT, "exceeded"), ("", "unknown_time")])
def test_a_quiet_tone_is_excused_by_day(assess, when, outcome):
    quieter = [int(level) - 14 for level in FORM_29.split()]  # 39 dB at 1250 Hz, 10 under the day's 49
    assert outcomes(assess.all(f"use: oregon-tones / readings: {quieter} / {when}")) == [outcome]


def test_a_few_bands_can_prove_a_tone_but_not_its_absence(assess):
    text = "use: oregon-tones / readings: {800: 50, 1 kHz: LEVEL, 1250 Hz: 50}"
    assert assess.outcome(text.replace("LEVEL", "56")) == (6, "exceeded")
    assert assess.outcome(text.replace("LEVEL", "55")) == (5, "not_measured")


def test_octave_bands(assess):
    verdicts = assess.all(
        f"use: oregon-octave-bands / {NIGHT} / readings: [65, 62, 57, 50, 46, 43, 40, 37, 8]"
    )
    assert [metric for metric in verdicts if verdicts[metric]["status"] != "within"] == ["octave_125"]
    assert "9 levels, from 31.5 to 8000 Hz" in assess.error("use: oregon-octave-bands / readings: [65, 62]")


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (f"use: oregon-impulse / {NIGHT} / readings: [78, 81]", ["exceeded"]),
        (f"use: oregon-blasting / {DAY} / readings: 98 dBC", ["within"]),
        ("use: oregon-vehicle-ambient / readings: 61", ["exceeded"]),
        ("use: hud-ldn / readings: 65", ["within"]),
        (f"use: minnesota / area: 2 / readings: {TALLY}", ["within", "within"]),
        (
            f"use: oregon-ambient-increase / ambient_L10: 52 / ambient_L50: 48"
            f" / {NIGHT} / readings: {{L10: 54, L50: 51}}",
            ["within", "exceeded", "not_measured"],
        ),
        (f"use: washington / source: C / receiver: B / readings: {TALLY}", ["within"] * 3 + ["not_measured"]),
        (f"{NEW} / {DAY} / readings: {TALLY} / wind: 11 mph", ["wind"] * 3),
        (f"{NEW} / {DAY} / readings: {TALLY} / height: 3 ft", ["position"] * 3),
        (f"{NEW} / {DAY} / readings: {TALLY} / typical: no", ["coverage"] * 3),
    ],
)
def test_other_standards_and_conditions(assess, keys, expected):
    assert outcomes(assess.all(keys)) == expected


def test_a_towns_own_ordinance(assess):
    limit = "{metric: LAeq, window: 10 min, max: {night: 45}}"
    (assess.folder / "town.yaml").write_text(
        f"use: town\ntitle: Town\ncitation: By-law 7\nlimits: [{limit}]\n"
    )
    assert assess.outcome(f"use: town.yaml / {NIGHT} / readings: {{50: 66, 90: 66}}") == (86.99, "exceeded")
    assert assess.outcome(f"use: town.yaml / {DAY} / readings: {{LAeq: 50}}") == (50, "outside_hours")
    assert assess.outcome("use: town.yaml / readings: {LAeq: 50}") == (50, "unknown_time")


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ("duration: 1 min / readings: {L50: 56, L10: 58, L1: 59}", "duration"),
        ("readings: {40: 60, 50: 58, 62: 14}", "too_few_readings"),
    ],
)
def test_a_survey_too_small_for_an_hour(assess, keys, reason):
    """NPCS-1 4.6.1: 132 samples serve a range of 8 dB, and take 11 minutes."""
    assert outcomes(assess.all(f"{NEW} / {DAY} / {keys}")) == [reason] * 3
