from contextlib import ExitStack

import pytest

from tests.fleet.rig import Cluster, Keeper, write_fleet


@pytest.fixture(scope="session")
def cluster():
    cluster = Cluster()
    try:
        yield cluster.start()
    finally:
        cluster.remove()


@pytest.fixture(params=["sqlite", "postgresql"])
def address(request):
    return request.getfixturevalue("cluster").new_database() if request.param == "postgresql" else None


@pytest.fixture
def keeper(address, tmp_path):
    keeper = Keeper(write_fleet(tmp_path, database=address))
    yield keeper
    keeper.database.close()


@pytest.fixture
def running():
    """Whatever it is given is stopped after the test."""
    with ExitStack() as parts:
        yield lambda part: parts.callback(part.stop) and part
