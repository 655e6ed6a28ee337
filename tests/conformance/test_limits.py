"""The limits that the project carries are the published ones."""

import csv

import numpy as np
import pytest

from dsp.conformance import Margin, limits
from tests.shared_files import shared

CLASS_1 = ("class1_lo_db", "class1_hi_db")


def table(name, *columns):
    with shared(f"tables/{name}.csv").open() as file:
        return tuple(tuple(float(row[column]) for column in columns) for row in csv.DictReader(file))


@pytest.mark.parametrize(
    ("ours", "name", "columns"),
    [
        ((limits.POLES_HZ,), "iec61672_poles", ("f1_hz", "f2_hz", "f3_hz", "f4_hz")),
        (limits.WEIGHTING, "iec61672_table3_weightings", ("nominal_hz", *CLASS_1)),
        (
            limits.FAST_AND_EXPOSURE,
            "iec61672_table4_fast_sel",
            ("burst_ms", "fmax_ref_db", "le_ref_db", *CLASS_1),
        ),
        (limits.SLOW, "iec61672_table4_slow", ("burst_ms", "smax_ref_db", *CLASS_1)),
        (limits.C_PEAK, "iec61672_table5_cpeak", ("cycles", "polarity", "exact_hz", "ref_db", *CLASS_1)),
        (
            (limits.FAST_DECAY_DB_PER_S, limits.SLOW_DECAY_DB_PER_S),
            "iec61672_decay",
            ("min_db_per_s", "max_db_per_s"),
        ),
        (limits.ATTENUATION, "iec61260_table1_attenuation", ("g_exponent", "class1_min_db", "class1_max_db")),
    ],
)
def test_tables(ours, name, columns):
    assert ours == table(name, *columns)


def test_single_limits():
    ours = {
        "class": 1,
        "linearity_db": limits.LINEARITY_DB,
        "step_1_to_10_db": limits.LEVEL_STEP_DB,
        "min_linear_range_db": limits.LINEAR_RANGE_DB,
        "weighting_diff_1khz_db": limits.WEIGHTINGS_AT_1_KHZ_DB,
        "time_weighting_diff_1khz_db": limits.TIME_WEIGHTINGS_AT_1_KHZ_DB,
        "overload_half_cycle_diff_db": limits.OVERLOAD_HALF_CYCLES_DB,
        "stability_db": limits.STABILITY_DB,
    }
    assert table("iec61672_misc_limits", *ours)[0] == tuple(ours.values())
    columns = ("class", "bandwidth_lo_db", "bandwidth_hi_db", "summation_lo_db", "summation_hi_db")
    assert table("iec61260_bandwidth_summation", *columns)[0] == (
        1,
        *limits.BANDWIDTH_DB,
        *limits.SUMMATION_DB,
    )


@pytest.mark.parametrize("weighting", "ACZ")
def test_the_analytic_curves_round_to_table_3(weighting):
    hz, published_db = np.array(table("iec61672_table3_weightings", "exact_hz", f"{weighting.lower()}_db")).T
    assert limits.weighting_db(weighting, hz) == pytest.approx(published_db, abs=0.0505)


@pytest.mark.parametrize(("bands_per_octave", "kind"), [(1, "octave"), (3, "third")])
def test_the_mask_passes_through_table_1(bands_per_octave, kind):
    columns = ("g_exponent", f"{kind}_ratio_low", f"{kind}_ratio_high", "class1_min_db", "class1_max_db")
    exponents, below, above, least, most = np.array(table("iec61260_table1_attenuation", *columns)).T
    assert limits.breakpoints(bands_per_octave) == pytest.approx(above, abs=1e-6)
    away = exponents != 0.5
    for ratios in (below, above):
        found_least, found_most = limits.attenuation_limits_db(ratios[away], bands_per_octave)
        assert found_least == pytest.approx(least[away], abs=1e-3)
        assert found_most == pytest.approx(most[away], abs=1e-3)
    edge = np.array([10 ** (0.15 / bands_per_octave)])
    assert np.ravel(limits.attenuation_limits_db(edge, bands_per_octave)) == pytest.approx([1.2, 5.3])


@pytest.mark.parametrize(("value", "passed"), [(0.5, True), (0.51, False), (-1.01, False), (np.nan, False)])
def test_a_reading_passes_only_between_its_limits(value, passed):
    assert Margin("", "", "", value, -1, 0.5).passed is passed
