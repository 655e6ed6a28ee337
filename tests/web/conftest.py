import shutil
from contextlib import ExitStack, closing

import pytest
from playwright.sync_api import expect, sync_playwright

from daemon.site.load import load_site
from daemon.web.app import start_server
from tests.web.stations import Client, set_password, yard_night


@pytest.fixture(scope="session")
def stored_night(tmp_path_factory):
    return yard_night(tmp_path_factory.mktemp("night"))


@pytest.fixture
def night(stored_night, tmp_path):
    """A copy of the yard's night, with a reviewer."""
    shutil.copytree(stored_night.parent, tmp_path, dirs_exist_ok=True)
    site = load_site(tmp_path / stored_night.name)
    set_password(site)
    return site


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


FLAGS = (
    "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
    "--disable-component-update", "--disable-sync",
)  # fmt: skip

expect.set_options(timeout=40_000)


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if not program:
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def visit(browser, serve):
    """Opens a site's page in a browser far from the station, and fails on any error or outside request."""
    errors, pages = [], []

    def open_page(site, width=1240, height=800, **options):
        client = serve(site)
        page = browser.new_page(
            viewport={"width": width, "height": height}, timezone_id="Asia/Tokyo", **options
        )
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda message: errors.append(message.text))
        page.on(
            "request",
            lambda request: request.url.startswith((client.url, "data:")) or errors.append(request.url),
        )
        page.goto(client.url)
        pages.append(page)
        return page, client.server

    yield open_page
    for page in pages:
        page.close()
    assert not [error for error in errors if not error.startswith("Failed to load resource")]
