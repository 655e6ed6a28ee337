from types import SimpleNamespace

import numpy as np
import pytest

from daemon.capture.capture import Block, Lost
from daemon.capture.listener import Listener
from daemon.site.model import Input


@pytest.fixture
def ear(monkeypatch):
    ear = SimpleNamespace(now=0.0, stop=lambda: None)
    monkeypatch.setattr("daemon.capture.listener.time", SimpleNamespace(monotonic=lambda: ear.now))

    def open_source(settings, hear):
        ear.hear = hear
        return ear

    ear.listener = Listener(Input(), lambda: 0, lambda: None, open_source)
    yield ear
    ear.listener.stop()


def send(ear, seconds, lose_every=10**9):
    for index in range(1, seconds * 10 + 1):
        ear.now += 0.1
        ear.hear(Block(ear.now, np.zeros(4800, np.float32), index % lose_every == 0))


@pytest.mark.parametrize("cause", [None, "gone"])
def test_silence_from_the_source_is_a_problem_within_ten_seconds(ear, cause):
    send(ear, 5)
    if cause:
        ear.hear(Lost(cause))
    ear.now += 3
    assert ear.listener.problem is None
    ear.now += 5
    assert (cause or "no sound") in ear.listener.problem
    send(ear, 4)
    assert ear.listener.problem is None


def test_an_input_that_overflows_all_the_time_is_a_problem(ear):
    send(ear, 10, lose_every=15)
    assert not ear.listener.seconds
    assert "keeps losing sound" in ear.listener.problem
    send(ear, 4)
    assert ear.listener.problem is None
