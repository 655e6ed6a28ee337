import shutil

import pytest

from tests.evidence.nights import SITE, record_night
from tests.station.machine import Machine


@pytest.fixture(scope="session")
def recorded_night(tmp_path_factory):
    with pytest.MonkeyPatch.context() as monkeypatch:
        return record_night(Machine(tmp_path_factory.mktemp("night"), monkeypatch))


@pytest.fixture
def night(machine, recorded_night):
    """A stopped station, with a few minutes of each hour from 01:00 to 04:00. That from 02:00 was loud."""
    shutil.copytree(recorded_night, machine.write(SITE).boot("04:10").directory)
    return machine
