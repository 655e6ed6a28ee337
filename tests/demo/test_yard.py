import numpy as np
import pytest
from scipy import signal

from daemon.demo.yard import Sound, busy_yard, play

SILENT = -200.0


def whole(sounds, duration_s, **options):
    return np.concatenate(list(play(sounds, duration_s, **options)))


def a_squared(samples, rate):
    """Squared pressure re 20 µPa after the magnitude of IEC 61672-1 formula E.6, at 130 dB full scale."""
    f2 = np.fft.rfftfreq(samples.size, 1 / rate) ** 2
    gain = 12194**2 * f2**2 / ((f2 + 20.6**2) * np.sqrt((f2 + 107.7**2) * (f2 + 737.9**2)) * (f2 + 12194**2))
    return np.fft.irfft(np.fft.rfft(samples) * gain * 10 ** (2.0 / 20), samples.size) ** 2 * 1e13


@pytest.mark.parametrize("rate", [16000, 48000])
@pytest.mark.parametrize(
    ("kind", "duration_s"),
    [("coupling", 0.3), ("coupling", 1.5), ("retarder", 2), ("horn", 9), ("passby", 17)],
)
def test_a_sound_has_its_stated_maximum(kind, duration_s, rate):
    samples = whole([Sound(kind, 0.93, 88.0, duration_s)], 20, sample_rate=rate, background_db=SILENT)
    step = 1 / (0.125 * rate)
    fast = signal.lfilter([step], [1, step - 1], a_squared(samples, rate))
    assert 10 * np.log10(fast.max()) == pytest.approx(88.0, abs=0.1)
    sounding_s = np.flatnonzero(np.abs(samples) > 1e-12) / rate
    assert sounding_s[[0, -1]] == pytest.approx([0.93, 0.93 + duration_s], abs=0.001)


@pytest.mark.parametrize(
    ("sounds", "background_db", "expected_db"),
    [([], 45, 45), ([Sound("idle", -1, 67, 30)], SILENT, 67), ([Sound("idle", -1, 60, 30)], 60, 63.01)],
)
def test_steady_sounds_have_their_stated_leq(sounds, background_db, expected_db):
    samples = whole(sounds, 20, sample_rate=16000, background_db=background_db)
    assert 10 * np.log10(a_squared(samples, 16000).mean()) == pytest.approx(expected_db, abs=0.1)


def test_blocks_are_seconds_and_the_seed_decides_them():
    assert [block.size for block in play([], 2.5, sample_rate=16000)] == [16000, 16000, 8000]
    first, again, other = (whole(busy_yard(9), 9, sample_rate=16000, seed=seed) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_sound_that_lasts_a_year_starts_at_once():
    assert next(play([Sound("passby", 0, 80, 3e7), Sound("idle", 0, 60, 3e7)], 3e7)).size == 48000


def test_a_sound_beyond_full_scale_clips():
    assert np.abs(whole([Sound("horn", 0, 135, 1)], 1, sample_rate=16000)).max() == 1


def test_the_busy_yard_breaks_the_coupling_limit():
    sounds = busy_yard(3600)
    couplings = [sound.level_db for sound in sounds if sound.kind == "coupling"]
    assert len(couplings) == 60  # one a minute, so Table 2 of 40 CFR 201 adds nothing
    assert min(couplings) > 92 + 2
    assert {sound.kind for sound in sounds} == {"coupling", "retarder", "horn", "passby", "idle"}


def test_a_wrong_sound_is_refused():
    with pytest.raises(ValueError, match="did you mean coupling"):
        Sound("copling", 0, 90, 1)
    with pytest.raises(ValueError, match="lasts"):
        Sound("horn", 0, 90, 0)
