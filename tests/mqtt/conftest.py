from contextlib import ExitStack

import pytest

from tests.mqtt.brokers import Publishing


@pytest.fixture
def own():
    """Stops each part that it is given, after the test."""
    with ExitStack() as stack:
        yield lambda part: stack.callback(part.stop) and part


@pytest.fixture
def station(tmp_path):
    station = Publishing(tmp_path)
    yield station
    station.stop()
