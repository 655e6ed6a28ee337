import numpy as np
import pytest

from daemon.events.detector import EventDetector
from daemon.pipeline.messages import Messages, event_from
from tests.array_scenes import ARRAYS, PAIR, Scene
from tests.array_stations import located
from tests.message_schemas import assert_valid
from tests.records import ZONE


def events(scene, sound, threshold_db=10, **more):
    """As rules get them, by way of their messages."""
    detector = EventDetector(threshold_db)
    found = [event for record in located(scene, sound, **more) for event in detector.add(record)]
    bodies = [Messages("test", ZONE).event(event).body for event in found + detector.finish()]
    for body in bodies:
        assert_valid(body)
    return sorted(map(event_from, bodies), key=lambda event: event.start)


def place(event):
    return event.bearing_deg, event.sector, event.possible_sectors


def near(bearing_deg):
    return pytest.approx(bearing_deg, abs=5)


@pytest.mark.parametrize("name", ["square", "triangle", "wide"])
def test_each_impact_has_its_own_direction_and_not_that_of_a_steady_source(name):
    scene = Scene(ARRAYS[name], seconds=9)
    blows = [(3.05, 72, 100), (3.85, 70, 262), (5.995, 62, 180), (7.5, 62, 299)]
    sound = sum(scene.source(scene.impact(at_s, 0.01), db, deg, ground=0.7) for at_s, db, deg in blows)
    found = events(scene, sound + scene.source(scene.noise(), 60, 270) + scene.diffuse(45))
    assert list(map(place, found)) == [
        (near(100), None, frozenset()),
        (near(262), "yard", {"yard"}),
        (near(180), None, frozenset()),
        (near(299), None, {"yard"}),
    ]


def test_a_sound_no_louder_than_the_steady_source_behind_it_is_still_placed():
    scene = Scene(seconds=14)
    own = scene.source(scene.during(scene.noise(), 9, 10.5), 60 + 10 * np.log10(1.5 / 14) + 2, 100)
    (event,) = events(scene, own + scene.source(scene.noise(), 60, 270), threshold_db=3)
    assert place(event) == (near(100), None, frozenset())


def test_a_thump_an_aircraft_and_a_gust_are_not_placed_with_the_steady_source():
    scene = Scene(seconds=12)
    thump = scene.source(scene.during(scene.noise(40, 130), 3, 3.5), 65, 90)
    aircraft = scene.source(scene.during(scene.noise(), 6, 7), 68, 270, up_deg=70)
    gust = np.column_stack([scene.during(each, 9, 10) for each in scene.wind(78).T])
    found = events(scene, thump + aircraft + gust + scene.source(scene.noise(), 55, 270))
    assert list(map(place, found)) == [(None, None, None)] * 3


def test_a_blast_is_not_ruled_out_for_coming_while_a_car_passes_elsewhere():
    scene = Scene(seconds=14)
    car = scene.shaped(scene.noise(300), lambda t: 10 ** (np.interp(t, [3, 8, 13], [-30, 0, -30]) / 20))
    blast = scene.shaped(scene.tone(25), lambda t: np.exp(-(((t - 7.5) / 0.05) ** 2)))
    sound = scene.source(car, 65, 100) + scene.source(blast, 50, 270) + scene.diffuse(45)
    by_kind = {event.impulsive: place(event) for event in events(scene, sound)}
    assert by_kind == {True: (None, None, None), False: (near(100), None, frozenset())}


def test_a_long_sound_is_placed_by_its_maximum_long_after_that_has_passed():
    scene = Scene(seconds=60)

    def passing(bearing_deg, times_s, levels_db):
        signal = scene.shaped(scene.noise(), lambda t: 10 ** (np.interp(t, times_s, levels_db) / 20))
        return scene.source(signal, 65, bearing_deg)

    sound = passing(260, [4, 12, 20], [-50, 0, -50]) + passing(100, [4, 14, 48, 54], [-50, 0, 0, -50])
    sound += scene.diffuse(45)
    longest = max(events(scene, sound), key=lambda event: event.levels_db["LAFmax"])
    assert longest.end - longest.max_at > 30
    assert longest.sector == "yard"


@pytest.mark.parametrize("late_s", [-0.15, 0.15])
def test_an_array_with_its_own_clock_may_be_a_little_early_or_late(late_s):
    scene = Scene(seconds=6)
    sound = scene.source(scene.impact(3.95, 0.005), 65, 10) + scene.source(scene.noise(), 55, 270)
    microphone = np.roll(scene.samples(sound)[:, 0], round(-late_s * scene.rate))
    (event,) = events(scene, sound, microphone=microphone)
    assert place(event) == (near(10), "north", {"north"})


def test_a_knock_that_only_the_measuring_microphone_hears_is_not_placed():
    scene = Scene(seconds=6)
    steady = scene.source(scene.noise(), 55, 270)
    microphone = scene.samples(steady + scene.source(scene.impact(3.5), 70, 0))[:, 0]
    assert list(map(place, events(scene, steady, microphone=microphone))) == [(None, None, None)]


def test_an_echo_as_loud_as_the_sound_or_a_mirror_image_leaves_the_sector_open():
    scene = Scene(seconds=6)
    (echoed,) = events(
        scene, scene.source(scene.impact(3.42, 0.01), 65, 100, wall=(270, 0, 8)) + scene.diffuse(45)
    )
    assert (echoed.sector, echoed.possible_sectors) == (None, {"yard"})
    scene = Scene(PAIR, seconds=6)
    (mirrored,) = events(scene, scene.source(scene.impact(3.5), 65, 175) + scene.diffuse(45))
    assert (mirrored.sector, mirrored.possible_sectors) == (None, {"north"})


def test_a_neighbours_steady_hammering_does_not_swallow_a_blow_from_the_yard():
    scene = Scene(seconds=20)
    blows = [scene.source(scene.impact(at_s + 0.3), 65, 265 if at_s == 15 else 100) for at_s in range(3, 19)]
    (ours,) = [event for event in events(scene, sum(blows) + scene.diffuse(45)) if event.sector == "yard"]
    assert not ours.flags
