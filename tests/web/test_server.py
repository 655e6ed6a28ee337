import signal
import socket
import subprocess
import sys
import threading
from contextlib import ExitStack, closing

import pytest

from daemon.common.errors import InputError, StationError
from daemon.serving.cache import Busy, Cache
from daemon.station.control import ControlServer
from daemon.web.app import start_server
from tests.records import at, steady
from tests.system.rig import CHECKOUT, NOISEPOST, end
from tests.web.stations import Client, record, write_site

CLIP = bytes(range(256)) * 40_000


@pytest.fixture
def client(tmp_path, serve):
    site = write_site(tmp_path)
    record(site, steady(at("12:00"), 5, 50))
    (tmp_path / "data/clips").mkdir()
    (tmp_path / "data/clips/abc.flac").write_bytes(CLIP)
    return serve(site)


@pytest.mark.parametrize(
    ("asked", "status", "part"),
    [
        ("bytes=10-19", 206, slice(10, 20)),
        ("bytes=10-", 206, slice(10, None)),
        ("bytes=-7", 206, slice(-7, None)),
        ("bytes=5-99999999", 206, slice(5, None)),
        ("bytes=0-1,5-6", 200, slice(None)),
    ],
)
def test_a_clip_can_be_read_from_anywhere(client, asked, status, part):
    response = client.request("/clips/abc.flac", Range=asked)
    assert (response.status, response.body) == (status, CLIP[part])
    first, last, _ = part.indices(len(CLIP))
    assert status == 200 or response.headers["Content-Range"] == f"bytes {first}-{last - 1}/{len(CLIP)}"


def test_head_and_a_range_past_the_end(client):
    head = client.request("/clips/abc.flac", "HEAD")
    assert (head.status, head.headers["Content-Length"]) == (200, str(len(CLIP)))
    assert client.request("/clips/abc.flac", Range="bytes=99999999-").status == 416


def test_it_serves_only_its_own_files_and_changes_nothing(client, tmp_path):
    (tmp_path / "data/other.flac").write_bytes(b"not a clip")
    paths = (
        "/../app.py",
        "/clips/../other.flac",
        "/clips/..%2Fother.flac",
        "/clips/gone.flac",
        "/data/levels?span=year",
    )
    assert {client.request(path).status for path in paths} == {404}
    assert {client.request("/", method).status for method in ("POST", "PUT", "DELETE")} == {405}
    assert "default-src 'none'" in client.request("/").headers["Content-Security-Policy"]


def test_on_loopback_it_answers_only_to_local_names(client):
    for host in ("localhost:9000", "LOCALHOST", "127.0.0.1", "[::1]:8080"):
        assert client.request("/clips/abc.flac", "HEAD", Host=host).status == 200
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example", "[", ""):
        assert client.request("/clips/abc.flac", Host=host).status == 421


def test_clients_that_stall_do_not_hold_up_another(client):
    with ExitStack() as stack:
        for request in [b"GET / HT", b"GET /clips/abc.flac HTTP/1.1\r\nHost: localhost\r\n\r\n"] * 10:
            stack.enter_context(socket.create_connection(client.address)).sendall(request)
        assert client.data("now")["second"]["LAeq"] == 50


def test_an_answer_is_made_once_and_nobody_queues_behind_it():
    cache, began, finish = Cache(), threading.Event(), threading.Event()
    maker = threading.Thread(
        target=cache.get, args=("a", 60, lambda: began.set() or (finish.wait(30) and "first"))
    )
    maker.start()
    began.wait(30)
    with pytest.raises(Busy):
        cache.get("a", 60, lambda: "second")
    finish.set()
    maker.join()
    assert cache.get("a", 60, lambda: "third") == "first"


def test_a_station_that_hangs_up_is_not_called_stopped(client, tmp_path):
    with closing(ControlServer(tmp_path / "data", lambda request: iter(()))):
        present = client.data("now")
    assert (present["state"], present["second"]["LAeq"]) == ("stalled", 50)


def test_a_damaged_store_is_named(tmp_path, serve):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/noisepost.sqlite3").write_bytes(b"not a database" * 100)
    client = serve(write_site(tmp_path))
    for answer in (client.data("now"), client.data("events"), client.data("levels", span="day")):
        assert "noisepost.sqlite3: file is not a database" in answer["problem"]


def test_a_port_in_use_and_a_bad_address_get_a_message(client, tmp_path):
    with pytest.raises(StationError, match=f"port {client.address[1]}: Address already in use"):
        start_server(write_site(tmp_path), *client.address)
    with pytest.raises(InputError, match="not an address"):
        start_server(write_site(tmp_path), "127..1", 0)


def test_the_command_serves_before_anything_is_stored_and_ends_cleanly(tmp_path):
    command = [
        sys.executable,
        "-X",
        "importtime",
        *NOISEPOST[1:],
        "serve",
        write_site(tmp_path).path,
        "--port",
        "0",
    ]
    with (
        (tmp_path / "imports").open("w") as imports,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=imports, text=True, cwd=CHECKOUT) as process,
    ):
        try:
            assert Client(process.stdout.readline().strip()).data("now")["state"] == "empty"
            assert end(process, signal.SIGTERM) == 0
        finally:
            end(process)
    imported = (tmp_path / "imports").read_text()
    assert "waitress" in imported and "scipy" not in imported and "Traceback" not in imported
    assert not (tmp_path / "data").exists()
