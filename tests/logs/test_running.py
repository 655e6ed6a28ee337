"""A level that sums up more than its row is known by its values."""

import numpy as np
import pytest

from daemon.common.errors import InputError
from tests.logs.tables import leq, log_of, suggested

ROWS = np.arange(300)
LEVELS = (np.where(ROWS < 240, 45, 75) + np.random.default_rng(1).normal(0, 1, 300)).round(1)


def running(levels_db, window=10**9):
    return [leq(levels_db[max(0, end - window) : end]) for end in range(1, len(levels_db) + 1)]


TOTALS = {
    "since the start": running(LEVELS),
    "begun again": running(LEVELS[:100]) + running(LEVELS[100:]),
    "begun before the log": running(np.append(LEVELS[:200], LEVELS))[200:],
    "over the last minute": running(LEVELS, 60),
    "in whole decibels": [round(total) for total in running(LEVELS)],
}


@pytest.mark.parametrize("total", TOTALS.values(), ids=TOTALS)
@pytest.mark.parametrize("headings", ["LAeq,LAS", "LAeq(t),LAeq(T)", "Leq 1,Leq 2", "LAeq,dB", "Level,Value"])
def test_a_total_is_passed_over_whatever_its_heading(read, headings, total):
    log = read(log_of(headings, total, LEVELS))
    assert log.laeq == LEVELS.tolist()
    assert "is a running or moving average" in log.said


def test_a_total_is_known_in_a_log_that_has_its_newest_row_first(read):
    heading, *rows = log_of("LAeq,LAS", running(LEVELS), LEVELS).splitlines()
    assert read("\n".join([heading, *rows[::-1]])).laeq == LEVELS.tolist()


def test_a_total_is_known_after_an_hour_in_which_nothing_moves(read):
    levels_db = np.repeat([45.0, 75.0], [3600, 200])
    totals_db = 10 * np.log10(np.cumsum(10 ** (levels_db / 10)) / np.arange(1, 3801))
    assert read(log_of("LAeq,LAS", totals_db, levels_db)).laeq == levels_db.tolist()


@pytest.mark.parametrize(
    ("heading", "total"), [("LAeq", running(LEVELS)), ("LAeq 5min", running(LEVELS, 300))]
)
def test_a_total_alone_is_refused_unless_the_user_vouches_for_it(analyze, heading, total):
    refusal = analyze(log_of(heading, total))
    assert (refusal.status, refusal.out) == (2, "")
    assert analyze(log_of(heading, total), *suggested(refusal.err)[0]).status == 0


@pytest.mark.parametrize(
    "levels_db",
    [
        LEVELS,
        np.where(ROWS < 200, 45.0, 75.0),
        45 + ROWS / 10,
        40.0 + ROWS // 30 * 5,
        55 + 8 * np.sin(ROWS / 50),
        94 + np.random.default_rng(2).normal(0, 0.05, 300),
        10 * np.log10(10**4.5 + 10**8 / (1 + ((ROWS - 150) / 5) ** 2)),
    ],
    ids=["noise", "a step", "a ramp", "stairs", "a swell", "a calibrator", "a pass-by"],
)
def test_a_smooth_or_steady_level_is_no_total(read, levels_db):
    samples_db = levels_db + np.random.default_rng(3).normal(0, 0.6, 300)
    log = read(log_of("LAeq,LAF", levels_db, samples_db))
    assert (log.laeq, log.warnings) == (pytest.approx(levels_db, abs=0.051), [])


def test_an_apps_average_of_the_decibels_is_passed_over(read):
    log = read(log_of("Avg,Current", np.cumsum(LEVELS) / (ROWS + 1), LEVELS))
    assert log.laeq == LEVELS.tolist()


def test_a_maximum_or_minimum_that_is_held_is_not_the_rows(read):
    levels_db = LEVELS[::-1][50:].copy()
    levels_db[:3] = 50, 60, 70
    held = np.maximum.accumulate(levels_db) + 2, np.minimum.accumulate(levels_db) - 2
    log = read(log_of("LAeq,LAFmax,LAFmin", levels_db, *held))
    assert log.all[-1].levels_db == {"LAeq": levels_db[-1]}
    assert "'LAFmax' is the highest level so far" in log.said


def test_a_total_beside_maxima_alone_is_refused(read):
    with pytest.raises(InputError, match="'LAeq' is a running"):
        read(log_of("LAeq,LAFmax", running(LEVELS), LEVELS + 3))
