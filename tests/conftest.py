import os

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """A station that is yet to be started."""
    from tests.station.machine import Machine

    machine = Machine(tmp_path, monkeypatch)
    yield machine
    machine.stop()
