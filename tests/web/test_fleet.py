import re
import subprocess
import time
from contextlib import closing

import pytest
from playwright.sync_api import expect

from daemon.common.localtime import HOUR_S
from daemon.serving.server import serve
from daemon.web.fleet import fleet_app
from tests.commands import noisepost
from tests.fleet.rig import Keeper, alert, health, interval, write_fleet
from tests.system.rig import CHECKOUT, HOST, NOISEPOST
from tests.web.test_browser import MARKUP


@pytest.fixture
def keeper(tmp_path):
    keeper, now = Keeper(write_fleet(tmp_path)), int(time.time()) // HOUR_S * HOUR_S
    keeper.take(health(now - HOUR_S, "gone", disk=7, input={"state": []}), now=now - HOUR_S)
    for name, level_db in (("calm", 41.2), ("busy", 58), (MARKUP, 66.6)):
        keeper.take(*(interval(now - HOUR_S * n, level_db, HOUR_S, name) for n in range(1, 36)))
    keeper.take(alert(now, station=MARKUP, text=MARKUP), health(now, "calm", temperature_c=44.4))
    yield keeper
    keeper.database.close()


def test_the_page_lists_the_worst_first_and_charts_those_that_are_ticked(keeper, browser):
    errors = []
    with closing(serve(fleet_app(keeper.fleet, lambda: None), HOST, 0)) as server, browser.new_page() as page:
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda message: errors.append(message.text))
        page.clock.install()
        page.goto(server.url)
        expect(page.locator("tbody th")).to_have_text(["gone", MARKUP, "busy", "calm"])
        expect(page.locator("tbody tr").nth(1).locator("td")).to_contain_text(
            ["exceeded", "66.6", "76.6", "100 %", MARKUP]
        )
        expect(page.locator("tbody tr").last).to_contain_text("44 °C")

        page.get_by_label("gone", exact=True).uncheck()
        page.get_by_label("calm", exact=True).check()
        page.get_by_label("Level").select_option("LAFmax")
        page.reload()
        expect(page.locator(".legend span")).to_have_text([MARKUP, "busy", "calm"])
        page.locator(".chart").press("End")
        expect(page.locator(".tip")).to_contain_text("76.6 busy 68.0 calm 51.2")

        keeper.take(health(time.time(), "gone"))
        page.clock.fast_forward(15_000)
        expect(page.locator("tbody th")).to_have_text([MARKUP, "busy", "calm", "gone"])
        expect(page.get_by_label("calm", exact=True)).to_be_checked()
    assert errors == []


def test_once_a_password_is_set_the_page_needs_it(keeper):
    client = fleet_app(keeper.fleet, lambda: "the broker: gone").test_client()
    assert "stations may only seem silent: the broker: gone" in client.get("/").text
    assert client.get("/data/levels?level=body").status_code == 400
    command = [*NOISEPOST, "password", keeper.fleet.path, "--name", "ann"]
    subprocess.run(command, input=b"correct horse\n", cwd=CHECKOUT, check=True)
    assert [client.get(route).status_code for route in ("/", "/data/levels")] == [401, 401]
    token = re.search(r'name="token" value="(\w+)"', client.get("/login").text)[1]
    client.post("/login", data={"name": "ann", "password": "correct horse", "token": token})
    assert "calm" in client.get("/").text


def test_a_retired_station_leaves_the_page_and_keeps_its_data(keeper):
    assert noisepost("collect", keeper.fleet.path, "--retire", "gone").status == 0
    assert "gone" not in fleet_app(keeper.fleet, lambda: None).test_client().get("/").text
    assert len(keeper.ids("health")) == 2
    assert noisepost("collect", keeper.fleet.path, "--retire", "gone").status == 2
