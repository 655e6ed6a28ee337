"""Kills the daemon and the broker at random moments, then compares what arrived with what was stored."""

import itertools
import random
import signal
import time
from collections import Counter
from contextlib import ExitStack

import numpy as np

from daemon.common.localtime import instant
from daemon.station.control import ask
from daemon.storage.store import open_store
from tests.system.rig import (
    REMEMBERING,
    Broker,
    Daemon,
    Subscriber,
    VirtualMicrophone,
    sine,
    wait_for,
    write_site,
)

SITE = """
intervals: [3 s, 20 s]
alerts: {hold_off: 1 s}
limits: [{name: loud, metric: LAFmax, window: 1 s, max: 80}]
"""
KINDS = ("interval", "day", "event", "alert")


def kill_at_random(folder, kills, seed):
    chance, victims = random.Random(seed), Counter()
    sound = np.tile(np.concatenate([sine(50, 4.5), sine(90, 0.5)]), 24)
    # What a killed broker had acknowledged and not yet saved would be its loss, not the station's.
    settings = REMEMBERING.format(folder) + "autosave_on_changes true\nautosave_interval 1"
    with ExitStack() as stack:
        broker, microphone = Broker(folder, settings).start(), VirtualMicrophone().start()
        heard = Subscriber(broker.port, client_id="dashboard")
        daemon = Daemon(write_site(folder, broker.port, SITE), microphone).start()
        for part in (broker, microphone, heard, daemon):
            stack.callback(part.stop)
        player = microphone.play(sound)
        heard.wait("interval")
        for _ in range(kills):
            time.sleep(chance.uniform(0.1, 10))
            player = player if player.poll() is None else microphone.play(sound)
            victim = chance.choice([daemon, broker])
            assert victim.process.poll() is None, daemon.log
            victims[victim] += 1
            victim.stop(signal.SIGKILL)
            time.sleep(chance.uniform(0, 3))
            victim.start()

        def drained():
            health = (ask(folder / "data", "status") or {}).get("health")
            return health and health["broker"]["connected"] and not health["outbox_depth"]

        last_kill = time.time()
        heard.wait("interval", lambda interval: instant(interval["start"]) > last_kill + 6, timeout_s=90)
        wait_for(drained, "the outbox to empty", 90)
        assert daemon.stop(signal.SIGTERM) == 0
        wait_for(heard.subscribed.is_set, "the subscriber")
        heard.client.publish("end", "of everything", qos=1)
        heard.wait_for_topic("end")
    return {"daemon_kills": victims[daemon], "broker_kills": victims[broker]} | _compare(
        folder / "data", heard
    )


def _compare(directory, heard):
    with open_store(directory) as store:
        stored = [body for kind in KINDS for body in store.messages(kind, 0, 2**40)]
        seconds = {record.start for record in store.records(0, 2**40)}
        soundness = store.connection.execute("PRAGMA integrity_check").fetchall()
    by_id = {body["id"]: body for body in stored}
    arrived = [body for body in heard.messages() if body["type"] in KINDS]
    ids = {body["id"] for body in arrived}
    periods = Counter(
        (body["type"], body["start"], body["end"]) for body in stored if body["type"] != "alert"
    )
    alerts = [body["state"] for body in stored if body["type"] == "alert" and body["standard"] == "loud"]
    published = [instant(second["start"]) in seconds for second in heard.messages("second")]
    return {
        "stored": len(stored),
        "never_arrived": len(by_id.keys() - ids),
        "arrived_again": len(arrived) - len(ids),
        "changed": sum(by_id.get(body["id"], body) != body for body in arrived),
        "never_stored": len(ids - by_id.keys()),
        "stored_twice": sum(count > 1 for count in periods.values()),
        "alerts_out_of_turn": sum(state == following for state, following in itertools.pairwise(alerts)),
        "most_seconds_lost": max(
            (len(list(run)) for kept, run in itertools.groupby(published) if not kept), default=0
        ),
        "damaged": int(soundness != [("ok",)]),
    }
