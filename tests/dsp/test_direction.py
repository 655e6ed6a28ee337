import numpy as np
import pytest
import soundfile

from dsp import DirectionFinder, Sector
from dsp.direction.geometry import degrees_apart
from tests.array_scenes import ARRAYS, FULL_SCALE_DB, PAIR, SQUARE, Scene, circle
from tests.shared_files import shared

EVERY_ARRAY = pytest.mark.parametrize(
    ("name", "rate"),
    [("square", 16000), ("square", 48000), ("triangle", 22050), ("six", 44100), ("eight", 16000),
     ("wide", 32000), ("tetrahedron", 32768)],
)  # fmt: skip


def hear(scene, sound):
    return DirectionFinder(scene.rate, scene.positions).measure(scene.samples(sound))


def around(bearing_deg):
    return Sector((bearing_deg - 30) % 360, (bearing_deg + 30) % 360)


def decibels(share):
    return 10 * np.log10(share)


@EVERY_ARRAY
def test_a_bearing_is_within_5_degrees_at_10_db_over_diffuse_noise_with_a_ground_reflection(name, rate):
    scene = Scene(ARRAYS[name], rate)
    for bearing_deg in (0, 97, 211, 359):
        sound = scene.source(scene.noise(), 60, bearing_deg, ground=0.8) + scene.diffuse(50)
        directions = hear(scene, scene.unmatched(sound))
        assert degrees_apart(directions.arrivals[0].bearing_deg, bearing_deg) < 5
        assert decibels(directions.share(around(bearing_deg)) * 1.1) == pytest.approx(0, abs=1)


@EVERY_ARRAY
@pytest.mark.parametrize("band", [{}, {"low_hz": 300, "high_hz": 2000}])
def test_a_source_is_within_2_db_beside_one_that_is_6_db_louder_and_90_degrees_away(name, rate, band):
    scene = Scene(ARRAYS[name], rate)
    weak, strong = scene.source(scene.noise(**band), 60, 250), scene.source(scene.noise(**band), 66, 340)
    directions = hear(scene, scene.unmatched(weak + strong + scene.diffuse(50)))
    total_db = decibels(10**6 + 10**6.6 + 10**5)
    assert total_db + decibels(directions.share(around(250))) == pytest.approx(60, abs=2)
    assert total_db + decibels(directions.share(around(340))) == pytest.approx(66, abs=1)


@EVERY_ARRAY
def test_diffuse_sound_wind_aircraft_and_low_frequencies_have_no_direction(name, rate):
    scene = Scene(ARRAYS[name], rate)
    for sound in (
        scene.diffuse(60),
        scene.wind(60),
        scene.gusts(60, 270),
        scene.source(scene.noise(slope=2), 60, 270, up_deg=60, distance_m=500),
        scene.source(scene.noise(30, 140), 60, 270),
    ):
        assert sum(each.share for each in hear(scene, sound + scene.diffuse(40)).arrivals) < 0.02


@pytest.mark.parametrize("at_s", [0.001, 0.3333, 0.5, 0.99])
def test_an_impact_of_2_ms_counts_the_same_wherever_it_falls(at_s):
    scene = Scene(rate=48000)
    directions = hear(scene, scene.source(scene.impact(at_s, 0.002), 60, 120) + scene.diffuse(60))
    assert degrees_apart(directions.arrivals[0].bearing_deg, 120) < 2
    assert decibels(directions.band_energies.sum()) + FULL_SCALE_DB == pytest.approx(63, abs=0.5)
    assert decibels(directions.arrivals[0].share) == pytest.approx(-3, abs=1)


def test_two_sources_make_no_third_between_them():
    scene = Scene()
    sound = sum(scene.source(scene.noise(300, 1000), 60, bearing_deg) for bearing_deg in (225, 315))
    assert hear(scene, sound + scene.diffuse(50)).share(Sector(245, 295)) == 0


@pytest.mark.parametrize("sound_m_per_s", [313, 358])
def test_a_bearing_holds_from_minus_30_to_45_celsius(sound_m_per_s):
    scene = Scene(rate=48000, sound_m_per_s=sound_m_per_s)
    (arrival,) = hear(scene, scene.source(scene.noise(), 60, 20) + scene.diffuse(40)).arrivals
    assert degrees_apart(arrival.bearing_deg, 20) < 1
    assert arrival.share > 0.95


def test_a_tone_is_located_below_the_aliasing_frequency_and_never_misplaced_above_it():
    scene = Scene(rate=32000)
    for frequency_hz in range(410, 9000, 530):
        for bearing_deg in (270, 33):
            directions = hear(
                scene, scene.source(scene.tone(frequency_hz), 60, bearing_deg) + scene.diffuse(40)
            )
            assert directions.share(Sector(bearing_deg + 10, bearing_deg - 10)) == 0
            assert frequency_hz > 3200 or directions.share(around(bearing_deg)) > 0.9


def test_a_line_proves_only_a_sector_that_holds_the_mirror_image_too():
    scene = Scene(PAIR)
    (side,) = hear(scene, scene.source(scene.noise(), 60, 20) + scene.diffuse(40)).arrivals
    assert sorted(side.bearings_deg) == pytest.approx([20, 160], abs=1)
    assert side.bearing_deg is None
    assert around(20).may_hold(side) and not around(20).holds(side) and not around(270).may_hold(side)
    assert hear(scene, scene.source(scene.noise(), 60, 275) + scene.diffuse(40)).share(around(270)) > 0.9


def test_a_sloping_array_does_not_take_an_aircraft_for_its_image_on_the_ground():
    scene = Scene([(east, north * 0.87, north * 0.5) for east, north, _ in circle(4, 0.04)])
    assert not hear(scene, scene.source(scene.noise(), 60, 0, up_deg=60) + scene.diffuse(40)).arrivals


@pytest.mark.parametrize("fault", ["zeros", "stuck", "faint", "hiss"])
def test_the_other_microphones_go_on_without_a_dead_one(fault):
    scene = Scene()
    samples = scene.samples(scene.source(scene.noise(), 60, 250) + scene.diffuse(45))
    hiss = scene.random.normal(0, samples.std() / 2, len(samples))
    samples[:, 2] = {"zeros": 0, "stuck": 0.3, "faint": samples[:, 2] / 30, "hiss": hiss}[fault]
    directions = DirectionFinder(scene.rate, SQUARE).measure(samples)
    assert directions.dead == (2,)
    assert degrees_apart(directions.arrivals[0].bearing_deg, 250) < 2


def test_a_far_microphone_is_not_dead_for_being_unlike_a_close_pair():
    scene = Scene([(0, 0, 0), (0.01, 0, 0), (0, 0.9, 0)])
    assert hear(scene, scene.diffuse(50)).dead == ()


def test_silence_and_copies_of_one_channel_have_no_direction():
    finder, mono = DirectionFinder(16000, PAIR), np.random.default_rng(0).normal(0, 0.1, (16000, 1))
    for block in (np.zeros((16000, 2)), np.hstack([mono, mono])):
        directions = finder.measure(block)
        assert (directions.arrivals, directions.dead) == ((), (0, 1))


@pytest.mark.parametrize("size", [1, 2, 100, 1601, 15920, 16080, 40000])
@pytest.mark.parametrize("scale", [1e-9, 1e5])
@pytest.mark.filterwarnings("error")
def test_a_block_may_have_any_length_and_level(size, scale):
    scene = Scene(seconds=2.5)
    samples = scene.samples(scene.source(scene.noise(), FULL_SCALE_DB - 20, 45) + scene.diffuse(90))
    directions = DirectionFinder(16000, SQUARE).measure(scale * samples[:size])
    assert sum(each.share for each in directions.arrivals) <= 1
    assert size < 1000 or degrees_apart(directions.arrivals[0].bearing_deg, 45) < 3


@pytest.mark.parametrize(
    ("rate", "positions", "block", "complaint"),
    [
        (8000, SQUARE, None, "sample rate"),
        (16000, SQUARE[:1], None, "2 to 8"),
        (16000, [(0, 0), (0, 0), (0, 0.1)], None, "same place"),
        (16000, [(0, 0), (23, 0)], None, "in metres"),
        (16000, [(0, 0, 0), (0, 0, 0.1)], None, "from above"),
        (16000, [(0, 0), (np.nan, 0)], None, "finite"),
        (16000, SQUARE, np.zeros((4, 100)), "rows of 4"),
        (16000, SQUARE, np.zeros((100, 4), int), "floating point"),
        (16000, SQUARE, np.full((100, 4), np.nan), "finite"),
    ],
)
def test_bad_arguments_are_explained(rate, positions, block, complaint):
    with pytest.raises(ValueError, match=complaint):
        DirectionFinder(rate, positions).measure(block)


def recorded(name):
    samples, rate = soundfile.read(shared(f"samples/arrays/{name}.wav"))
    finder = DirectionFinder(rate, np.sign(SQUARE) * 0.02285)
    return [finder.measure(samples[second * rate : (second + 1) * rate]) for second in range(5)]


@pytest.mark.parametrize("name", ["talker_west_50cm", "talker_west_150cm"])
def test_a_real_array_finds_a_talker_within_5_degrees_in_every_second(name):
    assert [each.arrivals[0].bearing_deg for each in recorded(name)] == pytest.approx([270] * 5, abs=5)


def test_a_real_array_parts_two_talkers_45_degrees_apart():
    seconds = recorded("talkers_west_and_southwest_150cm")
    west, southwest, rest = (
        np.mean([each.share(Sector(*edges)) for each in seconds])
        for edges in ((250, 290), (205, 245), (300, 195))
    )
    assert west > 0.1 and southwest > 0.1 and rest == 0
