"""The real collector, broker and database, and the death of each."""

import shutil
import signal
import subprocess
import time

import pytest

from daemon.common.resources import CONFIG
from tests.fleet.rig import Collecting, Sending, alert, health, interval, parcel, write_fleet
from tests.notices.servers import Webhook
from tests.system.rig import REMEMBERING, Broker, Subscriber, wait_for

ALL, PART = "takes all of", "takes part of"


@pytest.fixture
def broker(tmp_path, running):
    return running(Broker(tmp_path, REMEMBERING.format(tmp_path) + "autosave_interval 1").start())


def minutes(count):
    return [interval(1_790_000_000 + 60 * n, station=f"post-{n % 7}") for n in range(count)]


def test_kills_of_the_collector_lose_and_double_nothing(address, broker, running, tmp_path):
    collector = running(Collecting(write_fleet(tmp_path, broker.port, address)).start()).says(ALL)
    station, ids = running(Sending(broker.port)), []
    for _ in range(2):
        ids += station.send(*minutes(400))
        collector.stop()
        ids += station.send(*minutes(100))
        collector.start().says(ALL)
    collector.wait_for_ids(ids)
    assert collector.stop(signal.SIGTERM) == 0


def test_nothing_is_acknowledged_while_the_database_is_dead(cluster, running, tmp_path):
    broker = running(Broker(tmp_path).start())
    collector = running(Collecting(write_fleet(tmp_path, broker.port, cluster.new_database())).start())
    collector.says(ALL)
    station = running(Sending(broker.port))
    try:
        ids = station.send(*minutes(300))
        cluster.kill()
        ids += station.send(*minutes(700))
        collector.says("messages wait at the broker")
        cluster.start()
        collector.wait_for_ids(ids)

        cluster.kill()
        ids += station.send(*minutes(100))
        collector.says("messages wait at the broker", 2).stop()
        collector.start().says("messages wait at the broker")
    finally:
        cluster.start()
    collector.wait_for_ids(ids)


def test_a_killed_broker_keeps_what_it_had_saved(broker, running, tmp_path):
    collector = running(Collecting(write_fleet(tmp_path, broker.port)).start()).says(ALL)
    collector.process.send_signal(signal.SIGSTOP)
    ids = running(Sending(broker.port)).send(*minutes(200))
    saved = tmp_path / "mosquitto.db"
    wait_for(lambda: saved.exists() and ids[-1].encode() in saved.read_bytes(), "the broker to save")
    broker.stop()
    ids += running(Sending(broker.start().port)).send(*minutes(50))  # before the collector is back
    collector.process.send_signal(signal.SIGCONT)
    collector.wait_for_ids(ids)

    broker.stop()
    saved.unlink()
    broker.start()
    collector.says(ALL, 3)
    collector.wait_for_ids(ids + running(Sending(broker.port)).send(*minutes(10)))


def test_collectors_share_the_load_and_one_takes_over_from_the_dead(cluster, broker, running, tmp_path):
    path = write_fleet(tmp_path, broker.port, cluster.new_database())
    first, second = (running(Collecting(path).start()) for _ in range(2))
    first.says(PART), second.says(PART)
    station = running(Sending(broker.port))
    second.process.send_signal(signal.SIGSTOP)
    ids = station.send(*minutes(200))
    wait_for(lambda: first.query("SELECT count(*) FROM intervals") == [(100,)], "half of the messages")

    alone = first.log.count(ALL)
    second.stop()
    ids += station.send(*minutes(200))
    first.wait_for_ids(ids)
    first.says(ALL, alone + 1)
    assert len(first.query("SELECT * FROM collectors")) == 1
    first.wait_for_ids(ids + station.send(*minutes(20)))


def test_bad_messages_stop_nothing_and_silence_is_told(broker, running, tmp_path):
    hook = running(Webhook())
    path = write_fleet(tmp_path, broker.port, more=f"silent_after: 2 s\nnotify: {hook.url}\n")
    collector = running(Collecting(path).start()).says(ALL)
    station, good = running(Sending(broker.port)), interval(time.time() - 60)
    station.send(
        ("north/event", b"{"), ("north/day", b" " * 2_000_000), ("south/interval/60", parcel(good)[1])
    )
    collector.wait_for_ids(station.send(good))
    assert collector.query("SELECT * FROM set_aside_counts ORDER BY 1") == [("north", 2), ("south", 1)]

    wait_for(lambda: hook.received, "a notice")
    assert hook.titles == ["north: station fault (silent)"]
    raised = alert(time.time())
    station.send(raised, raised, health(time.time()))
    told = ("north: night LAeq is exceeded", "north: station fault (silent) is over")

    def times_told():
        texts = [each["message"] if "more)" in each["title"] else each["title"] for each in hook.received]
        return ["\n".join(texts).count(title) for title in told]

    wait_for(lambda: all(times_told()), "two more notices")
    assert times_told() == [1, 1]

    second = running(Collecting(path).start())
    assert second.process.wait(60) == 1
    assert "has a collector already" in second.log


def test_under_the_shipped_broker_settings_a_station_writes_only_its_own_topics(running, tmp_path):
    shutil.copy(CONFIG / "mosquitto/noisepost.acl", tmp_path)
    passwords = tmp_path / "noisepost.passwords"
    passwords.touch()
    for user in ("north", "south", "collector"):
        subprocess.run(["mosquitto_passwd", "-b", passwords, user, f"{user}'s password"], check=True)
    (tmp_path / "password").write_text("collector's password")
    shipped = (CONFIG / "mosquitto/noisepost.conf").read_text().replace("\nlistener 1883\n", "\n")
    settings = f"{shipped.replace('/etc/mosquitto', str(tmp_path))}persistence_location {tmp_path}/"
    broker = running(Broker(tmp_path, settings).start())
    path = write_fleet(tmp_path, broker.port, mqtt="username: collector, password_file: password")
    collector = running(Collecting(path).start()).says(ALL)
    south = running(
        Subscriber(broker.port, "#", lambda client: client.username_pw_set("south", "south's password"))
    )

    north = running(Sending(broker.port, "north"))
    north.send(interval(0, station="south"), ("south/status", b"offline"))
    ids = north.send(interval(0, station="north"))
    assert north.answers == ["Not authorized", "Not authorized", "Success"]
    collector.wait_for_ids(ids)
    assert south.received == []

    (tmp_path / "anonymous").mkdir()
    running(Collecting(write_fleet(tmp_path / "anonymous", broker.port)).start()).says("not authorized")
