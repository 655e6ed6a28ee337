"""The names are those of a Scarlett 2i2 4th Gen, and of a plain stereo card."""

import pytest

from daemon.capture.mixer import describe_change


@pytest.mark.parametrize(
    ("control", "before", "after", "channels"),
    [
        ("Input Select Capture Enum", "0", "1", []),
        ("Line In 1 Autogain Status Capture Enum", "1", "0", []),
        ("Mixer Input 01 Capture Enum", "9", "0", []),  # it feeds the headphones
        ("Line In 1 Gain Capture Volume", "10", "20", [1]),
        ("Line In 2 Air Capture Enum", "0", "1", [2]),
        ("PCM 02 Capture Enum", "8", "1", [2]),
        ("Line In 1-2 Phantom Power Capture Switch", "on", "off", [1, 2]),
        ("Capture Volume", "30,30", "30,12", [2]),
        ("Capture Switch,index=1", "on,on", "off,on", [1]),
        ("Mic 2 Boost Volume", "0", "3", [1, 2]),
        ("Input Source", "0", "1", [1, 2]),
    ],
)
def test_only_what_bears_on_the_measured_channel_is_a_change(control, before, after, channels):
    changed = [each for each in (1, 2) if describe_change({control: before}, {control: after}, each)]
    assert changed == channels
