"""Makers' layouts, rebuilt with figures of our own."""

import math
from datetime import timedelta

import pytest

from dsp.frame import THIRD_OCTAVE_BANDS
from tests.logs.tables import NOON, log_of, stamp

THIRDS = ["6.3", "8.0", "10.0", "12.5", "16.0", "20.0", "25.0"]
BANDS = [11, 12, 13, 14, 15, 16, 17]


def cells(separator, values, pattern="{}"):
    return separator.join(pattern.format(value) for value in values)


def thirds(separator, *patterns):
    return separator.join(cells(separator, THIRDS, pattern) for pattern in patterns)


def lines(*texts):
    return "".join(text + "\n" for text in texts)


def rows(pattern, first_s=0):
    """Three rows a minute apart, of 50, 51 and 52 dB."""
    return "".join(stamp(first_s + 60 * n, pattern).format(n=n + 1, db=50 + n) + "\n" for n in range(3))


# Each has LAeq 50, 51, 52 from noon, LAFmax 70, and where it has bands, 14 dB at 12.5 Hz.
TAB = "\t"
LAYOUTS = {
    "Svantek logger table": lines(
        '"L1 : Logger results, logger step = 1 m",,,,,',
        ",,,,,",
        ',,"P1 (A, Fast)","P1 (A, Lin)","P1 (A, Lin)","P2 (C, Lin)"',
        ",,LAFmax (TH) [dB],LAeq (TH) [dB],LAeq Histogram (SR) [dB],LCeq Histogram (SR) [dB]",
        "No.,Date & time,,,L90,L90",
    ) + rows("{n},%d/%m/%Y %T,70,{db},45,65", 60),
    "Svantek profiles": lines(
        ',"P1 (A, Fast)","P1 (A, Lin)","P2 (C, Lin)",P1,' + thirds(",", "1/3 Octave"),
        ",Max,Leq,Leq,LAr15 (TH) [dB]," + thirds(",", "1/3 Oct LZeq (TH) [dB]"),
        "Date & time,,,,," + thirds(",", "{} Hz"),
    ) + rows("%F %T,70,{db},66,532.48," + cells(",", BANDS)),
    "Norsonic Nor145": lines(
        "7,106,S1,,Profile",
        "3,,Markers,LAeq [dB],LAFmax [dB]," + thirds(",", "Lfeq {} Hz  (1/3) [dB]", "LfFmax {} Hz [dB]"),
    ) + rows("{n},%F %T.000000,Battery;Stop,{db},70," + cells(",", BANDS + [99] * 7)),
    "Norsonic Nor140": lines(
        "File;Date;Duration;LAeq;LAFmax;LfF,Perc6;;;;;;;Lfeq;;;;;;",
        ";;;;;" + thirds(";", "{} Hz", "{} Hz"),
    ) + rows("N{n}.NBF;(%Y/%m/%d %T.00);(0:1:0.0);{db};70;" + cells(";", [1] * 7 + BANDS)),
    "NTi XL2": lines(
        "XL2 Logging\n# Hardware Configuration\n\tTime Zone:\tUTC+00:00\n\n# RTA LOG Results",
        TAB * 7 + thirds(TAB, "LZeq_dt"),
        "\tDate\tTime\tLAeq_dt\tLAeq\tLAFmax_dt\tBand [Hz]\t" + thirds(TAB, "{}"),
        "\t[YYYY-MM-DD]\t[hh:mm:ss]\t[dB]\t[dB]\t[dB]\t\t" + thirds(TAB, "[dB]"),
    ) + rows("\t%F\t%T\t{db}\t49\t70\t\t" + cells(TAB, BANDS), 60) + lines("\n#CheckSum", TAB + "3E3F" * 8),
    "Larson Davis": lines(
        "Record #,Record Type,Date,Time,LAeq,LAFmax,OVLD,Marker," + thirds(",", "1/3 LZeq {}"),
        stamp(0, "1,Run,%F %T,%F %T,,,,"),
    ) + rows("{n},,%F %T,%F %T,{db},70,No,," + cells(",", BANDS)) + stamp(180, "5,Stop,%F %T,%F %T,,,,\n"),
    "Brüel & Kjær": lines(
        "Project Name\tStart Time\tElapsed Time\tLAFTeq\tLAFmax\tLAeq\tLAeq,15,mov\tWind Speed avg\t"
        + thirds(TAB, "LZeq {}Hz").replace(".", ","),
    ) + rows("P\t%d/%m/%Y %T\t0:01:00\t\t70\t{db},00\t49\t-1,79769313486232E+308\t" + cells(TAB, BANDS)),
    "Rion": lines("CSV", "Address,Start Time,Measurement Time,Leq(Main),LE,Lmax,Lmin,Ly,LN1,Over,Under")
    + rows("{n},%Y/%m/%d %T,00d 00:01:00.0, {db}, 68.0, 70.0, 40.0, -.-, 60.0,----,----"),
    "01dB": lines(
        "FUSION;15000;;Latitude;50 N;;2025/03/22",
        f"Time;LAeq;LAFeqT;LAFMax;LAeqsT;LFeq 1/3;{thirds(';', '{} Hz')};LF 1/3;{thirds(';', '{} Hz')}",
    ) + rows(f"%T;{{db}};49;70;48;;{cells(';', BANDS)};;{cells(';', [1] * 7)}"),
    "ARPA": lines("date,LAeq,LAFmax," + thirds(",", "LZeq.{}", "LZFmin.{}"))
    + rows("%F %T,{db},70," + cells(",", BANDS + [1] * 7)),
    "merged cells": lines(",LAeq,LAF,,Wind,", "Time,dB,Min,Max,Avg (m/s),Max (m/s)")
    + rows("%F %T,{db},40,70,1,2"),
    "a row for the weighting": lines("Weighting;C;A;A", "Unit;dB;dB;dB", "Period start;Leq;Leq;Fast Max")
    + rows("%F %T;66;{db};70"),
    "a length of pause": lines("Date,Time,Run Duration,Pause,LAeq,LAFmax")
    + rows("%F,%T,00:01:00.0,00:00:00.0,{db},70"),
    "a title that names more": lines("Site 4,1 min,open,LCpeak,L90", "Time,dB,Max") + rows("%F %T,{db},70"),
    "a title with levels": lines("Limit,LAeq 55,LAFmax 80", "Time,LAeq,LAFmax") + rows("%F %T,{db},70"),
    "a note with commas": lines("Time,LAeq,LAFmax")
    + rows("%F %T,{db},70").replace("\n", "\nnew battery,same place,dry\n", 1),
}  # fmt: skip


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(read, text):
    log = read(text)
    assert (log.starts, log.laeq, log.step_s) == ([NOON, NOON + 60, NOON + 120], [50, 51, 52], 60)
    first = log.all[0]
    assert (first.levels_db["LAFmax"], first.levels_db.get("LZeq"), first.flags) == (70, None, set())
    if "12.5" in text.replace(",5", ".5"):
        assert first.third_octave_db[:4].tolist() == [14, 15, 16, 17]
        assert math.isnan(first.third_octave_db[THIRD_OCTAVE_BANDS.index(31.5)])
    assert "left out" not in log.said


def test_a_profile_gives_its_weighting_to_the_levels_under_it(read):
    assert read(LAYOUTS["Svantek logger table"]).all[0].levels_db["L90"] == 45
    assert read(LAYOUTS["Svantek profiles"]).all[0].levels_db["LCeq"] == 66


def test_small_numbers_are_channels_where_there_is_no_spectrum(read):
    log = read(log_of("LAeq 8,LCeq 8", [50, 50], [60, 60]))
    assert log.all[0].levels_db == {"LAeq": 50, "LCeq": 60}


def test_the_zone_in_the_title_places_the_rows_unless_one_is_given(read, analyze):
    text = LAYOUTS["NTi XL2"].replace("UTC+00:00", "UTC+01:00 (Europe/London, DST)")
    assert (read(text).starts[0], read(text).timezone.utcoffset(None)) == (NOON - 3600, timedelta(hours=1))
    at_site = read(text, zone="America/New_York")
    assert at_site.starts[0] == NOON - 3600
    assert "--timezone America/New_York" in at_site.said
    assert analyze(text, "--timezone", "Etc/GMT+2").messages()[-1]["start"] == "2025-03-22T14:00:00+00:00"
    assert read("Timezone: Asia/Tokyo\n" + log_of("LAeq", [50, 51])).starts[0] == NOON - 9 * 3600


def test_a_log_that_was_added_to_is_read_past_its_totals(read):
    text = LAYOUTS["NTi XL2"]
    totals = "# RTA LOG Results over the whole log period\n" + stamp(180, "\t%F\t%T\t99\t99\t99\n")
    assert read(text + totals + text.replace("\t12:0", "\t13:0")).laeq == [50, 51, 52] * 2


def test_a_report_of_one_spectrum_is_one_row(read):
    log = read(
        "# Time\n\tStart:\t2025-03-22, 12:00:00\n\tEnd:\t2025-03-22, 12:00:10\n# RTA Results\n"
        f"\tBand [Hz]\t{cells(TAB, THIRDS)}\n\tLZFmax\t{cells(TAB, [99] * 7)}\n"
        f"\tLZeq\t{cells(TAB, BANDS)}\n"
    )
    assert [(it.start, it.duration_s, it.third_octave_db[0]) for it in log.all] == [(NOON, 10, 14)]


@pytest.mark.parametrize("marker", ["RESET", "Pause", "Marker 1", "*** calibration ***"])
def test_a_marker_row_is_passed_over(read, marker):
    text = log_of("LAeq", [50, 51, 52]).replace("\n", f"\n{stamp(0)}.400,{marker}\n", 2)
    log = read(text)
    assert (log.starts, log.laeq) == ([NOON, NOON + 1, NOON + 2], [50, 51, 52])
    assert "line 2 and 1 more: has a word" in log.said


def test_a_poller_may_put_many_rows_in_many_seconds(read):
    seconds = [*range(40), *(40 + count // 6 for count in range(90))]
    log = read("Time,LAeq\n" + "".join(f"{stamp(at)},{(50, 60)[n % 2]}\n" for n, at in enumerate(seconds)))
    assert log.starts == list(range(NOON, NOON + 55))
    assert log.laeq[40:] == [round(10 * math.log10((1e5 + 1e6) / 2), 2)] * 15


def test_rows_that_do_not_divide_a_second_still_fill_it(read):
    log = read("Time[s],LAS\n" + "".join(f"{count * 8192 / 48000:.3f},50\n" for count in range(352)))
    assert [record.duration_s for record in log.all[:60]] == [1] * 60
