import logging
import os
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from daemon.events.event import Event
from daemon.storage.clip_forms import Allowance
from daemon.storage.clips import CLIPS_PER_HOUR, ClipRecorder

RATE = 8000
T0 = 1_800_000_000


def event(start_s, end_s, max_s=None, name="one"):
    max_s = start_s if max_s is None else max_s
    return Event(T0 + start_s, T0 + end_s, T0 + max_s, {}, 45.0, 20.0, 20.0, "other", id=name)


def feed(recorder, seconds, pending_s=None, loud_s=None):
    """Each sample is its own time in kiloseconds, so a clip says where it was cut from."""
    for second in seconds:
        samples = (second + np.arange(RATE) / RATE) / 1000
        if second == loud_s:
            samples[RATE // 2] = 0.9
        recorder.add_audio(T0 + second, samples, None if pending_s is None else T0 + pending_s)


def span_s(path):
    samples, rate = soundfile.read(path)
    assert samples.size / rate == pytest.approx((samples[-1] - samples[0]) * 1000, abs=0.002), "it has a gap"
    return pytest.approx([samples[0] * 1000, samples[-1] * 1000], abs=0.002)


@pytest.fixture
def recorder(tmp_path):
    return ClipRecorder(tmp_path, RATE, before_s=3, after_s=4.5)


def test_a_clip_waits_for_its_after_time(recorder, tmp_path):
    feed(recorder, range(52))
    recorder.add_event(event(50.2, 51.4))
    feed(recorder, range(52, 55))
    assert os.listdir(tmp_path) == []
    feed(recorder, [55])
    assert os.listdir(tmp_path) == ["one.flac"]
    assert span_s(tmp_path / "one.flac") == [47.2, 55.9]
    assert soundfile.info(tmp_path / "one.flac").subtype == "PCM_24"


def test_the_ends_of_the_input_shorten_a_clip(recorder, tmp_path):
    feed(recorder, range(4))
    recorder.add_event(event(1, 2))
    recorder.finish()
    assert span_s(tmp_path / "one.flac") == [0, 4]


@pytest.mark.parametrize("resumed_s", [23, 500, 5])
def test_a_clip_stops_at_a_gap_or_a_step_of_the_clock(recorder, tmp_path, resumed_s):
    feed(recorder, range(22))
    recorder.add_event(event(20, 21))
    feed(recorder, range(resumed_s, resumed_s + 30))
    assert span_s(tmp_path / "one.flac") == [17, 22]


@pytest.mark.parametrize(
    ("pending_s", "max_s", "expected_s"),
    [(10, 100.5, [91.5, 111]), (None, 100.5, [185, 204.5]), (None, 193.5, [184.5, 204])],
)
def test_a_long_event_is_cut_around_its_maximum_or_else_at_its_end(
    recorder, tmp_path, pending_s, max_s, expected_s
):
    feed(recorder, range(202), pending_s, loud_s=int(max_s))
    recorder.add_event(event(10, 200, max_s))
    feed(recorder, range(202, 210))
    assert span_s(tmp_path / "one.flac") == expected_s


def test_memory_is_bounded_during_an_endless_event(recorder):
    tracemalloc.start()
    feed(recorder, range(900), pending_s=0, loud_s=50)
    held_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held_bytes < 60 * RATE * 4


def test_clips_an_hour_are_bounded(tmp_path):
    recorder = ClipRecorder(tmp_path, RATE, 0, 0)
    for second in [*range(CLIPS_PER_HOUR + 30), 3601]:
        feed(recorder, [second])
        recorder.add_event(event(second, second + 0.1, name=str(second)))
    assert sorted(int(path.stem) for path in tmp_path.iterdir()) == [*range(CLIPS_PER_HOUR), 3601]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_leaves_no_broken_clip(recorder, tmp_path, caplog):
    (tmp_path / ".unfinished").symlink_to("/dev/full")
    feed(recorder, range(20))
    recorder.add_event(event(10, 11))
    assert os.listdir(tmp_path) == []
    assert "No space left" in caplog.text
    recorder.add_event(event(12, 13, name="two"))
    assert os.listdir(tmp_path) == ["two.flac"]


def test_a_lasting_fault_is_logged_once_an_hour(tmp_path, caplog):
    (tmp_path / "file").touch()
    recorder = ClipRecorder(tmp_path / "file" / "clips", RATE, 0, 0)
    for second in range(0, 5400, 600):
        feed(recorder, [second])
        recorder.add_event(event(second, second + 0.5))
    assert [record.levelno for record in caplog.records] == [logging.WARNING] * 2


def test_a_fault_that_goes_on_gets_a_clip_every_ten_minutes(tmp_path):
    recorder = ClipRecorder(tmp_path, RATE, 0, 0)
    for second in range(0, 900, 60):
        feed(recorder, [second])
        recorder.add_event(
            replace(event(second, second + 0.5, name=str(second)), flags=frozenset({"merged"}))
        )
    assert sorted(path.stem for path in tmp_path.iterdir()) == ["0", "600"]


def test_beyond_the_allowance_clips_get_smaller_and_the_loudest_stays_whole(tmp_path):
    rate, chance = 24000, np.random.default_rng(1)
    recorder = ClipRecorder(tmp_path, rate, 3, 3, allowance=Allowance(1_000_000))
    tone = 0.1 * np.sin(2 * np.pi * 1000 * np.arange(rate) / rate)
    for second in range(240):
        recorder.add_audio(T0 + second, chance.normal(0, 0.003, rate) + tone * (second % 8 == 3))
        if second % 8 == 7:
            heard = event(second - 4, second - 3, second - 3.8, name=f"{second // 8:02}")
            recorder.add_event(replace(heard, levels_db={"LAFmax": 90 if second // 8 == 29 else 80}))
    clips = sorted(tmp_path.iterdir())
    forms = [(soundfile.info(clip).samplerate, soundfile.info(clip).duration) for clip in clips]
    assert len(clips) == 30 and sum(clip.stat().st_size for clip in clips) < 3_000_000
    assert list(dict.fromkeys(forms)) == [(24000, 7), (16000, 7), (12000, 4), (12000, 1.5)]
    assert forms[-2:] == [(12000, 1.5), (24000, 7)]
    smallest = soundfile.read(clips[-2])[0]
    assert clips[-2].stat().st_size <= 8192
    assert 20 * np.log10(smallest[4000:15000].std() / tone.std()) == pytest.approx(0, abs=0.1)


def test_an_allowance_that_is_used_up_comes_back_with_time():
    allowance = Allowance(86400 * 4096)
    allowance.spend((3 * 86400 + 10) * 4096)
    forms = []
    for _ in range(12):
        forms.append(allowance.form_for(80 + len(forms)))
        allowance.pass_second()
    assert forms[9] is None and forms[11].length_s == 1.5


def voice(start_s, end_s):
    return replace(event(start_s, end_s, name="voice"), sounds_like="voice")


@pytest.fixture
def discreet(tmp_path):
    return ClipRecorder(tmp_path, RATE, before_s=3, after_s=3, skip_voices=True)


def test_a_voice_gets_no_clip_and_is_cut_from_both_ends_of_another(discreet, tmp_path):
    feed(discreet, range(49))
    discreet.add_event(voice(46, 48))
    feed(discreet, range(49, 52))
    discreet.add_event(event(50, 51))
    # This one begins within the clip, and has its label only long after the clip's end.
    feed(discreet, range(52, 70), pending_s=52.5)
    feed(discreet, [70])
    discreet.add_event(voice(52.5, 69))
    feed(discreet, range(71, 80))
    assert os.listdir(tmp_path) == ["one.flac"]
    assert span_s(tmp_path / "one.flac") == [48.5, 52]


def test_a_bang_in_the_middle_of_talk_gets_no_clip(discreet, tmp_path):
    feed(discreet, range(45))
    feed(discreet, range(45, 52), pending_s=45)
    discreet.add_event(event(50, 51))
    feed(discreet, range(52, 60), pending_s=45)
    discreet.add_event(voice(45, 59))
    discreet.finish()
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize(("pending_s", "written_by_s"), [(None, 58), (40, 130)])
def test_without_a_voice_the_clip_is_whole_and_no_long_sound_holds_it_for_ever(
    discreet, tmp_path, pending_s, written_by_s
):
    feed(discreet, range(52), pending_s)
    discreet.add_event(event(50, 51))
    feed(discreet, range(52, written_by_s), pending_s)
    assert span_s(tmp_path / "one.flac") == [47, 54]


def test_voices_are_kept_unless_that_is_asked(recorder, tmp_path):
    feed(recorder, range(52))
    recorder.add_event(voice(50, 51))
    recorder.finish()
    assert os.listdir(tmp_path) == ["voice.flac"]
