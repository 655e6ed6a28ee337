"""Tones and spectrograms that are put off."""

from weakref import ref

import numpy as np
import pytest

from dsp.detail import Details
from dsp.front import Front, Scale
from tests.dsp.signals import FULL_SCALE_DB, RATE, tone

ENVELOPE = np.zeros(400)


def put_off(details, count):
    """Second n holds a tone of n kHz. Each detail comes with a weak reference to its samples."""
    front = Front(Scale(RATE, FULL_SCALE_DB), None, 1000)
    for kilohertz in range(1, count + 1):
        sound = front(tone(1000 * kilohertz, 80, 1))
        yield details(sound, ENVELOPE), ref(sound.z)


@pytest.mark.parametrize("patience", [1, 3, 100])
def test_each_second_keeps_its_own_detail_however_late_it_is_asked_for(patience):
    seconds = [detail for detail, _ in put_off(Details(patience), 6)]
    for kilohertz, detail in reversed(list(enumerate(seconds, 1))):
        assert (detail.tones[0].frequency_hz, detail.tones[0].level_db) == pytest.approx(
            (1000 * kilohertz, 80), abs=0.05
        )
        strongest_hz = 20 * detail.spectrogram.energies().argmax(axis=1)
        assert (strongest_hz[1:] == 1000 * kilohertz).all()


def test_only_the_latest_seconds_hold_their_samples():
    seconds = list(put_off(Details(patience=2), 5))
    assert [samples() is not None for _, samples in seconds] == [False, False, False, True, True]


def test_a_second_that_nobody_keeps_is_never_worked_out(monkeypatch):
    monkeypatch.setattr("dsp.short_spectra.mean_rfft", lambda _: pytest.fail("worked out"))
    assert sum(1 for _ in put_off(Details(patience=2), 5)) == 5
