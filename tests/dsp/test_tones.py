import numpy as np
import pytest

from tests.dsp.signals import frames_of, noise, tone


@pytest.mark.parametrize("rate", [16_000, 22_050, 48_000, 96_000])
def test_a_chord_is_listed_with_the_strongest_note_first(rate):
    notes = [(311.0, 80), (493.7, 77), (3456.0, 70)]
    (frame,) = frames_of(
        sum(tone(hz, level_db, 1, rate) for hz, level_db in notes) + noise(60, 1, rate), rate
    )
    assert [each.frequency_hz for each in frame.tones] == pytest.approx([hz for hz, _ in notes], abs=0.5)
    assert [each.level_db for each in frame.tones] == pytest.approx([level for _, level in notes], abs=0.1)


def test_prominence_is_over_the_noise_in_a_hann_window_of_15_hz():
    (frame,) = frames_of(tone(2000, 60, 1) + noise(70, 1))
    assert frame.tones[0].prominence_db == pytest.approx(60 - (70 + 10 * np.log10(15 / 24_000)), abs=1)


def test_noise_has_no_tones():
    assert not any(frame.tones for frame in frames_of(noise(80, 10)))


def test_at_most_eight_are_listed_and_none_below_150_hz():
    (frame,) = frames_of(sum(tone(100 * n, 80 - n, 1) for n in range(1, 20, 2)) + noise(50, 1))
    assert [round(each.frequency_hz) for each in frame.tones] == list(range(300, 1800, 200))
