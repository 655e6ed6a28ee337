import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import resample_poly

from daemon.common.decibels import energy
from daemon.measuring.direction_totals import DirectionTotals
from dsp import Sector
from tests.array_scenes import PAIR, Scene
from tests.array_stations import located


def totals_of(records):
    totals = DirectionTotals()
    for record in records:
        totals.add(record)
    return totals


@pytest.mark.parametrize("rate", [16000, 48000])
def test_sectors_are_within_1_db_when_sources_take_turns_even_within_a_second(rate):
    scene = Scene(rate=rate, seconds=4)
    turns = [(60, 270, 0.2, 1.5), (66, 5, 1.5, 2.7), (63, 120, 2.7, 3.9)]
    sound = sum(
        scene.source(scene.during(scene.noise(), *when), db, deg, ground=0.8) for db, deg, *when in turns
    )
    records = list(located(scene, scene.unmatched(sound + scene.diffuse(45))))
    whole_db = 10 * math.log10(np.mean([energy(each.levels_db["LAeq"]) for each in records]))
    gain_db = whole_db - 10 * math.log10(10**6 + 10**6.6 + 10**6.3 + 10**4.5)
    totals = totals_of(records)
    sectors_db, rose_db = totals.sectors_db(), totals.rose_db()
    assert list(sectors_db) == ["yard", "north", "unlocated"]
    assert [sectors_db["yard"] - gain_db, sectors_db["north"] - gain_db] == pytest.approx([60, 66], abs=1)
    assert sectors_db["unlocated"] < 59
    assert [rose_db[petal] - gain_db for petal in (18, 0, 8)] == pytest.approx([60, 66, 63], abs=1)
    assert [each.bearing_deg for each in records] == pytest.approx([270, 5, 5, 120], abs=5)


def test_levels_are_the_measuring_microphones_whatever_the_arrays_gain_and_rate():
    scene = Scene(seconds=2)
    sound = scene.source(scene.noise(high_hz=5000), 70, 270) + scene.diffuse(40)
    microphone = resample_poly(scene.samples(sound)[:, 0], 3, 1)
    for record in located(scene, sound / 50, microphone=microphone, rate=48000):
        assert record.sectors_db["yard"] == pytest.approx(70, abs=0.5)


def test_what_is_too_high_for_the_array_is_not_given_to_a_sector_that_it_does_hear():
    scene = Scene(seconds=2)
    sound = scene.source(scene.noise(high_hz=5000), 60, 270)
    cricket = np.sqrt(2) * 10 ** ((72 - 130) / 20) * np.sin(2 * np.pi * 10_000 * np.arange(96000) / 48000)
    microphone = resample_poly(scene.samples(sound)[:, 0], 3, 1) + cricket
    for record in located(scene, sound, microphone=microphone, rate=48000):
        assert record.sectors_db["yard"] == pytest.approx(60, abs=1)
        assert record.sectors_db["unlocated"] == pytest.approx(72 - 2.5, abs=0.5)  # A is -2.5 dB at 10 kHz


def test_a_loud_tone_at_the_edge_of_a_band_does_not_spill_into_another_sector():
    scene = Scene()
    sound = scene.source(scene.tone(1115), 90, 0) + scene.source(scene.noise(), 60, 270)
    (record,) = located(scene, sound)
    assert record.sectors_db["yard"] < 61
    assert energy(record.sectors_db["yard"]) + energy(record.sectors_db["unlocated"]) > energy(60)


def test_an_impact_that_two_clocks_put_into_different_seconds_is_not_given_to_a_steady_source():
    scene = Scene(seconds=6)
    sound = scene.source(scene.noise(), 55, 270) + scene.source(scene.impact(4.01, 0.005), 75, 90)
    early = np.roll(scene.samples(sound)[:, 0], -800)
    records = list(located(scene, sound, microphone=early))
    assert records[3].levels_db["LAeq"] > 80
    assert max(each.sectors_db["yard"] for each in records) < 56
    assert records[3].sectors_db["unlocated"] == records[3].levels_db["LAeq"]


@pytest.mark.parametrize(
    ("positions", "bearing_deg", "sectors"),
    [
        (Scene().positions, 300, {"yard": Sector(240, 300), "road": Sector(300, 340)}),
        (PAIR, 10, {"yard": Sector(330, 30)}),
        (PAIR, 170, {"yard": Sector(330, 30)}),
    ],
)
def test_sound_on_an_edge_or_with_a_mirror_image_across_it_is_unlocated(positions, bearing_deg, sectors):
    scene = Scene(positions)
    (record,) = located(scene, scene.source(scene.noise(), 60, bearing_deg) + scene.diffuse(40), sectors)
    assert record.sectors_db == dict.fromkeys(sectors, -math.inf) | {"unlocated": record.levels_db["LAeq"]}


def test_time_without_an_array_is_unlocated_and_excluded_time_is_nothing():
    scene = Scene()
    (heard,) = located(scene, scene.source(scene.noise(), 60, 270))
    deaf = replace(heard, sectors_db=None, rose_db={})
    assert totals_of([deaf]).sectors_db() is None
    sectors_db = totals_of([heard, deaf, replace(heard, flags=frozenset({"excluded"}))]).sectors_db()
    assert [sectors_db["yard"], sectors_db["unlocated"]] == pytest.approx([57, 57], abs=0.3)
