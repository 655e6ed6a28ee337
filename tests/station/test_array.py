import pytest

from daemon.capture.cutter import Second
from daemon.measuring.record import record_from_frame
from daemon.station.aiming import agreed_bearing
from daemon.station.array import Array
from dsp import Meter
from tests.array_scenes import Scene, section
from tests.records import site_of

SCENE = Scene()
SOUND = SCENE.samples(SCENE.source(SCENE.noise(), 60, 270) + SCENE.diffuse(45)).astype("f4")
RECORD = record_from_frame(Meter(16000, 130).measure(SOUND[:, 0]), 0)
WELL = {"array": None, "array_channel": None}


def faults_after(array, seconds, sound):
    for _ in range(seconds):
        array.locate(RECORD, Second(0, SOUND[:, 0], None, sound, 16000))
    return array.faults("it is unplugged")


def test_a_dead_channel_is_named_by_its_number_and_a_short_dropout_is_no_fault():
    array = Array(site_of(section(first_channel=2)).settings)
    assert faults_after(array, 10, SOUND) == WELL
    assert not any(faults_after(array, 3, SOUND * [1, 0, 1, 1]).values())
    assert faults_after(array, 7, SOUND * [1, 0, 1, 1])["array_channel"].startswith(
        "channel 3 of the array is dead"
    )
    assert faults_after(array, 2, SOUND)["array_channel"]
    assert faults_after(array, 8, SOUND) == WELL
    assert "every channel" in faults_after(array, 10, SOUND * 0)["array_channel"]


def test_after_a_restart_nothing_is_cleared_until_the_array_has_been_heard():
    array = Array(site_of(section()).settings)
    assert faults_after(array, 2, None) == {}
    assert faults_after(array, 6, None)["array"].endswith("no sound can be located: it is unplugged")
    assert faults_after(array, 1, SOUND) == {"array": None}
    assert Array(site_of().settings).faults(None) == WELL


def test_claps_are_averaged_across_north_and_a_stray_sound_is_left_out():
    assert agreed_bearing([358, 4, 120, 1]) == pytest.approx(1, abs=0.01)
    assert agreed_bearing([10, 120]) is None
