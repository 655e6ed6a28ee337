"""Real meters' files, against the results that their meters or publishers give."""

import pytest

from tests.commands import noisepost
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
