"""Real meters' files, against the results that their meters or publishers give."""

from collections import defaultdict

import pytest

from tests.commands import noisepost
from tests.logs.tables import leq, suggested
from tests.shared_files import shared

XL2 = "xl2_2016-06-28_SLM_002_123"


def analyze(name, *options):
    return noisepost("analyze", shared(f"samples/logs/{name}"), "--json", *options).messages()


def test_a_day_of_seconds_gives_its_published_levels():
    result = noisepost("analyze", shared("samples/logs/noisemonitor_laeq1s.csv"))
    assert result.status == 0
    assert all(level in result.out.split() for level in ("49.7", "54.6", "54.7"))  # Leq, Ldn, Lden


def test_hourly_rows_give_their_published_lden(tmp_path):
    site = tmp_path / "site.yaml"
    site.write_text(
        "station: {id: arpa, timezone: Europe/Rome}\nlden: {evening: 20:00-22:00, night: 22:00-06:00}\n"
    )
    messages = analyze("arpa_exampleHourlyData.csv", "--config", site)
    # Periods rounded to 0.1 dB (69.8, 66.3, 57.6) give 69.35, and so the published 69.4.
    assert messages[-1]["Lden"] == pytest.approx(69.4, abs=0.07)
    hours = [message for message in messages if message["type"] == "interval"]
    assert len(hours) == 1920 - 294
    assert (hours[0]["LAeq"], hours[0]["L90"], hours[0]["L10"]) == (70.3, 62.5, None)


def test_xl2_rows_add_up_to_the_meters_own_running_leq():
    seconds = [message for message in analyze(f"{XL2}_Log.txt") if message["type"] == "second"]
    assert (seconds[0]["start"][11:19], seconds[-1]["end"][11:19]) == ("20:05:08", "20:08:14")  # its header
    # The last row gives the Leq since the timer last began again, six seconds before.
    for name, meter_db in (("LAeq", 35.9), ("LZeq", 59.4)):
        mean = sum(10 ** (second[name] / 10) for second in seconds[-6:]) / 6
        assert mean == pytest.approx(10 ** (meter_db / 10), rel=0.025)


def test_xl2_report_gives_its_totals_and_no_ln():
    summary = analyze(f"{XL2}_Report.txt")[-1]
    wanted = {
        "LAeq": 35.7,
        "LCpeak": 72.9,
        "LAFmax": 45.6,
        "LAFmin": 27.4,
        "LZeq": 59.4,
        "seconds": 6,
        "L50": None,
    }
    assert {name: summary[name] for name in wanted} == wanted


def test_one_measurement_in_two_locales():
    american = analyze("cirrus_det_global_1000ms_comma_1dec.csv")[-1]
    european = analyze("cirrus_det_global_1000ms_semicolon_2dec.csv")[-1]
    assert american["start"] == european["start"] == "2014-08-19T01:32:14+00:00"
    for name in ("LAeq", "LCeq", "LZeq", "LAFmax", "LASmax", "LCFmax", "LCSmax", "LCpeak", "LZpeak"):
        assert american[name] == pytest.approx(european[name], abs=0.05)


def test_sentry_says_what_was_assumed():
    first, *_, summary = analyze("convergence_sentry.csv")
    assert (first["LAFmax"], first["LAeq"], first["LAFmin"]) == (80.25, 77.85, 73.75)
    assert (summary["seconds"], summary["coverage"], summary["flags"]) == (1800, 1, ["ln_from_leq"])
    assert "assumed to be FAST" in summary["warnings"][0]


def case(*names, options=()):
    paths = [shared(f"faults/files/{name}") for name in names]
    site = paths[0].with_name("site.yaml")
    config = ["--config", site] if site.exists() else []
    return noisepost("analyze", *paths, *config, *options, "--json").messages()[-1]


@pytest.mark.parametrize("name", ["openoise3.txt", "rew.txt"])
def test_a_running_leq_hides_no_exceedance(name):
    summary = case(f"01-running-leq/{name}")
    assert (round(summary["LAeq"], 1), summary["verdicts"][0]["status"]) == (68.0, "exceeded")


@pytest.mark.parametrize(
    ("name", "laeq", "lafmax"),
    [("summary", 68.70, 101.98), ("overview", 65.73, 101.98), ("logger", 62.59, 83.23)],
)
def test_svantek(name, laeq, lafmax):
    summary = case(f"04-svantek-laeq-dropped/{name}.csv", options=["--date-order", "dmy"])
    assert (summary["LAeq"], summary["LAFmax"], summary["start"][:19]) == (
        laeq,
        lafmax,
        "2025-05-07T12:30:00",
    )


def test_svantek_columns_that_slipped_from_under_their_headings_are_not_used():
    summary = case("04-svantek-laeq-dropped/summary.csv")
    assert [summary[name] for name in ("LCeq", "LCFmax", "LZeq", "flags")] == [None, None, None, []]


@pytest.mark.parametrize(
    ("name", "laeq", "within_db"),
    [
        ("05-xl2-band-logs/dotted_bands.csv", 40.72, 0.005),
        ("05-xl2-band-logs/octaves_log.txt", 36.4, 0.2),  # as the meter's broadband log has it
        ("05-xl2-band-logs/thirds_log.txt", 90.3, 0.2),
        ("06-nor145-profile/profile_refused.csv", 42.2, 0.05),
        ("06-nor145-profile/profile_misread.csv", 102.5, 0.05),
        ("12-marker-row/reset.csv", 68.0, 0.05),
    ],
)
def test_laeq(name, laeq, within_db):
    assert case(name)["LAeq"] == pytest.approx(laeq, abs=within_db)


def test_xl2_bands_join_its_broadband_log_in_its_own_zone():
    summary = case("05-xl2-band-logs/broadband_log.txt", "05-xl2-band-logs/octaves_log.txt")
    assert (summary["start"], summary["warnings"]) == ("2026-02-06T16:55:02+01:00", [])
    # The totals at the foot of each file
    assert [summary["LAeq"], summary["octave"]["16"], summary["octave"]["16000"]] == pytest.approx(
        [36.4, 28.8, 29.8], abs=0.06
    )


def test_xl2_band_reports():
    summary = case("05-xl2-band-logs/thirds_repeat_report.txt")
    assert (summary["start"], summary["seconds"], summary["LZeq"]) == (
        "2025-06-02T10:09:48+01:00",
        1512,
        None,
    )
    report = shared("samples/meter/2026-02-06_SLM_003_RTA_3rd_Report.txt")
    assert noisepost("analyze", report, "--json").messages()[-1]["third_octave"]["12.5"] == 78.3


def test_a_polled_meters_rows_are_averaged_by_the_second():
    seconds = defaultdict(list)
    for row in shared("faults/files/07-polled-log-shared-second/polled.csv").read_text().splitlines()[2:]:
        _, time, *_, level = row.split(",")
        if level:
            seconds[time].append(float(level))
    wanted_db = leq([leq(levels_db) for levels_db in seconds.values()])
    assert case("07-polled-log-shared-second/polled.csv")["LAeq"] == pytest.approx(wanted_db, abs=0.01)


def test_three_stations_need_a_choice():
    path = shared("faults/files/11-several-stations/multi.csv")
    north = [float(row.split(";")[1]) for row in path.read_text().splitlines() if row.startswith("north")]
    option = suggested(noisepost("analyze", path).err)[0]
    assert case("11-several-stations/multi.csv", options=option)["LAeq"] == pytest.approx(
        leq(north), abs=0.01
    )


def test_a_gale_in_the_logs_own_columns_leaves_no_verdict(tmp_path):
    (site := tmp_path / "site.yaml").write_text(
        "station: {id: a, timezone: UTC}\n"
        "limits: [{name: leq, metric: LAeq, window: 1 min, max: 55, weather: {wind: 12 mph}}]\n"
    )
    names = "14-weather-in-a-log/log_with_wind.csv", "14-weather-in-a-log/weather.csv"
    (verdict,) = case(*names, options=["--config", site])["verdicts"]
    assert (verdict["status"], {"wind", "rain"} <= {*verdict["reasons"]}) == ("inconclusive", True)
