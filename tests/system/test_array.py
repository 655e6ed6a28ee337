"""A real station hears an array through PortAudio: as channels of its input, and as a second device."""

import re

import numpy as np
import pytest

from tests.array_scenes import FULL_SCALE_DB, SQUARE, Scene, section
from tests.system.rig import RATE, Broker, Daemon, Subscriber, VirtualMicrophone, wait_for, write_site

CALIBRATION = f"full_scale_db: {FULL_SCALE_DB}"


def from_the_yard(seconds=7):
    scene = Scene(rate=RATE, seconds=seconds)
    return scene.samples(scene.source(scene.noise(), 70, 265) + scene.diffuse(50))


def is_from_the_yard(second):
    return (
        second["bearing_deg"] == pytest.approx(265, abs=2)
        and second["sectors"]["yard"] == pytest.approx(70, abs=1)
        and second["sectors"]["unlocated"] < 60
    )


def start(rig, microphone, direction):
    rig.broker = rig.own(Broker(rig.folder)).start()
    rig.heard = rig.own(Subscriber(rig.broker.port))
    site = write_site(rig.folder, rig.broker.port, direction, CALIBRATION)
    return rig.own(Daemon(site, microphone)).start()


def test_channels_of_the_input_give_bearings_and_go_on_without_a_dead_one(rig):
    microphone, sound = rig.own(VirtualMicrophone(channels=4)).start(), from_the_yard()
    microphone.play(sound * [1, 1, 0, 1], times=20)
    start(rig, microphone, section())
    assert "channel 3 of the array is dead" in rig.alert("array_channel", "raised")["text"]
    rig.next_second(is_from_the_yard)


def test_a_second_device_may_vanish_and_return_while_measuring_goes_on(rig):
    microphone, array = rig.own(VirtualMicrophone()).start(), rig.own(VirtualMicrophone(channels=4)).start()
    microphone.offer(array, "array")
    sound = from_the_yard()
    microphone.play(sound[:, 0], times=25)
    array.play(sound / 3, times=20)
    start(rig, microphone, section(device="array"))
    rig.next_second(is_from_the_yard)

    array.unplug()
    assert "the array is not heard" in rig.alert("array", "raised")["text"]
    without = rig.next_second()
    assert (without["LAeq"], without["sectors"]) == (pytest.approx(70, abs=1), None)

    array.start().play(sound / 3, times=20)
    rig.alert("array", "cleared")
    rig.next_second(is_from_the_yard)
    assert not rig.heard.messages("alert", metric="input")


def test_aim_says_how_to_turn_the_array_with_or_without_a_running_station(rig):
    scene = Scene(rate=RATE, seconds=3)
    sound = scene.samples(scene.source(scene.impact(1, 0.01), 65, 250) + scene.diffuse(50))
    microphone = rig.own(VirtualMicrophone(channels=4)).start()
    microphone.play(sound, times=40)
    daemon = rig.own(Daemon(write_site(rig.folder, None, section(), CALIBRATION), microphone))

    alone = daemon.command("aim", "--wait", "60s", "--claps", 2, "--bearing", 340)
    assert "The claps come from 250 degrees, in sector yard." in alone.stdout, alone.stderr
    assert "turn the array 90 degrees anticlockwise" in alone.stdout
    # What was thought to face 250 faces 340, so what was thought to be east is south.
    mended = [re.findall(r"-?[\d.]+", line)[1:3] for line in alone.stdout.splitlines() if "[" in line]
    assert np.array(mended, float) == pytest.approx(np.array(SQUARE)[:, [1, 0]] * [1, -1], abs=0.001)

    daemon.start()
    wait_for((rig.folder / "data/control.sock").exists, "the station")
    beside = daemon.command("aim", "--wait", "60s", "--claps", 1, "--bearing", 251)
    assert "the array is aimed" in beside.stdout, beside.stderr
