import signal
from contextlib import closing

from daemon.station.control import ask
from daemon.storage.journal import Journal
from tests.mqtt.brokers import fill_outbox
from tests.system.rig import Broker, Daemon, Subscriber, VirtualMicrophone, wait_for, write_site


def test_refused_and_oversized_messages_stay_and_status_says_why(rig):
    data, acl = rig.folder / "data", rig.folder / "acl"
    data.mkdir()
    with closing(Journal(data)) as journal:
        fill_outbox(journal, 1, "event", note="x" * 9000)
        posted = fill_outbox(journal, 300, "event")
    acl.write_text("topic read #\n")
    broker = rig.own(
        Broker(rig.folder, f"allow_anonymous true\nmax_packet_size 8000\nacl_file {acl}")
    ).start()
    heard = rig.own(Subscriber(broker.port))
    daemon = rig.own(Daemon(write_site(rig.folder, broker.port), rig.own(VirtualMicrophone()))).start()
    wait_for(lambda: "Alert raised: the broker refuses" in daemon.log, "the alert")
    assert "not authorized" in " ".join(daemon.command("status").stdout.split())
    assert ask(data, "status")["health"]["outbox_depth"] > 301

    acl.write_text("topic readwrite #\n")
    broker.process.send_signal(signal.SIGHUP)
    wait_for(lambda: len(heard.messages("event")) >= 300, "the backlog", 90)
    assert [event["id"] for event in heard.messages("event")] == posted
    assert heard.wait_for_topic("noisepost/test/status") == "online"
    wait_for(lambda: ask(data, "status")["health"]["outbox_depth"] == 1, "the rest", 90)
    assert "max_packet_size of 8000" in ask(data, "status")["health"]["broker"]["problem"]
