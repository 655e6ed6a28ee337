import csv
import itertools
import json
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
import soundfile
from scipy.signal import resample_poly

from daemon.calibration.background import Background
from daemon.calibration.watcher import Watcher, watch_recording
from daemon.measuring.record import record_from_frame
from dsp import Meter
from tests.calibration import faults
from tests.calibration.faults import FULL_SCALE_DB, RATE, hiss, hum, looped, mixed, rumble, tones
from tests.commands import noisepost
from tests.records import STATION
from tests.shared_files import shared

START = 1_780_000_000


def measured(sound, seconds, start=START, rate=RATE):
    meter = Meter(rate, FULL_SCALE_DB)
    for index, samples in enumerate(itertools.islice(sound, seconds)):
        yield record_from_frame(meter.measure(samples), start + index), samples


def flags(watcher, seconds):
    return ["microphone_doubtful" in watcher.add(*second).flags for second in seconds]


def for_an_hour_more(seconds):
    """Measuring an hour is slow, so the same minutes are given again."""
    seconds = list(seconds)[2:]
    for index, (record, samples) in enumerate(itertools.islice(itertools.cycle(seconds), 3720)):
        yield replace(record, start=START + index), samples


FAULTS = {
    "one bit of 24": (lambda: faults.one_bit(24), 29, "under_noise", 10),
    "8 dB under the self-noise": (lambda: hiss(21), 29, "under_noise", 10),
    "one bit of 16, with no stated self-noise": (lambda: faults.one_bit(16), None, "last_bit", 10),
    "60 Hz hum": (lambda: hum(60.03), 29, "hum", 60),
    "50 Hz hum with a strong third harmonic": (lambda: hum(49.9, (50, 30, 58, 30, 50)), 29, "hum", 60),
    "a buffer of 1,024": (lambda: looped(next(rumble(60))[:1024]), 29, "repeating", 60),
    "a buffer of 1.5 s": (
        lambda: looped(np.hstack([next(hiss(45)), next(hiss(45, 1))])[:24001]),
        29,
        "repeating",
        60,
    ),
    "clipping": (lambda: (second.clip(-1, 1) for second in hiss(125)), 29, "overload", 60),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_found_traced_to_its_start_and_over_when_sound_is_back(fault):
    sound, noise_floor_db, sign, sure_s = FAULTS[fault]
    watcher, meter_settles_s = Watcher(noise_floor_db), 8
    assert not any(flags(watcher, measured(faults.rural_night(), 10, START - 10)))
    flagged = flags(watcher, measured(sound(), sure_s + meter_settles_s))
    assert (any(flagged[: sure_s - 1]), flagged[-1]) == (False, True)
    assert watcher.doubts[0].sign == sign
    assert START - meter_settles_s <= watcher.doubts[0].since <= START + 2

    restarted = Watcher(noise_floor_db).recall(json.loads(json.dumps(watcher.memory())))
    assert all(flags(restarted, measured(sound(), 12, START + 1000)))
    assert not flags(restarted, measured(faults.rural_night(), 12, START + 1012))[-1]


@pytest.mark.parametrize(
    "sound",
    [lambda: hiss(45), lambda: faults.wandering(rumble(70), 0.1, 20), lambda: tones({1000: 94})],
    ids=["hiss", "rumble that drifts within 0.5 dB", "a calibrator left on"],
)
def test_a_level_that_never_varies_is_doubted_after_an_hour(sound):
    watcher = Watcher(29)
    assert flags(watcher, for_an_hour_more(measured(sound(), 62))).index(True) == 3599
    assert [(doubt.sign, doubt.since) for doubt in watcher.doubts] == [("unvarying", START - 60)]


@pytest.mark.parametrize(
    "sound", [faults.rural_night, lambda: faults.idling_engine(31)], ids=["night", "engine"]
)
def test_a_quiet_or_steady_place_raises_no_doubt(sound):
    assert not any(flags(Watcher(29), for_an_hour_more(measured(sound(), 62))))


@pytest.mark.parametrize(
    ("name", "level_db"),
    [
        ("labelled/insect/summer-night_3f07.ogg", 25),
        ("labelled/background/diesel_idle.flac", 70),
        ("labelled/engine/sounds_motorbike_idle_dbbd.ogg", 70),
        ("labelled/engine/sounds_compressor_motor_02_22d6.ogg", 70),
        ("sounds/sim_engine_idle.ogg", 70),
    ],
)
def test_recordings_of_a_night_and_of_idling_engines_raise_no_doubt(name, level_db):
    """Each is looped, which makes it steadier than it was, and heard over a self-noise of 29 dB."""
    samples, rate = soundfile.read(shared(f"samples/{name}"), always_2d=True)
    samples = resample_poly(samples[:, 0], RATE, rate)
    sound = mixed(looped(samples * faults.scale(level_db) / samples.std()), hiss(29))
    assert not any(flags(Watcher(29), for_an_hour_more(measured(sound, 62))))


def test_a_transformer_or_a_generator_is_no_hum_and_looped_test_tones_are_no_repeating_buffer():
    transformer = mixed(tones({120: 60, 240: 52, 360: 50}), hiss(30))
    for sound in (transformer, faults.idling_engine(60), looped(next(tones({125: 70, 1000: 50})))):
        watcher = Watcher(None)
        flags(watcher, measured(sound, 10))
        assert (watcher.doubts, watcher.undecided_since) == ([], None)


def test_a_fault_that_comes_and_goes_is_one_fault():
    (dead, _), (alive, samples) = (next(measured(hiss(level_db), 1)) for level_db in (0, 40))
    seconds = ((replace(dead if at % 60 < 15 else alive, start=START + at), samples) for at in range(600))
    assert all(flags(Watcher(29, live=False), seconds)[69:])


def test_a_recording_is_flagged_from_the_first_second_of_a_fault_but_not_for_being_a_loop():
    sound = itertools.chain(itertools.islice(looped(next(hiss(50))), 70), hum(50))
    records = list(watch_recording(Watcher(None, live=False), measured(sound, 140)))
    assert [record.start for record in records] == list(range(START, START + 140))
    doubted = [record.start - START for record in records if "microphone_doubtful" in record.flags]
    assert doubted == list(range(doubted[0], 140))
    assert 70 <= doubted[0] <= 71


def days(*changes_db):
    """Hourly L90, 15 dB lower by night than by day."""
    return [50 - 15 * (hour < 6 or hour > 21) + change_db for change_db in changes_db for hour in range(24)]


def fallen(levels_db, starts=None):
    background, found = Background(), []
    for start, level_db in zip(starts or itertools.count(0, 3600), levels_db, strict=False):
        background.add_hour(start, level_db)
        found.append(background.fallen_at)
    return found


def test_a_fall_of_10_db_is_found_within_a_day_and_holds_until_the_background_is_back():
    found = fallen(days(0, 1, -1, *[-10] * 30, 0))
    assert not any(found[:72])
    assert set(found[96:-24]) == {3 * 86400 - 360}
    assert found[-1] is None


def test_nights_calm_days_and_weekends_like_the_last_are_no_fall():
    assert not any(fallen(days(-12, -12, 0, 0, 0, 0, 0, -12, -12, 0, 3, -4, 0, 0, -12, -12, 0)))


def test_on_eighty_real_days_only_christmas_looks_like_a_fall_and_a_real_one_is_found():
    with shared("samples/logs/arpa_exampleHourlyData.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["l90"]]
    starts = [int(datetime.fromisoformat(row["date"]).timestamp()) for row in rows]
    levels_db = np.array([float(row["l90"]) for row in rows])
    dates = {row["date"][:10] for row, since in zip(rows, fallen(levels_db, starts), strict=True) if since}
    assert dates <= {"2020-12-25", "2020-12-26", "2020-12-27", "2020-12-28"}
    for hour in range(72, len(rows) - 100, 97):
        lowered_db = levels_db - 10 * (np.arange(len(rows)) >= hour)
        assert all(fallen(lowered_db[: hour + 100], starts)[hour + 30 :])


def test_analyze_doubts_a_recording_of_hum_and_says_why(tmp_path):
    soundfile.write(tmp_path / "hum.wav", np.hstack(list(itertools.islice(hum(60), 65))), RATE, "FLOAT")
    site = tmp_path / "site.yaml"
    site.write_text(STATION + "limits: [{name: own, metric: LAeq, window: 10 s, max: 70}]")
    result = noisepost(
        "analyze", tmp_path / "hum.wav", "--full-scale", FULL_SCALE_DB, "--config", site, "--json"
    )
    assert "within" not in {verdict["status"] for verdict in result.messages("verdict")}
    assert "mains hum" in result.messages("summary")[0]["warnings"][0]
