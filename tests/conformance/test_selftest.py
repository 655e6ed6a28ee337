"""The command, on the quickest of the checks. The files beside this one run them all."""

import inspect

import pytest

from dsp import conformance, detector
from dsp.conformance import bands, levels, transients
from tests.commands import noisepost


@pytest.fixture
def quick(monkeypatch):
    monkeypatch.setattr(conformance, "CHECKS", (transients.decay, levels.agreement_at_1_khz))


def test_it_runs_every_check():
    written = {
        function
        for module in (bands, levels, transients)
        for name, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__ and not name.startswith("_")
    }
    assert set(conformance.CHECKS) == written


def test_it_prints_the_margins_at_both_rates(quick):
    result = noisepost("selftest")
    assert result.status == 0
    rows = [line.split() for line in result.out.splitlines() if "FAST decay" in line]
    assert [row[-6:] for row in rows] == [["34.74", "31", "to", "38.5", "3.74", "ok"]] * 2
    assert "All 12 readings are within" in result.out


def test_json_at_another_rate(quick):
    messages = {
        each["test"]: each for each in noisepost("selftest", "--json", "--sample-rate", 96000).messages()
    }
    slow = messages["SLOW decay"]
    assert (slow["sample_rate"], slow["passed"], slow["low"], slow["high"]) == (96000, True, 3.6, 5.1)
    assert slow["margin"] == pytest.approx(4.343 - 3.6, abs=0.002)


def test_a_failure_gives_exit_status_1(quick, monkeypatch):
    monkeypatch.setattr(detector, "SLOW_S", 2.0)
    result = noisepost("selftest")
    assert result.status == 1
    assert result.out.count("FAILED") == 2
    assert "2 of 12 readings are outside" in result.err


def test_a_rate_too_low_for_class_1_is_bad_input():
    assert noisepost("selftest", "--sample-rate", 16000).status == 2
