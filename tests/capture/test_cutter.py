"""Each sample here is its own number, so a second shows exactly what was dropped or doubled."""

from itertools import pairwise

import numpy as np
import pytest

from daemon.capture.capture import Block
from daemon.capture.cutter import Cutter

RATE, BLOCK = 1000, 100
EPOCH = 1_780_000_000.37


def cut(duration_s, ppm=0, offset_s=lambda at: EPOCH, spoil=lambda index, block: block):
    cutter, seconds, random = Cutter(RATE), [], np.random.default_rng(1)
    for index in range(duration_s * 10):
        at = (index + 1) * BLOCK / (RATE * (1 + ppm / 1e6)) + random.uniform(0, 0.09)
        samples = np.arange(index * BLOCK, (index + 1) * BLOCK, dtype=np.float32)
        if block := spoil(index, Block(at, samples)):
            seconds += cutter.add(block, offset_s(at))
    return seconds


@pytest.mark.parametrize("ppm", [-100, 0, 100, 1000])
def test_a_crystal_that_is_off_costs_no_sound_and_keeps_to_the_clock(ppm):
    seconds = cut(5400, ppm)
    assert all(b.start == a.start + 1 and b.samples[0] == a.samples[-1] + 1 for a, b in pairwise(seconds))
    errors_s = [EPOCH + second.samples[0] / (RATE * (1 + ppm / 1e6)) - second.start for second in seconds]
    assert max(map(abs, errors_s)) < 0.1
    assert {second.samples.size for second in seconds} <= {995, 1000, 1005}


def test_the_thump_of_an_opening_stream_is_discarded():
    assert cut(5)[0].samples[0] >= 0.9 * RATE


@pytest.mark.parametrize(
    "spoil",
    [
        lambda index, block: Block(block.at, block.samples, after_loss=index == 105),
        lambda index, block: None if 95 <= index < 105 else block,
        lambda index, block: Block(block.at, block.samples * np.nan) if index == 105 else block,
    ],
    ids=["overflow", "unreported loss", "not a number"],
)
def test_no_second_spans_a_splice(spoil):
    seconds = cut(20, spoil=spoil)
    assert all((np.diff(second.samples) == 1).all() for second in seconds)
    assert [second.broken_by for second in seconds if second.broken_by] == ["input", "overflow"]
    assert not any(second.samples[0] < 10_500 <= second.samples[-1] for second in seconds)


@pytest.mark.parametrize("step_s", [3 * 86400 + 0.6, -120.3])
def test_seconds_follow_a_clock_that_is_set(step_s):
    seconds = cut(30, offset_s=lambda at: EPOCH + step_s * (at > 15))
    assert [second.broken_by for second in seconds if second.broken_by] == ["input", "clock"]
    assert seconds[-1].start == pytest.approx(EPOCH + step_s + seconds[-1].samples[0] / RATE, abs=0.1)


@pytest.mark.parametrize("ppm", [-1000, 0, 1000])
def test_waiting_until_sound_is_wanted_holds_no_second_up(ppm):
    cutter, rate, rests_s = Cutter(RATE), RATE * (1 + ppm / 1e6), []
    for index in range(3000):
        at, wanted_at = (index + 1) * BLOCK / rate, cutter.wanted_at
        if cutter.add(Block(at, np.zeros(BLOCK, np.float32)), EPOCH):
            assert wanted_at is None or wanted_at < at + 0.03
            rests_s.append(cutter.wanted_at - at)
    assert 0.85 < min(rests_s) <= max(rests_s) < 1.05


def test_the_array_is_cut_with_the_microphone_and_its_nonsense_is_tamed():
    frames = np.arange(8 * RATE, dtype=np.float32)[:, None] * np.float32([2**-14, 2**-15, -(2**-15)])
    frames[4000:4002, 1] = np.nan, np.inf
    cutter = Cutter(RATE)
    blocks = (
        Block((index + 1) / 10, block[:, 0], array=block[:, 1:])
        for index, block in enumerate(np.split(frames, 80))
    )
    seconds = [second for block in blocks for second in cutter.add(block, EPOCH)]
    samples = np.concatenate([second.samples for second in seconds])
    expected = np.column_stack([samples / 2, -samples / 2])
    expected[np.isin(samples, frames[4000:4002, 0]), 0] = 0, 1
    assert np.array_equal(np.concatenate([second.array for second in seconds]), expected)
