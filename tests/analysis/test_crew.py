"""Work shared between processes, which a long recording gets."""

import os
import signal
from itertools import accumulate

import numpy as np
import pytest
import soundfile

from daemon.analysis import audio
from daemon.analysis.crew import side_by_side
from daemon.common.errors import InputError, StationError
from daemon.demo.array import play_around
from daemon.demo.yard import busy_yard, play
from tests.array_scenes import SQUARE, section
from tests.commands import noisepost
from tests.records import STATION


class Total:
    def __init__(self):
        self.total = 0

    def __call__(self, item):
        self.total += int(item.sum())
        return self.total


def items(count):
    return ((np.full(70_001 + number, float(number)), number) for number in range(count))


def process_id(item):
    return os.getpid()


def assert_gone(pid):
    with pytest.raises(ProcessLookupError):
        os.kill(pid, 0)


@pytest.mark.parametrize("count", [0, 1, 4, 5, 12, 50])
def test_each_worker_sees_every_item_in_order(count):
    found = [(note, total, size) for _, note, (total, size) in side_by_side([Total(), len], items(count), 5)]
    sizes = [70_001 + number for number in range(count)]
    totals = accumulate(number * size for number, size in enumerate(sizes))
    assert found == list(zip(range(count), totals, sizes, strict=True))


def test_large_results_outlast_the_memory_that_carried_them():
    kept = [doubled for _, _, (doubled,) in side_by_side([lambda item: 2 * item], items(50), 3)]
    assert [set(each) for each in kept] == [{2.0 * number} for number in range(50)]


def test_bad_input_leaves_no_process_behind():
    def failing():
        yield from items(40)
        raise InputError("bad")

    seen = set()
    with pytest.raises(InputError):
        for _, _, pids in side_by_side([process_id, process_id], failing(), 5):
            seen |= set(pids)
    assert len(seen - {os.getpid()}) == 2
    for pid in seen:
        assert_gone(pid)


def test_a_killed_worker_is_an_error_and_no_short_result():
    results = side_by_side([process_id, process_id], items(100), 5)
    _, _, (first, second) = next(results)
    os.kill(first, signal.SIGKILL)
    with pytest.raises(StationError, match="has stopped"):
        list(results)
    assert_gone(second)


def test_a_folder_gives_the_same_messages_on_one_core_and_on_several(tmp_path, monkeypatch):
    sound = np.concatenate(list(play(busy_yard(100), 100)))
    soundfile.write(tmp_path / "20260610_210000.wav", sound[:3_000_123], 48_000, "PCM_24")
    soundfile.write(tmp_path / "20260610_220000.wav", sound[3_000_123::3], 16_000, "PCM_24")
    soundfile.write(tmp_path / "20260610_230000.wav", np.repeat(sound[:96_000], 4), 192_000, "PCM_24")
    alone, shared = on_one_core_and_on_several(monkeypatch, tmp_path)
    assert alone == shared
    assert any(message["type"] == "event" for message in alone)


def test_an_array_gives_the_same_directions_on_one_core_and_on_several(tmp_path, monkeypatch):
    sound = np.concatenate(list(play_around(np.array(SQUARE), 45, 16_000)))
    soundfile.write(path := tmp_path / "20260610_210000.wav", sound, 16_000, "PCM_24")
    (site := tmp_path / "site.yaml").write_text(STATION + section(first_channel=2))
    alone, shared = on_one_core_and_on_several(monkeypatch, path, "--config", site)
    assert alone == shared
    assert any(message["type"] == "event" and message["bearing_deg"] for message in alone)


def test_the_widest_recording_fits_between_the_processes(tmp_path, monkeypatch):
    ring = [[round(0.5 * np.cos(turn), 3), round(0.5 * np.sin(turn), 3)] for turn in np.arange(8) * np.pi / 4]
    noise = np.random.default_rng(1).normal(0, 0.01, (6 * 192_000, 9))
    soundfile.write(path := tmp_path / "20260610_210000.wav", noise, 192_000, "DOUBLE")
    (site := tmp_path / "site.yaml").write_text(STATION + section(ring, first_channel=2))
    alone, shared = on_one_core_and_on_several(monkeypatch, path, "--config", site)
    assert alone == shared
    assert sum(message["type"] == "second" for message in alone) == 6


def on_one_core_and_on_several(monkeypatch, *arguments):
    monkeypatch.setattr(audio, "_SHORTEST_SHARED_S", 5)
    for shared in (False, True):
        monkeypatch.setattr(audio, "has_spare_core", lambda shared=shared: shared)
        messages = noisepost("analyze", *arguments, "--full-scale", 130, "--json").messages()
        yield [message | {"id": None} for message in messages]
