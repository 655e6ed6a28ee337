from contextlib import ExitStack, closing

import pytest

from daemon.web.app import start_server
from tests.web.stations import Client


@pytest.fixture
def serve(caplog):
    with ExitStack() as stack:

        def start(site):
            server = stack.enter_context(closing(start_server(site, "127.0.0.1", 0)))
            client = Client(server.url)
            client.server = server
            return client

        yield start
    assert not [entry for entry in caplog.get_records("call") if entry.exc_info]
