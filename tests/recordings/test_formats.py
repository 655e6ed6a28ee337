"""Wrong lengths in headers, and phones' formats."""

import struct
import sys

import av
import numpy as np
import pytest
import soundfile
from pytest import approx

from daemon.recordings.finding import open_audio
from tests.recordings.files import FULL_SCALE, RATE, chunk, info, refusal, summary, tone, wav

QUIET_THEN_LOUD = tone((2, 50), (2, 90))  # LAeq 87.0


@pytest.mark.parametrize("stated_s", [0, 1.5])
@pytest.mark.parametrize("after", [b"", info(ICMT="~" * 3000)])
def test_sound_past_the_headers_length_is_measured_and_notes_are_not(tmp_path, stated_s, after):
    result = summary(wav(tmp_path / "a.wav", QUIET_THEN_LOUD, after=after, stated_s=stated_s), *FULL_SCALE)
    assert (result["seconds"], result["LAeq"], result["LZpeak"]) == approx((4, 87, 93), abs=0.15)
    assert "but it holds 4 s" in result["warnings"][0]


@pytest.mark.parametrize(
    ("format", "subtype", "marker", "field"),
    [
        ("WAV", "PCM_24", b"data", (4, "<I")),
        ("WAVEX", "FLOAT", b"data", (4, "<I")),
        ("RF64", "PCM_24", b"ds64", (16, "<Q")),
        ("AIFF", "PCM_16", b"SSND", (4, ">I")),
    ],
)
@pytest.mark.parametrize("stated", [0, 9608])
def test_any_layout_is_read_past_a_stale_length(tmp_path, format, subtype, marker, field, stated):
    path = tmp_path / "a.wav"
    soundfile.write(
        path, np.column_stack([QUIET_THEN_LOUD / 10, QUIET_THEN_LOUD]), RATE, subtype, format=format
    )
    data = bytearray(path.read_bytes())
    struct.pack_into(field[1], data, data.index(marker) + field[0], stated)
    path.write_bytes(data)
    assert summary(path, *FULL_SCALE, "--channel", 2)["LAeq"] == approx(87, abs=0.1)


def test_a_header_of_zeros_is_no_obstacle(tmp_path):
    data = wav(tmp_path / "a.wav", QUIET_THEN_LOUD, stated_s=0).read_bytes()
    (tmp_path / "a.wav").write_bytes(data[:4] + bytes(4) + data[8:])
    assert summary(tmp_path / "a.wav", *FULL_SCALE)["LAeq"] == approx(87, abs=0.1)


def test_a_length_that_wrapped_at_4_gib(tmp_path):
    path = wav(tmp_path / "a.wav", tone((1, 60)))
    with path.open("r+b") as file:
        file.seek(2**32, 2)  # a hole, which takes no space
        file.write(info(ICMT="end"))
    audio = open_audio(path)
    assert (audio.frames, audio.notes["comment"]) == (2**31 + RATE, b"end\0")


@pytest.mark.parametrize(
    "after", [chunk(b"abcd", b"\x7f" * 5001), b"TAG" + b"~" * 125, b"ID3\4" + b"~" * 9000]
)
def test_what_follows_a_true_length_is_not_sound(tmp_path, after):
    result = summary(wav(tmp_path / "a.wav", tone((2, 60)), after=after), *FULL_SCALE)
    assert (result["seconds"], result["warnings"]) == (2, [])


def phone(path, samples, codec="aac", **notes):
    with av.open(str(path), "w", options={"movflags": "use_metadata_tags"} if notes else {}) as container:
        container.metadata.update(notes)
        stream = container.add_stream(codec, rate=48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(samples[np.newaxis].astype("float32"), "fltp", "mono")
        frame.sample_rate, frame.pts = 48000, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return path


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.m4a", "aac"), ("a.m4a", "alac"), ("a.mp4", "aac"), ("a.aac", "aac"), ("a.webm", "libopus")],
)
def test_a_phones_recording_whatever_it_is_called(tmp_path, name, codec):
    path = phone(tmp_path / name, tone((3, 80), rate=48000), codec).rename(tmp_path / "memo.wav")
    result = summary(path, *FULL_SCALE)
    assert (result["LAeq"], result["seconds"], result["warnings"]) == (
        approx(80, abs=0.2),
        approx(3, abs=0.05),
        [],
    )


@pytest.mark.parametrize(
    ("notes", "start"),
    [
        ({"com.apple.quicktime.creationdate": "2026-03-31T22:15:00-0400"}, "2026-04-01T02:15:00"),
        ({"creation_time": "2026-04-01T02:15:03Z", "com.android.version": "14"}, "2026-04-01T02:15:00"),
    ],
)
def test_a_phones_own_time(tmp_path, notes, start):
    path = phone(tmp_path / "a.mp4", tone((3, 80), rate=48000), **notes)
    assert summary(path, *FULL_SCALE, "--timezone", "UTC")["start"].startswith(start)


def test_a_phone_file_that_cannot_be_read_says_why(tmp_path, monkeypatch):
    path = phone(tmp_path / "a.m4a", tone((2, 80), rate=48000))
    (tmp_path / "cut.m4a").write_bytes(path.read_bytes()[:4000])
    (tmp_path / "list.m4a").write_text("ffconcat version 1.0\nfile a.m4a\n")
    for name in ("cut.m4a", "list.m4a"):
        assert f"{name}: not readable as a phone's" in refusal(tmp_path / name, *FULL_SCALE)
    monkeypatch.setitem(sys.modules, "av", None)
    assert "pip install '.[media]'" in refusal(path, *FULL_SCALE)
