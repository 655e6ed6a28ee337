import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dsp import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Meter, Response
from tests.dsp.signals import FULL_SCALE_DB, RATE, frames_of, noise, numbers, silence, tone

MICROPHONE = Response([10, 100, 10_000], [-4, 0, 2])


@given(
    rate=st.sampled_from([16_000, 22_050, 44_101]),
    response=st.sampled_from([None, MICROPHONE]),
    cuts=st.lists(st.floats(0, 1), max_size=12),
)
def test_results_do_not_depend_on_the_blocks(rate, response, cuts):
    samples = noise(80, 2.37, rate) + tone(440, 85, 2.37, rate) + 0.01
    meter = Meter(rate, FULL_SCALE_DB, response=response)
    blocks = np.split(samples, sorted(int(cut * samples.size) for cut in cuts))
    frames = [frame for block in blocks for frame in meter.process(block)] + meter.flush()
    assert len(frames) == 3
    for frame, whole in zip(frames, frames_of(samples, rate, response=response), strict=True):
        np.testing.assert_allclose(numbers(frame), numbers(whole), atol=1e-9)
        assert frame.tones == whole.tones


@pytest.mark.parametrize("response", [None, MICROPHONE])
def test_live_seconds_of_uneven_length_join_without_a_seam(response):
    sizes = [48_000, 48_480, 47_520, 48_001, 47_999, 48_237]
    meter = Meter(RATE, FULL_SCALE_DB, response=response)
    blocks = np.split(tone(1000, 94, 7), np.cumsum(sizes))
    for size, block in zip(sizes, blocks, strict=False):
        frame = meter.measure(block)
        assert frame.duration_s == size / RATE
        assert frame.laf_db == pytest.approx([94] * 10, abs=0.01)
        assert frame.third_octave_db[THIRD_OCTAVE_BANDS.index(1000)] == pytest.approx(94, abs=0.01)
        assert frame.third_octave_db[: THIRD_OCTAVE_BANDS.index(500)].max() < 94 - 90


def test_tenths_place_a_burst_in_time():
    samples = np.concatenate([silence(1.3), tone(1000, 90, 0.1), silence(0.6)])
    frame = frames_of(samples)[1]
    fast_db = 90 + 10 * np.log10(1 - np.exp(-0.1 / 0.125))
    assert frame.tenths.laeq_db[3] == pytest.approx(90, abs=0.02)
    assert frame.tenths.lz_peak_db[3] == pytest.approx(93.01, abs=0.05)
    assert frame.tenths.laf_max_db[2] < 0
    assert frame.laf_db[3:] == pytest.approx(fast_db - 3.474 * np.arange(7), abs=0.03)
    assert frame.levels_db["LAeq"] == pytest.approx(80, abs=0.02)


def test_bands_rise_and_fall_within_their_own_second():
    samples = np.concatenate([silence(1), tone(1000, 90, 1), silence(1)])
    before, during, after = (
        frame.third_octave_db[THIRD_OCTAVE_BANDS.index(1000)] for frame in frames_of(samples)
    )
    assert before < 0
    assert during == pytest.approx(90, abs=0.05)
    assert after < 70


def test_white_noise_fills_each_band_by_its_width():
    frames = frames_of(noise(90, 30))
    for name, first_hz, step in (("third_octave_db", 10**1.1, 0.1), ("octave_db", 10**1.2, 0.3)):
        found_db = 10 * np.log10(np.mean([10 ** (getattr(frame, name) / 10) for frame in frames], axis=0))
        widths_hz = (
            first_hz * 10 ** (step * np.arange(found_db.size)) * (10 ** (step / 2) - 10 ** (-step / 2))
        )
        deviations_db = 4.34 / np.sqrt(30 * widths_hz)
        assert (np.abs(found_db - 90 - 10 * np.log10(widths_hz / 24_000)) < 0.04 + 3 * deviations_db).all()


@pytest.mark.parametrize(("extra_s", "tenths"), [(0.5, 5), (0.25, 3), (0.02, 1)])
def test_a_short_last_frame_is_measured_over_its_own_length(extra_s, tenths):
    last = frames_of(tone(250, 80, 1 + extra_s) + tone(4000, 70, 1 + extra_s))[-1]
    assert (last.duration_s, last.laf_db.size, last.tenths.laeq_db.size) == (extra_s, tenths, tenths)
    assert last.levels_db["LZeq"] == pytest.approx(80.41, abs=0.02)
    assert last.octave_db[[OCTAVE_BANDS.index(250), OCTAVE_BANDS.index(4000)]] == pytest.approx(
        [80, 70], abs=0.05
    )


@pytest.mark.parametrize("size", [1, 2, 31, 99, 100, 101, 2399, 2400, 4801, RATE + 1])
def test_any_length_gives_finite_levels(size):
    frames = frames_of(noise(80, 2)[:size], response=MICROPHONE)
    assert sum(frame.duration_s for frame in frames) == pytest.approx(size / RATE)
    assert all(np.isfinite(numbers(frame)).all() and not frame.stuck for frame in frames)


@pytest.mark.parametrize(
    ("rate", "top_third", "top_octave"),
    [
        (16_000, 6300, 4000),
        (22_050, 8000, 4000),
        (32_768, 12_500, 8000),
        (44_100, 16_000, 8000),
        (48_000, 20_000, 16_000),
    ],
)
def test_bands_that_the_rate_cannot_hold_are_nan(rate, top_third, top_octave):
    (frame,) = frames_of(noise(80, 1, rate), rate)
    assert np.isfinite(frame.third_octave_db).tolist() == [hz <= top_third for hz in THIRD_OCTAVE_BANDS]
    assert np.isfinite(frame.octave_db).tolist() == [hz <= top_octave for hz in OCTAVE_BANDS]


@pytest.mark.parametrize("response", [None, MICROPHONE])
def test_dc_reaches_no_level_from_the_first_sample_on(response):
    quiet = noise(20, 2)
    for plain, offset in zip(*(frames_of(quiet + dc, response=response) for dc in (0, -0.4)), strict=True):
        np.testing.assert_allclose(numbers(offset), numbers(plain), atol=0.01)


def test_a_drifting_offset_reaches_no_level():
    last = frames_of(tone(1000, 30, 5) + np.linspace(0.1, 0.2, 5 * RATE))[-1]
    assert (last.levels_db["LZeq"], last.levels_db["LZpeak"]) == pytest.approx((30, 33.01), abs=0.02)


@pytest.mark.parametrize("value", [0.0, 0.25])
def test_a_constant_input_is_stuck_and_reads_the_floor(value):
    for frame in frames_of(silence(2) + value):
        assert (frame.stuck, frame.overload, frame.tones) == (True, False, ())
        assert tuple(frame.levels_db) == LEVEL_NAMES
        assert numbers(frame) == pytest.approx(FULL_SCALE_DB - 200)


def test_long_silence_after_sound_brings_no_denormal_numbers():
    meter = Meter(16_000, FULL_SCALE_DB, response=MICROPHONE)
    meter.process(noise(100, 1, 16_000))
    meter.process(silence(6, 16_000))  # the sound's own tail dies away through them
    with np.errstate(under="raise"):
        frames = meter.process(silence(120, 16_000))
    assert numbers(frames[-1])[:10] == pytest.approx(FULL_SCALE_DB - 200)


@pytest.mark.parametrize("rail", [1 - 2**-15, 1 - 2**-23, 1 - 2**-31, 1.0, -1.0, 1.5, 1e300])
def test_one_sample_at_full_scale_overloads_its_own_second(rail):
    samples = noise(80, 3)
    samples[RATE + 5] = rail
    frames = frames_of(samples, response=MICROPHONE)
    assert [frame.overload for frame in frames] == [False, True, False]
    assert all(np.isfinite(numbers(frame)).all() for frame in frames)


def test_just_under_full_scale_is_no_overload():
    assert not frames_of(tone(1000, FULL_SCALE_DB - 3.03, 1))[0].overload


def test_reset_forgets_everything():
    meter = Meter(RATE, FULL_SCALE_DB, response=MICROPHONE)
    meter.process(noise(110, 1.5) + 0.1)
    meter.reset()
    quiet = np.concatenate([silence(0.2), noise(30, 0.8)])
    (frame,) = meter.process(quiet)
    np.testing.assert_allclose(numbers(frame), numbers(frames_of(quiet, response=MICROPHONE)[0]), atol=1e-9)


def test_samples_may_be_single_precision_and_are_left_alone():
    samples = tone(1000, 94, 1)
    samples.flags.writeable = False
    for block in (samples, samples.astype(np.float32)):
        assert Meter(RATE, FULL_SCALE_DB).measure(block).levels_db["LAeq"] == pytest.approx(94, abs=0.01)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda: Meter(8000, 120), "sample rate"),
        (lambda: Meter(384_000, 120), "sample rate"),
        (lambda: Meter(RATE, float("nan")), "full_scale_db"),
        (lambda: Meter(RATE, 120, reference_hz=0), "reference_hz"),
        (lambda: Meter(RATE, 120).process([0.0, float("inf")]), "finite"),
        (lambda: Meter(RATE, 120).process(np.zeros((10, 2))), "one channel"),
        (lambda: Meter(RATE, 120).process(np.zeros(10, np.int16)), "floating point"),
        (lambda: Meter(RATE, 120).measure(silence(0)), "1 to 48960 samples"),
        (lambda: Meter(RATE, 120).measure(silence(2)), "1 to 48960 samples"),
    ],
)
def test_misuse_is_refused(misuse, message):
    with pytest.raises(ValueError, match=message):
        misuse()


def test_the_meter_loads_neither_scipy_nor_the_daemon():
    code = "import sys, dsp.conformance; assert not {'scipy', 'daemon'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_the_full_scale_can_be_changed_between_seconds():
    meter, second = Meter(RATE, 100), np.sin(2 * np.pi * 1000 * np.arange(RATE) / RATE) / np.sqrt(50)
    meter.measure(second)
    meter.full_scale_db += 10
    frame = meter.measure(second)
    assert (frame.levels_db["LAeq"], frame.tones[0].level_db) == pytest.approx((90, 90), abs=0.01)


@pytest.mark.parametrize("offset", [1e-4, 0.3])
def test_digital_silence_after_an_offset_reads_the_floor(offset):
    last = frames_of(np.concatenate([noise(60, 1) + offset, silence(5)]))[-1]
    assert (last.levels_db["LZeq"], last.levels_db["LZpeak"]) == pytest.approx([FULL_SCALE_DB - 200] * 2)


def test_a_running_meter_and_its_frames_can_be_sent_to_another_process():
    meter, second = Meter(RATE, FULL_SCALE_DB, response=MICROPHONE, spectrogram=True), noise(80, 1)
    meter.measure(second)
    copy = pickle.loads(pickle.dumps(meter))
    frame = pickle.loads(pickle.dumps(copy.measure(second)))
    np.testing.assert_allclose(numbers(frame), numbers(meter.measure(second)), atol=1e-4)
