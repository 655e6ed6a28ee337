"""Levels are checked against each other."""

import pytest

from tests.logs.tables import leq, log_of, suggested

# IEC 61672-1 Table 3
A_WEIGHTING = {16: -56.7, 31.5: -39.4, 63: -26.2, 125: -16.1, 250: -8.6, 500: -3.2, 1000: 0, 2000: 1.2,
               4000: 1.0, 8000: -1.1}  # fmt: skip
OCTAVES = ",".join(f"LZeq {band} Hz" for band in A_WEIGHTING)
FLAT = ["60"] * 10
LAEQ = round(leq([60 + weight for weight in A_WEIGHTING.values()]) + 10, 1)


def steady(headings, *cells, step_s=60):
    return log_of(headings, *([cell] * 3 for cell in cells), step_s=step_s)


def test_bands_alone_give_laeq(read):
    log = read(steady(OCTAVES, *FLAT))
    assert log.laeq[0] == pytest.approx(LAEQ, abs=0.06)
    assert "worked out from its bands" in log.said


def test_levels_that_agree_get_no_warning(read):
    assert read(steady(f"LAeq,LZeq,LAFmax,LAFmin,{OCTAVES}", LAEQ, 70, 75, 60, *FLAT)).warnings == []


def test_a_level_that_the_bands_contradict_is_dropped_if_they_bear_out_laeq(read):
    log = read(steady(f"LAeq,LCeq,LCFmax,{OCTAVES}", LAEQ, 42, 129, *FLAT))
    assert log.all[0].levels_db == {"LAeq": LAEQ}
    assert "'LCeq' is 27 dB below the sum of its bands" in log.said


@pytest.mark.parametrize(("error_db", "side"), [(-20, "below"), (20, "above")])
def test_laeq_that_the_bands_contradict_is_warned_of(read, error_db, side):
    assert f"'LAeq' is 20 dB {side}" in read(steady(f"LAeq,{OCTAVES}", LAEQ + error_db, *FLAT)).said


def test_bands_that_are_already_weighted_are_not_taken_for_unweighted(read):
    log = read(steady("LAeq," + ",".join(f"{band} Hz" for band in A_WEIGHTING), 70, *FLAT))
    assert (log.laeq[0], log.all[0].octave_db) == (70, None)
    assert "they are A-weighted" in log.said


def test_a_level_of_no_stated_weighting_that_is_the_sum_of_its_bands_needs_one(analyze):
    text = steady(f"Leq,{OCTAVES}", 70, *FLAT)
    summary = analyze(text, *suggested(analyze(text).err)[1]).messages()[-1]
    assert (summary["LZeq"], summary["LAeq"]) == (70, pytest.approx(LAEQ, abs=0.06))


@pytest.mark.parametrize(("laeq", "bound"), [(80, "LAFmax"), (30, "LAFmin")])
def test_laeq_outside_its_extremes_is_refused_with_a_way_out(analyze, laeq, bound):
    text = steady("LAeq,LAFmax,LAFmin", laeq, 70, 50)
    refusal = analyze(text)
    assert refusal.status == 2
    summary = analyze(text, *suggested(refusal.err)[0]).messages()[-1]
    assert (summary["LAeq"], summary[bound]) == (laeq, None)


@pytest.mark.parametrize("headings", ["LAFmin,LAFmax", "L90,L10"])
def test_columns_that_were_swapped_are_dropped(read, headings):
    log = read(steady(f"LAeq,{headings}", 44.0, 44.4, 43.7))
    assert log.all[0].levels_db == {"LAeq": 44}
    assert "were not used" in log.said


def test_one_row_at_odds_with_itself_is_named(read):
    log = read(log_of("LAeq,LAFmax", [50, 90, 50], [55, 55, 55]))
    assert "line 3: LAeq is above LAFmax" in log.said


def test_a_detector_may_lag_behind_a_short_row(read):
    rows = "".join(f"{count / 10},37.9,35.5\n" for count in range(10))
    assert "above" not in read("Time (s),LAeq,LAFmax\n" + rows).said


@pytest.mark.parametrize("headings", ["LAFmax,Kanal", "LCeq,Kanal"])
def test_a_log_without_laeq_never_counts_as_measured(analyze, headings):
    text = steady(headings, 70, 55)
    summary = analyze(text).messages()[-1]
    assert (summary["LAeq"], summary["coverage"]) == (None, 0)
    assert suggested(summary["warnings"][0]) == [["--column", "LAeq=Kanal"]]
    summary = analyze(text, "--column", "LAeq=Kanal").messages()[-1]
    assert (summary["LAeq"], summary["coverage"]) == (55, 1)
