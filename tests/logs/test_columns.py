import math

import pytest

from daemon.common.errors import InputError
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS


def table(headings, *rows, title=""):
    rows = rows if len(rows) > 1 else rows * 2
    return f"{title}Time;{headings}\n" + "".join(
        f"2025-03-22 12:00:0{n};{row}\n" for n, row in enumerate(rows)
    )


MEANINGS = {
    "LAeq": [
        "laeq", "LAeq,1s", "LAeq [dB]", "LAeq_dt", "L_Aeq", "Leq (A)", "LeqA", "Leq dBA", "LAeq,T", "laeq_db",
        "LAeq site C", "LAeq 100ms", "P1 (A, Lin) LAeq (TH) [dB]", "LAeq dB re 20 µPa", "LpAeq", "LAFeq",
    ],
    "LCeq": ["LCeq", "Leq dB(C)", "LEQ dB -C", "Leq C-weighted", "dBC", "Level (dB C)", "LCF", "spl_dbc"],
    "LZeq": ["LZeq", "Leq lin", "Leq (flat)", "dB(Z)", "LLineq"],
    "LAFmax": ["LAFmax", "LAF Max", "LAmax", "Lmax", "Max dBA", "LAmaxF", "Maximum", "MaxLevel", "dBA max"],
    "LASmax": ["LASmax", "LAmax slow", "LAmax,S"],
    "LCpeak": ["LCpeak", "LCPKmax", "LCpk", "Peak dB(C)"],
    "L90": ["L90", "LA90", "LAF90", "LAF90.0%", "L90 dBA", "LA90,15min", "L 90"],
    "L50": ["L50", "LA 50"],
}  # fmt: skip


@pytest.mark.parametrize("name", MEANINGS)
def test_headings(read, name):
    for heading in MEANINGS[name]:
        assert read(table(heading, "55")).all[0].levels_db == {name: 55}, heading


def test_nothing_else_is_taken_for_laeq(read):
    others = (
        "LAIeq", "LAeqI", "LBeq", "LAE", "LApeak", "Lpeak", "LCeq-LAeq", "LAeq limit", "LAeq total",
        "LAeq dBC", "LAFTeq",
        "LAeq 63 Hz", "LN1", "LC90", "Level dBFS", "Battery level", "Temperature", "Lden", "Max wind",
    )  # fmt: skip
    for heading in others:
        assert read(table(f"LASmax;{heading}", "70;55")).all[0].levels_db == {"LASmax": 70}, heading


@pytest.mark.parametrize(
    "heading", ["dB", "dB(A)", "Level", "SPL", "noise_level", "Schallpegel", "Value", "LAS"]
)
def test_a_lone_level_is_taken_for_laeq_and_said_to_be(read, heading):
    log = read(table(heading, "55"))
    assert log.laeq == [55, 55]
    assert f"'{heading}' was assumed to be LAeq" in log.said


@pytest.mark.parametrize(
    "text",
    [
        table("Level", "55", title="Frequency weighting: C\n"),
        table("Leq", "55", title="Frequency weighting;C\nPeak weighting;Z\n"),
        table("Level;Unit", "55;dBC"),
        table("Level", "55 dB(C)"),
        table("Leq\n;dBC", "55"),
    ],
)
def test_a_weighting_stated_elsewhere_counts(read, text):
    assert read(text).all[0].levels_db == {"LCeq": 55}


def test_the_best_named_of_several_columns_is_used(read):
    assert read(table("Level;LAeq 15 min;LAeq 1 s;Leq", "1;2;3;4")).laeq == [3, 3]


@pytest.mark.parametrize("headings", ["LAeq north;LAeq south", "dB 1;dB 2"])
def test_two_equal_candidates_are_refused(read, headings):
    with pytest.raises(InputError, match=r"line 1: .* could .* LAeq"):
        read(table(headings, "50;60"))


def test_overload_and_pause(read):
    log = read(table("LAeq;Overload;Pause", "50;No;", "60;Yes;", "70;0;PAUSE", ">130;;", "OVER;;"))
    assert log.laeq == [50, 60, 130, None]
    assert ["overload" in record.flags for record in log.all] == [False, True, True, True]
    assert not log.all[-1].measured


def test_thirds_also_give_their_octave(read):
    record = read(table("LZeq 6.3Hz;LZeq 800Hz;LZeq 1kHz;LZeq 1,25 kHz;LZFmax 1kHz", "9;60;60;60;99")).all[0]
    assert record.third_octave_db[THIRD_OCTAVE_BANDS.index(1250)] == 60
    assert record.octave_db[OCTAVE_BANDS.index(1000)] == round(60 + 10 * math.log10(3), 2)
    assert math.isnan(record.octave_db[OCTAVE_BANDS.index(500)])
    assert record.levels_db == {}


@pytest.mark.parametrize(
    "headings", ["31,5;63;125", "31.5 Hz;63 Hz;125 Hz", "1/1 LZeq 31.5;1/1 LZeq 63.0;1/1 LZeq 125"]
)
def test_octaves(read, headings):
    record = read(table(f"LAeq;{headings}", "50;-3;62;63")).all[0]
    assert (record.third_octave_db, record.octave_db[1:4].tolist()) == (None, [-3, 62, 63])


def test_weighted_bands_are_not_used(read):
    log = read(table("LAeq;LAeq 63Hz;LAeq 125Hz;LAeq 250Hz", "50;1;2;3"))
    assert (log.laeq, log.all[0].octave_db) == ([50, 50], None)
    assert "not unweighted" in log.said


def test_a_spectrum_under_its_quantity_stops_at_the_totals(read):
    header = "\t\t\tLZeq_dt\tLZeq_dt\tLZeq_dt\tLZeq\tLZeq\tLZeq\n\tDate\tTime\t63\t80\t100\t63\t80\t100\n"
    rows = [f"\t2025-03-22\t12:00:0{second}\t5{second}\t2\t3\t9\t9\t9\n" for second in (1, 2, 3)]
    log = read(
        f"# RTA LOG Results\n{header}{rows[0]}{rows[1]}# Results over the whole log period\n{header}{rows[2]}"
    )
    assert [record.third_octave_db[THIRD_OCTAVE_BANDS.index(63)] for record in log.all] == [51, 52]
    assert log.starts[0] % 60 == 0


def test_running_totals_are_not_a_log(read):
    with pytest.raises(InputError, match="only running totals"):
        read(table("LAeq", "50", title="# Broadband LOG Results\n"))
