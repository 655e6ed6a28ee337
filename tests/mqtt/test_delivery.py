"""A message leaves the outbox only when the broker has taken it, and no message blocks the rest."""

import time
from collections import deque

import pytest

from daemon.mqtt.holds import Holds
from daemon.pipeline.messages import Messages
from tests.mqtt.brokers import CONNECT, PUBLISH, Relay, fill_outbox, old_broker, speaks_version_5
from tests.records import ZONE, second
from tests.system.rig import Broker, Subscriber, wait_for


@pytest.fixture
def start(tmp_path, own, station):
    def start(settings="", passes=lambda packet, reply: True):
        broker = own(Broker(tmp_path, f"allow_anonymous true\n{settings}")).start()
        heard, relay = own(Subscriber(broker.port)), own(Relay(broker.port, passes))
        station.connect(relay.port)
        return heard, relay

    return start


@pytest.fixture
def short_deadline(monkeypatch):
    monkeypatch.setattr("daemon.mqtt.sender.DEADLINE_S", 2)


def ids(heard, kind=None):
    """In the order of their first arrival."""
    return list(dict.fromkeys(body["id"] for body in heard.messages(kind)))


def hangs_up_on_version_5(packet, reply):
    if speaks_version_5(packet):
        raise ConnectionError
    return True


@pytest.mark.parametrize(
    "broker",
    [old_broker, hangs_up_on_version_5, lambda packet, _: not speaks_version_5(packet)],
    ids=["refuses", "hangs up", "is silent"],
)
def test_a_broker_without_mqtt_5_gets_3_1_1(start, station, broker):
    posted = fill_outbox(station.journal, 50)
    heard, _ = start(passes=broker)
    station.until(lambda: not station.left() and ids(heard) == posted, "the backlog")
    assert not station.publisher.link.connection.is_version_5


def test_plain_rows_are_sent_and_a_spoilt_one_holds_nothing_up(start, station):
    posted, store = fill_outbox(station.journal, 4), station.journal.store
    (first, *_, text), (second, *_) = store.outbox(False, 0, 2)
    store.connection.execute("UPDATE outbox SET payload = ? WHERE number = ?", (text, first))
    store.connection.execute("UPDATE outbox SET payload = substr(payload, 1, 30) WHERE number = ?", (second,))
    heard, _ = start()
    station.until(lambda: station.left() == 1 and ids(heard) == [posted[0], *posted[2:]], "the sound ones")
    assert len(heard.payloads("noisepost/test/interval/60")) == 3


def test_one_lost_connection_does_not_give_up_mqtt_5(start, station):
    first = iter([True])

    def hangs_up_once(packet, reply):
        if next(first, False):
            raise ConnectionError
        return True

    start(passes=hangs_up_once)
    assert station.until(lambda: station.publisher.link.connection, "a connection").is_version_5


def test_a_slow_broker_does_not_lose_mqtt_5(start, station):
    start(passes=lambda packet, reply: not time.sleep(2 * (packet[0] >> 4 == CONNECT)))
    assert station.until(lambda: station.publisher.link.connection, "a connection").is_version_5


def test_a_refused_topic_keeps_its_messages_and_holds_up_no_other(start, station, tmp_path):
    (tmp_path / "acl").write_text("topic readwrite #\ntopic deny noisepost/test/event\n")
    fill_outbox(station.journal, 600, "event")
    intervals = fill_outbox(station.journal, 30)
    events_sent = []
    heard, _ = start(
        f"acl_file {tmp_path}/acl", lambda packet, _: not events_sent.append(b"/event" in packet)
    )
    station.until(lambda: ids(heard) == intervals and station.left() <= 600, "the other topic")
    assert station.left() == 600
    assert station.publisher.refusal == "the broker refuses messages on noisepost/test/event: not authorized"
    assert sum(events_sent) < 100  # a few are enough to ask with


@pytest.mark.parametrize(
    ("limit", "broker"),
    [
        ("max_packet_size 2000", lambda packet, reply: True),
        ("max_packet_size 2000", old_broker),  # which cannot tell its limit, and just hangs up
        ("message_size_limit 2000", lambda packet, reply: True),
    ],
    ids=["MQTT 5", "MQTT 3.1.1", "an untold limit"],
)
def test_a_message_that_is_too_large_is_set_aside_and_the_rest_go(start, station, limit, broker):
    posted = fill_outbox(station.journal, 5)
    fill_outbox(station.journal, 1, note="x" * 3000)
    posted += fill_outbox(station.journal, 50)
    heard, _ = start(limit, broker)
    station.until(lambda: ids(heard) == posted and station.left() <= 1, "the rest")
    assert station.left() == 1
    assert "noisepost/test/interval/60" in station.publisher.refusal


def test_seconds_and_retained_messages_that_end_the_connection_are_held_back_too(start, station):
    messages = Messages("test", ZONE)
    posted = fill_outbox(station.journal, 30)
    heard, _ = start("max_packet_size 500", old_broker)
    station.publisher.publish(messages.build("health", 0, 0, {"note": "x" * 600}))

    def found_out():
        station.publisher.publish(messages.second(second(0, 50)))
        return all(
            f"noisepost/test/{topic}" in (station.publisher.refusal or "") for topic in ("second", "health")
        )

    station.until(found_out, "both causes")
    station.until(lambda: ids(heard) == posted and not station.left(), "the backlog")


def test_what_a_throttling_broker_drops_is_sent_again_more_slowly(start, station, short_deadline):
    latest, dropped = deque(), []

    def hundred_a_second(packet, reply):
        while latest and latest[0] < time.monotonic() - 1:
            latest.popleft()
        if packet[0] >> 4 == PUBLISH and len(latest) >= 100:
            return dropped.append(packet)
        return not latest.append(time.monotonic())

    posted = fill_outbox(station.journal, 400)
    heard, _ = start(passes=hundred_a_second)
    station.until(lambda: not station.left(), "an empty outbox")
    wait_for(lambda: sorted(ids(heard)) == sorted(posted), "every message")
    assert 0 < len(dropped) <= 40


def test_a_message_that_is_never_acknowledged_blocks_no_other(start, station, short_deadline):
    fill_outbox(station.journal, 1, "alert", text="swallowed")
    posted = fill_outbox(station.journal, 30)
    heard, _ = start(passes=lambda packet, reply: b"swallowed" not in packet)
    station.until(lambda: station.publisher.refusal, "the cause")
    assert "never acknowledges" in station.publisher.refusal
    posted += fill_outbox(station.journal, 2, "alert")
    station.until(lambda: ids(heard) == posted and station.left() <= 1, "the rest")
    assert station.left() == 1


def test_no_more_are_in_flight_than_the_broker_allows(start, station):
    fill_outbox(station.journal, 30)
    sent = []
    start("max_inflight_messages 3", lambda packet, reply: packet[0] >> 4 != PUBLISH or sent.append(packet))
    station.until(lambda: len(sent) >= 3 and not station.publisher.outbox.paused, "a full window")
    assert len(station.publisher.outbox.sender.flying) == 3


def test_a_run_of_bad_messages_cannot_shut_their_topic_for_good():
    holds, waiting, tries = Holds(), list(range(40)), 0
    for now in range(0, 2 * 86400, 10):
        holds.lift(now)
        for number in list(waiting):
            if not holds.keep_back("t", key := ("t", number)):
                tries += 1
                if number < 20:
                    holds.refused("t", key, "payload format invalid", now)
                else:
                    holds.taken("t", key)
                    waiting.remove(number)
    assert waiting == list(range(20))
    assert tries < 200
