"""A recording's own time and full scale, and many files as one recording."""

import struct

import numpy as np
import pytest
from pytest import approx

from daemon.recordings.notes import time_in_name
from tests.commands import noisepost
from tests.recordings.files import FULL_SCALE, bext, chunk, info, refusal, site, summary, tone, wav

NIGHT = "limits: [{name: night, metric: LAeq, window: 4 s, hours: 22:00-07:00, max: 55}]"


@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("S4A03895_20260331_221503", "2026-03-31T22:15:03"),
        ("ARIZONA-1_0+1_20260331$221503", "2026-03-31T22:15:03"),
        ("24E144085F256D0A_20260331_221503_000", "2026-03-31T22:15:03"),
        ("240331-221503", "2024-03-31T22:15:03"),
        ("Voice 240331_221503", "2024-03-31T22:15:03"),
        ("20260331221503", "2026-03-31T22:15:03"),
        ("20260331T221503Z", "2026-03-31T22:15:03+00:00"),
        ("20260331T221503-0700", "2026-03-31T22:15:03-07:00"),
        ("20260331_221503-0100", "2026-03-31T22:15:03"),
        ("20260331_221503_UTC", "2026-03-31T22:15:03+00:00"),
        ("PXL_20260331_221503123", "2026-03-31T22:15:03+00:00"),
        ("yard 2026-03-31 22.15.03", "2026-03-31T22:15:03"),
        ("2026_03_31_22_15_03", "2026-03-31T22:15:03"),
        ("2026-03-31 22h15m03s", "2026-03-31T22:15:03"),
        ("Audio 2026-03-31 at 10.15.03 PM", "2026-03-31T22:15:03"),
        ("Audio 2026-03-31 at 9.15.03 PM", "2026-03-31T21:15:03"),
        ("31.03.2026 22-15", "2026-03-31T22:15:00"),
        ("20260331_2215", "2026-03-31T22:15:00"),
        ("260331_0001", None),
        ("ZOOM0001_Tr1", None),
        ("2026-03-31_SLM_000_Audio_FS128.1dB(PK)_00", None),
        ("2026-03-31", None),
        ("20261331_221503", None),
        ("20260331_251503", None),
        ("991231_221503", None),
    ],
)
def test_the_time_in_a_name(name, meant):
    time = time_in_name(name, None)
    assert (time and time.moment.isoformat()) == meant


def moth(zone):
    return info(ICMT=f"Recorded at 02:15:00 01/04/2026 ({zone}) by AudioMoth 24E144085F256D0A at medium gain")


WAMD = chunk(b"wamd", struct.pack("<HIH", 0, 2, 1) + struct.pack("<HI", 5, 25) + b"2026-03-31 21:15:00-05:00")
GUANO = chunk(b"guan", b"GUANO|Version: 1.0\nMake: Wildlife Acoustics\nTimestamp:2026-03-31 21:15:00-5:00\n")


@pytest.mark.parametrize(
    ("name", "before", "after", "local"),
    [
        ("20260401_021500.WAV", moth("UTC"), b"", "22:15:00"),
        ("5CE4F3A0.WAV", moth("UTC+5:30"), b"", "16:45:00"),
        ("20260401_021520.WAV", moth("UTC"), b"", "22:15:20"),
        ("20260401_031500.WAV", moth("UTC"), b"", "23:15:00"),
        ("SM4_20260331_211500.wav", b"", WAMD, "22:15:00"),
        ("a.wav", b"", GUANO, "22:15:00"),
        ("ZOOM0001.WAV", bext("2026-03-3122:15:00"), b"", "22:15:00"),
        ("260331_0007.wav", bext("2026:03:3122-15-00"), b"", "22:15:00"),
        ("20260331_0007.wav", bext("2026-03-3122:15:00"), b"", "22:15:00"),
        ("20260331_221500.wav", bext("2026-05-0109:00:00"), b"", "22:15:00"),
        ("R1.WAV", b"", info(ICRD="2026-03-31", ICMT="Ch.1: 120.00dB, 20uPa 22:15:00 125"), "22:15:00"),
    ],
)
def test_the_time_in_a_header(tmp_path, name, before, after, local):
    result = summary(wav(tmp_path / name, tone((1, 60)), before, after), *site(tmp_path))
    assert result["start"] == f"2026-03-31T{local}-04:00"


@pytest.mark.parametrize(
    ("name", "notes"),
    [
        ("a_Audio_FS130.0dB(PK)_00.wav", b""),
        ("a.wav", bext("", "0dBFS = 130.0 dBSPL")),
        ("a.wav", info(ICMT="Ch.1: 130.00dB, 20uPa")),
    ],
)
def test_a_files_full_scale_comes_before_the_sites_and_after_the_option(tmp_path, name, notes):
    path = wav(tmp_path / name, tone((1, 60)), notes)
    alone, with_site, given = (summary(path, *more) for more in ((), site(tmp_path), FULL_SCALE))
    assert [each["LAeq"] for each in (alone, with_site, given)] == approx([70, 70, 60], abs=0.1)
    assert "the site file's calibration (120.0 dB) is not used" in with_site["warnings"][0]


def test_each_file_keeps_its_own_range(tmp_path):
    paths = [wav(tmp_path / f"{n}_FS{db}dB(PK).wav", tone((1.5, 60))) for n, db in enumerate((110, 130))]
    seconds = noisepost("analyze", *paths, "--json").messages("second")
    assert [second["LAeq"] for second in seconds] == approx([50, 50, 70, 70], abs=0.1)


def day_of_files(folder):
    for clock, level_db in (("000000", 52), ("070000", 70), ("100000", 70)):
        wav(folder / "card" / "Data" / f"U_20260522_{clock}.wav", tone((4.5, level_db)))
    return folder / "card"


def test_daytime_sound_does_not_break_a_night_limit(tmp_path):
    card = day_of_files(tmp_path)
    (card / "Summary.txt").write_text("DATE,TIME")
    (card / "Data" / "._U_20260522_000000.wav").write_bytes(b"\0\5\26\7")
    wav(card / "calibration.wav", tone((1, 94)))
    result = noisepost("analyze", card, *site(tmp_path, NIGHT), "--json")
    whole = result.messages()[-1]
    assert [(each["status"], each["value"]) for each in whole["verdicts"]] == [
        ("within", approx(52, abs=0.2))
    ]
    assert (whole["seconds"], whole["coverage"]) == approx((36004.5, 13.5 / 36004.5), abs=1e-5)
    assert "from its name, read as America/New_York time" in result.err
    assert "calibration.wav: has no time" in whole["warnings"][0]


def test_a_given_start_moves_the_files_and_keeps_their_gaps(tmp_path):
    result = summary(day_of_files(tmp_path), *site(tmp_path, NIGHT), "--start", "2026-05-21 16:00")
    (verdict,) = result["verdicts"]
    assert (verdict["status"], verdict["end"][:15]) == ("exceeded", "2026-05-22T02:0")


@pytest.mark.parametrize("content", [b"", b"RIFF" + bytes(40), None])
def test_a_bad_file_among_timed_ones_is_a_gap(tmp_path, content):
    paths = [wav(tmp_path / f"20260522_00000{s}.wav", tone((3, 60)) if s != 3 else []) for s in (0, 3, 6)]
    if content is not None:
        paths[1].write_bytes(content)
    result = summary(*paths, *site(tmp_path))
    assert (result["seconds"], result["coverage"]) == approx((9, 2 / 3), abs=1e-4)
    assert "000003.wav" in result["warnings"][0]


def test_a_lost_file_does_not_misdate_untimed_ones(tmp_path):
    paths = wav(tmp_path / "a.wav", []), wav(tmp_path / "b.wav", tone((1, 60)))
    assert "a.wav: holds no samples" in refusal(*paths, *FULL_SCALE, "--start", "2026-05-22 02:00")


def test_files_that_follow_on_are_measured_without_a_seam(tmp_path):
    sound = tone((3, 50), (5, 80))
    for second, part in zip((0, 2, 5), np.split(sound, [44444, 88888]), strict=True):
        wav(tmp_path / "parts" / f"20260522_00000{second}.wav", part)
    whole = wav(tmp_path / "20260522_000000.wav", sound)
    assert summary(tmp_path / "parts", *FULL_SCALE) | {"id": 0} == summary(whole, *FULL_SCALE) | {"id": 0}


def test_an_overlap_is_measured_once(tmp_path):
    wav(tmp_path / "20260522_000000.wav", tone((3, 40), (2, 80)))
    wav(tmp_path / "20260522_000003.wav", tone((2, 80), (3, 40)))
    result = summary(tmp_path, *FULL_SCALE)
    assert (result["seconds"], result["LAE"]) == approx((8, 83), abs=0.1)
    assert "first 2 s overlap" in result["warnings"][0]


@pytest.mark.parametrize(
    ("names", "said"),
    [
        (("A_20260522_000000", "B_20260522_000001"), "overlaps"),
        (("A_20260522_000000", "B"), "B.wav: has no time"),
        (("03-04-2026 10.00", "03-04-2026 11.00"), "--date-order"),
    ],
)
def test_times_that_cannot_be_used_are_refused_unless_a_start_is_given(tmp_path, names, said):
    paths = [wav(tmp_path / f"{name}.wav", tone((3, 60))) for name in names]
    assert said in refusal(*paths, *FULL_SCALE)
    assert summary(*paths, *FULL_SCALE, "--start", "2026-05-22")["seconds"] == 6


@pytest.mark.parametrize(
    ("names", "seconds"),
    [(("20260522_0001", "20260522_0002"), 2), (("19700101_000000", "19700101_000100"), 61)],
)
def test_a_counter_or_an_unset_clock_gives_no_date(tmp_path, names, seconds):
    result = summary(*(wav(tmp_path / f"{name}.wav", tone((1, 60))) for name in names), *FULL_SCALE)
    assert (result["flags"], result["seconds"]) == (["unknown_time"], seconds)


@pytest.mark.parametrize(
    ("day", "hours", "said"), [("0308", (1, 2, 3), "taken to keep UTC-05:00"), ("1101", (0, 2), "Etc/GMT+4")]
)
def test_a_clock_change_is_pointed_out(tmp_path, day, hours, said):
    paths = [wav(tmp_path / f"2026{day}_0{hour}0000.wav", tone((1, 60))) for hour in hours]
    result = summary(*paths, *site(tmp_path))
    assert result["seconds"] == {"0308": 7201, "1101": 10801}[day]
    assert said in result["warnings"][0]


@pytest.mark.parametrize(("order", "loud"), [((1, 10, 2), 2), ((10, 1, 2), 2), ((2, 10, 1), 1)])
def test_a_shells_order_is_put_right_and_a_typed_one_is_kept(tmp_path, order, loud):
    paths = [wav(tmp_path / f"rec-{n}.wav", tone((1, 80 if n == 10 else 40))) for n in order]
    seconds = noisepost("analyze", *paths, *FULL_SCALE, "--json").messages("second")
    assert np.argmax([second["LAeq"] for second in seconds]) == loud
