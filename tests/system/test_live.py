"""Sound into real PortAudio, messages out of a real broker."""

import json
import select
import signal
import socket
import subprocess

import numpy as np
from pytest import approx

from tests.message_schemas import assert_valid
from tests.system.rig import (
    NOISEPOST,
    Broker,
    Daemon,
    Subscriber,
    VirtualMicrophone,
    reads,
    sine,
    wait_for,
    write_site,
)

LOUD = "limits: [{name: loud, metric: LAFmax, window: 2 s, max: 80}]\nalerts: {hold_off: 1 s}\n"


def test_sound_comes_out_as_levels_and_an_alert(rig):
    heard = rig.start(LOUD + "intervals: [5 s]\nevents: {clips: yes, clip_after: 1 s}").heard
    heard.wait("interval", reads(50), coverage=1)
    rig.microphone.play(sine(94, 4, 125))
    tone = heard.wait("second", reads(94 - 16.2))  # IEC 61672-1: A is -16.1 dB at 125.9 Hz, so -16.2 at 125
    assert (tone["LZeq"], tone["octave"]["125"], tone["third_octave"]["125"]) == approx((94,) * 3, abs=0.3)
    rig.microphone.play(sine(94, 2))
    assert rig.alert("LAFmax", "raised")["limit"] == 80
    rig.alert("LAFmax", "cleared")
    event = heard.wait("event", lambda event: event["LAFmax"] > 93)
    wait_for((rig.folder / "data" / "clips" / f"{event['id']}.flac").exists, "the clip")

    status = rig.daemon.command("status").stdout
    assert "ok: pulse, 48000 Hz" in status
    assert "connected" in status
    second_start = rig.daemon.command("run")
    assert (second_start.returncode, "already running" in second_start.stderr) == (1, True)

    capture = rig.daemon.capture_process()
    assert rig.daemon.stop(signal.SIGTERM) == 0
    assert not capture.is_running()
    retained = rig.retained()
    assert retained["noisepost/test/status"] == "offline"
    assert set(retained) == {
        f"noisepost/test/{topic}" for topic in ("status", "health", "verdict/loud/LAFmax")
    }
    assert [alert["state"] for alert in heard.messages("alert")] == ["raised", "cleared"]
    assert all(interval["start"][18] in "05" for interval in heard.messages("interval"))
    for body in heard.messages():
        assert_valid(body)


def test_one_channel_of_two_is_read_without_its_dc(rig):
    broker, microphone = rig.own(Broker(rig.folder)).start(), rig.own(VirtualMicrophone(channels=2)).start()
    heard = rig.own(Subscriber(broker.port))
    microphone.play(np.column_stack([0 * sine(0, 60), 0.2 + sine(60, 60)]))
    site = write_site(rig.folder, broker.port, "input: {device: pulse, channel: 2}")
    daemon = rig.own(Daemon(site, microphone)).start()
    second = heard.wait("second", reads(60))
    assert (second["LZeq"], second["LZpeak"]) == approx((60, 63), abs=0.2)
    listed = subprocess.run(
        [*NOISEPOST, "devices"], env=microphone.environment, capture_output=True, text=True
    )
    assert any(line.startswith("pulse") and "48000" in line for line in listed.stdout.splitlines())
    capture = daemon.capture_process()
    daemon.stop()
    assert heard.wait_for_topic("noisepost/test/status", 2) == "offline"  # the last will
    wait_for(lambda: not capture.is_running() or capture.status() == "zombie", "the orphan to leave")


def test_a_reload_takes_a_good_edit_and_survives_a_bad_one(rig):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := f"\0noisepost-test-{id(rig)}")
        systemd.settimeout(30)
        rig.start(LOUD, mqtt="home_assistant: yes", daemon={"NOTIFY_SOCKET": "@" + address[1:]})
        assert [systemd.recv(100) for _ in range(2)] == [b"READY=1", b"WATCHDOG=1"]
        rig.heard.wait("verdict", standard="loud")
        good = rig.site.read_text()
        rig.site.write_text(good.replace("metric:", "metrik:"))
        while select.select([systemd], [], [], 0)[0]:
            systemd.recv(100)
        rig.daemon.process.send_signal(signal.SIGHUP)
        wait_for(lambda: systemd.recv(100).startswith(b"RELOADING=1\nMONOTONIC_USEC="), "the notice")
    assert "line 6" in rig.alert("site_file", "raised")["text"]
    rig.next_second(reads(50))

    topic = "homeassistant/device/noisepost_test/config"
    assert "exceeded_loud" in json.loads(rig.heard.wait_for_topic(topic))["components"]
    rig.heard.client.publish("homeassistant/status", "online")
    rig.heard.wait_for_topic(topic, 2)

    rig.site.write_text(good.replace("name: loud", "name: hum").replace("max: 80", "max: 40"))
    rig.daemon.process.send_signal(signal.SIGHUP)
    rig.alert("site_file", "cleared")
    assert rig.alert("LAFmax", "raised")["standard"] == "hum"
    removal = json.loads(rig.heard.wait_for_topic(topic, 3))
    assert removal["components"]["exceeded_loud"] == {"platform": "binary_sensor"}
    rig.heard.wait("health", lambda health: [alert["standard"] for alert in health["alerts"]] == ["hum"])
    retained = rig.retained()
    assert "exceeded_loud" not in retained[topic]
    assert [name for name in retained if "verdict" in name] == ["noisepost/test/verdict/hum/LAFmax"]


def test_weather_from_the_broker_leaves_out_wind(rig):
    weather = "weather: {topic: roof/#, wind: {key: wind, unit: m/s}, rain: {key: rain}, stale_after: 8 s}\n"
    rig.start(weather + "limits: [{name: own, metric: LAeq, window: 2 s, max: 40, weather: {wind: 10 mph}}]")
    assert "weather_unchecked" in rig.heard.wait("verdict", status="exceeded")["caveats"]
    rig.heard.client.publish("roof/loop", "not JSON")
    rig.heard.client.publish("roof/loop", '{"wind": 5, "rain": 0}')
    assert rig.heard.wait("verdict", lambda verdict: "wind" in verdict["reasons"])["status"] == "inconclusive"
    assert "no weather from roof/#" in rig.alert("weather", "raised")["text"]
    rig.heard.wait("health", lambda health: "weather" in [alert["metric"] for alert in health["alerts"]])


def test_a_review_while_the_station_runs_is_published(rig):
    rig.start("limits: [{name: own, metric: LAeq, window: 10 min, max: 60}]\nintervals: [5 s]")
    first = rig.heard.wait("interval", coverage=1)
    rig.microphone.play(sine(100, 1))
    event = rig.heard.wait("event", lambda event: event["LAFmax"] > 99)
    rig.alert("LAeq", "raised")
    assert rig.daemon.command("label", event["id"], "blast").returncode == 0
    assert rig.heard.wait("event", revises=event["id"])["source"] == "blast"
    until = rig.next_second()["end"]
    assert (
        rig.daemon.command("exclude", "--from", first["start"], "--to", until, "--reason", "test").returncode
        == 0
    )
    assert "excluded" in rig.alert("LAeq", "cleared")["reasons"]
    assert rig.heard.wait("interval", revises=first["id"])["LAeq"] is None
    rig.heard.wait("verdict", revised=True, status="inconclusive")
    rig.next_second(reads(50))
