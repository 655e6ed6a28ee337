"""The page in real Chromium."""

import re
import signal
import time
from contextlib import ExitStack

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from tests.array_scenes import Scene, section
from tests.array_stations import located
from tests.commands import noisepost
from tests.records import at, second, steady
from tests.system import rig
from tests.web.boxes import box_of
from tests.web.stations import Client, record, set_password, write_site

MARKUP = "<img src=x onerror=alert(1)>"
NOON = at("12:00")


def bang(start, level_db):
    return [
        *steady(start, 60, 40),
        second(start + 60, [40, level_db, 70, *[40] * 7]),
        *steady(start + 61, 9, 40),
    ]


def test_a_live_station_and_each_way_in_which_it_goes_stale(tmp_path, visit):
    site = write_site(tmp_path, "input: {device: pulse}\nlimits: [{name: loud, metric: LAFmax, max: 60}]")
    page, server = visit(site)
    state, notice = page.locator("#state"), page.locator("#notice")
    expect(notice).to_contain_text("nothing has been stored yet")
    with ExitStack() as stack:
        microphone = rig.VirtualMicrophone()
        stack.callback(microphone.stop)
        microphone.start().hum(70)
        daemon = rig.Daemon(site.path, microphone).start()
        stack.callback(daemon.stop)
        expect(state).to_have_text("Live")
        expect(page.locator("#laeq")).to_have_text("70.0")
        expect(notice).to_be_hidden()
        expect(page.locator("#words")).to_contain_text(
            "70 dB, which is loud, like a busy road. At the latest check, 1 limit is exceeded."
        )
        expect(page.locator(".verdict > summary")).to_contain_text("limit 60▲Exceeded")
        expect(page.locator("#alerts")).to_contain_text("over the limit of 60 dB")
        expect(page.locator("#health")).to_contain_text("48 kHz")
        live_colour = page.locator("#laeq").evaluate("node => getComputedStyle(node).color")

        set_password(site)
        client = Client(server.url)
        client.log_in()
        span = {"from": f"@{time.time() - 3600:.0f}", "to": f"@{time.time() + 3600:.0f}"}
        assert client.post("/data/exclude", reason="a test", **span).status == 200
        expect(page.locator("#flags")).to_contain_text("set this time aside")  # the station took it up

        microphone.unplug()
        expect(state).to_have_text("No microphone")
        expect(page.locator("#level-title")).to_have_text("Last reading")
        expect(page.locator("#laeq")).not_to_have_css("color", live_colour)

        assert daemon.stop(signal.SIGTERM) == 0
    expect(state).to_have_text("Stopped")
    assert noisepost("verify", site.path).status == 0
    expect(page.locator("#verdicts")).to_contain_text("worst in the last 24 h stored")
    server.close()
    expect(state).to_have_text("No connection")


def test_what_is_open_or_playing_survives_new_data(tmp_path, visit):
    site = write_site(tmp_path, "standards: [oregon-impulse]")
    (event,) = [body for body in record(site, bang(NOON, 105)) if body["type"] == "event"]
    (tmp_path / "data/clips").mkdir()
    soundfile.write(tmp_path / f"data/clips/{event['id']}.flac", rig.sine(60, 60), rig.RATE, "PCM_24")
    page, _ = visit(site)
    page.click(".verdict > summary")
    page.click("button.play")
    audio = page.locator("audio")
    expect(audio).to_have_js_property("duration", 60)
    audio.evaluate("audio => { audio.loop = true; audio.currentTime = 20 }")
    expect(audio).to_have_js_property("seeking", False)

    record(site, *(bang(NOON + 70 * count, 110) for count in range(1, 12)))
    expect(page.locator("#events li")).to_have_count(11)  # the newest ten, and the one that is playing
    expect(page.locator(".verdict .value")).to_have_text("110.0 dB")
    expect(page.locator(".working")).to_be_visible()
    expect(page.locator(".working")).to_contain_text("OAR 340-035-0035(1)(d)(B)")
    assert audio.evaluate("audio => !audio.paused && audio.played.end(audio.played.length - 1) > 20")


def test_an_old_analysis_on_a_phone_with_many_rules_and_odd_names(tmp_path, visit):
    site = write_site(
        tmp_path,
        "standards: [rail-coupling, oregon-octave-bands, oregon-tones, oregon-new-source, hud-ldn]\n"
        f"limits: [{{name: {'w' * 64}, metric: LAFmax, max: 60, citation: '{MARKUP}'}}]",
        station=f"name: '{MARKUP}', location: {'x' * 90}",
    )
    soundfile.write(tmp_path / "a.wav", np.append(rig.sine(50, 6), rig.sine(70, 6)), rig.RATE, "FLOAT")
    stored = noisepost(
        "analyze", tmp_path / "a.wav", "--config", site.path, "--store", "--start", "2025-06-10 12:00"
    )
    assert stored.status == 0, stored.err
    page, _ = visit(site, width=320, color_scheme="dark")
    expect(page.locator("#state")).to_have_text("Not live")
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator("#level-time")).to_contain_text("2025-06-10 12:00:12")
    expect(page.locator("#laeq")).to_have_text("70.0")
    expect(page.locator(".group > summary").first).to_contain_text("w" * 64)
    expect(page.locator(".group[open]")).to_have_count(1)
    expect(page.locator("#limit figcaption")).to_contain_text("The highest LAFmax")
    for drawn in ("#spectrum path.bar", "#levels path.line", "#limit path.over"):
        assert box_of(page.locator(drawn))["width"] > 50
    page.click("button[value=day]")
    expect(page.locator("#history-title")).to_contain_text("24 hours")
    page.evaluate("document.querySelectorAll('details').forEach((each) => (each.open = true))")
    expect(page.locator(".working").first).to_contain_text(MARKUP)
    assert page.locator("img").count() == 1
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_the_rose_points_at_the_sound_and_lists_the_sectors(tmp_path, visit):
    scene = Scene(seconds=20)
    site = write_site(tmp_path, section())
    record(site, located(scene, scene.source(scene.noise(), 60, 270) + scene.diffuse(40)))
    page, _ = visit(site, width=360)
    expect(page.locator("#direction dl")).to_contain_text(re.compile(r"yard, 240° to 300°(59\.\d|60\.0) dB"))
    petal, rose = (box_of(page.locator(f"#direction {part}")) for part in (".petal", "svg"))
    assert petal["x"] + petal["width"] == pytest.approx(rose["x"] + rose["width"] / 2, abs=2)
    assert petal["width"] > 3 * petal["height"]
