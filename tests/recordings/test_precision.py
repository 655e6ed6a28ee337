"""Every sample is read exactly, in whichever precision and by whichever way."""

import numpy as np
import pytest
import soundfile

from daemon.recordings.audio_files import SoundFile

BITS = {"PCM_16": 16, "PCM_24": 24, "PCM_32": 32}


def written(path, subtype, channels, **layout):
    """Whole numbers over the format's range, with both rails, scaled to full scale."""
    top = 2 ** (BITS[subtype] - 1)
    numbers = np.random.default_rng(1).integers(-top, top, (100_003, channels))
    numbers[:3] = [[-top], [top - 1], [-1]]
    soundfile.write(path, (numbers << 32 - BITS[subtype]).astype(np.int32), 44_100, subtype, **layout)
    return numbers / top


@pytest.mark.parametrize("channels", [1, 5])
@pytest.mark.parametrize("subtype", BITS)
@pytest.mark.parametrize(
    ("kind", "endian"),
    [
        ("WAV", "FILE"),
        ("WAV", "BIG"),
        ("WAVEX", "FILE"),
        ("RF64", "FILE"),
        ("W64", "FILE"),
        ("AIFF", "FILE"),
        ("AIFF", "LITTLE"),
    ],
)
def test_whole_numbers_are_read_exactly(tmp_path, kind, endian, subtype, channels):
    expected = written(path := tmp_path / "sound", subtype, channels, format=kind, endian=endian)
    file = SoundFile(path)
    np.testing.assert_array_equal(np.concatenate(list(file.blocks())), expected)
    assert not file.warnings


@pytest.mark.parametrize("lost_bytes", [1, 5, 6, 7, 300_000])
def test_a_24_bit_file_that_is_cut_keeps_its_whole_frames(tmp_path, lost_bytes):
    expected = written(path := tmp_path / "sound.wav", "PCM_24", 2)
    path.write_bytes(path.read_bytes()[:-lost_bytes])
    file = SoundFile(path)
    np.testing.assert_array_equal(np.concatenate(list(file.blocks())), expected[: -lost_bytes // 6])
    assert "truncated" in file.warnings[0]


def test_a_file_that_shrinks_after_it_was_opened_is_reported(tmp_path):
    expected = written(path := tmp_path / "sound.wav", "PCM_24", 1)
    file = SoundFile(path)
    path.write_bytes(path.read_bytes()[: -3 * 60_000 - 1])
    np.testing.assert_array_equal(np.concatenate(list(file.blocks())), expected[:-60_000])
    assert "truncated" in file.warnings[0]
