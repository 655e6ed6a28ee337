"""The first second: a sound that was already running reads right, and nothing else is taken for one."""

import numpy as np
import pytest

from dsp import THIRD_OCTAVE_BANDS
from tests.dsp.signals import frames_of, noise, silence, tone


@pytest.mark.parametrize("hz", [12.59, 31.62, 100.3, 997.3, 15_849])
@pytest.mark.parametrize("phase", [0, 1.5])
def test_a_running_tone_reads_the_same_in_the_first_second_as_later(hz, phase):
    first, *_, later = frames_of(tone(hz, 90, 6, phase=phase) + 0.1)
    assert first.levels_db == pytest.approx(later.levels_db, abs=0.2)
    band = later.third_octave_db.argmax()
    assert first.third_octave_db[band] == pytest.approx(90, abs=0.1)
    assert np.delete(first.third_octave_db, [max(0, band - 1), band, band + 1]).max() < 90 - 55


def test_running_noise_starts_the_slow_detector_at_its_level():
    (frame,) = frames_of(noise(80, 1))
    assert frame.tenths.las_max_db == pytest.approx([frame.levels_db["LAeq"]] * 10, abs=0.05)


@pytest.mark.parametrize("background_db", [-200, 40])
@pytest.mark.parametrize("start_s", [0.06, 0.3, 0.7])
@pytest.mark.parametrize(("hz", "length_s"), [(4000, 0.2), (4000, 1.0), (63, 0.25)])
def test_a_burst_in_the_first_second_reads_as_it_would_later(background_db, start_s, hz, length_s):
    sound = np.concatenate([silence(start_s), tone(hz, 90, length_s), silence(2 - start_s - length_s)])
    background = noise(background_db, 5)
    early = frames_of(sound + background[-sound.size :])
    late = frames_of(np.concatenate([silence(3), sound]) + background)[3:]
    band = THIRD_OCTAVE_BANDS.index(hz)
    for frame, expected in zip(early, late, strict=True):
        for name in ("LAeq", "LAFmax", "LASmax", "LCSmax", "LCpeak"):
            assert max(frame.levels_db[name], 50) == pytest.approx(
                max(expected.levels_db[name], 50), abs=0.05
            )
    assert early[0].third_octave_db[band] == pytest.approx(late[0].third_octave_db[band], abs=0.05)


def test_a_recording_cut_at_a_bang_does_not_make_it_endless():
    (frame,) = frames_of(np.concatenate([tone(1000, 100, 0.2), silence(0.8)]) + noise(30, 1))
    assert frame.levels_db["LASmax"] == pytest.approx(100 + 10 * np.log10(1 - np.exp(-0.2)), abs=0.05)
    assert frame.third_octave_db[THIRD_OCTAVE_BANDS.index(1000)] == pytest.approx(93, abs=0.1)


@pytest.mark.parametrize("seed", range(4))
def test_rumble_does_not_begin_with_a_click(seed):
    rumble = np.cumsum(np.cumsum(noise(0, 4, seed=seed)))
    rumble = 0.1 * np.sin(rumble / rumble.std() * 20) + noise(30, 4)
    cut, whole = frames_of(rumble[-48_000:])[0], frames_of(rumble)[-1]
    assert cut.levels_db["LAFmax"] == pytest.approx(whole.levels_db["LAFmax"], abs=1)


@pytest.mark.parametrize(
    ("start_s", "length_s"), [(0, 0.1), (0, 0.704), (0, 0.78), (0, 1.3), (1.5, 0.05), (1.5, 0.5), (2.4, 0.6)]
)
def test_digital_silence_is_not_a_minimum(start_s, length_s):
    sound = tone(1000, 60, 3)
    sound[round(start_s * 48_000) : round((start_s + length_s) * 48_000)] = 0
    minima_db = [frame.levels_db["LAFmin"] for frame in frames_of(sound) if not frame.stuck]
    assert minima_db == pytest.approx([60] * len(minima_db), abs=1)
