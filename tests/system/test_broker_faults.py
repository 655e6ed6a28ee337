import signal
import subprocess
import time

from daemon.pipeline.messages import Messages
from daemon.station.control import ask
from daemon.storage import writing
from daemon.storage.journal import Journal
from tests.records import ZONE
from tests.system.kills import kill_at_random
from tests.system.rig import REMEMBERING, Broker, Daemon, Subscriber, VirtualMicrophone, wait_for, write_site


def test_a_weeks_backlog_is_sent_in_order_with_alerts_first(rig):
    (rig.folder / "data").mkdir()
    journal, messages, now = Journal(rig.folder / "data", held=None), Messages("test", ZONE), int(time.time())
    week = [messages.build("interval", t, t + 60, {}, "interval/60") for t in range(now - 7 * 86400, now, 60)]
    for message in week:
        journal.write(writing.post, message)
    assert journal.commit()
    journal.close()

    broker, microphone = (
        rig.own(Broker(rig.folder, REMEMBERING.format(rig.folder))).start(),
        rig.own(VirtualMicrophone()).start(),
    )
    heard = rig.own(Subscriber(broker.port, client_id="dashboard"))
    broker.stop(signal.SIGTERM)
    microphone.hum()
    site = write_site(
        rig.folder, broker.port, "intervals: []\nlimits: [{name: hum, metric: LAFmax, max: 40}]"
    )
    daemon = rig.own(Daemon(site, microphone)).start()
    wait_for(lambda: "Alert raised: hum" in daemon.log, "an alert with no broker")
    broker.start()
    wait_for(lambda: len(heard.payloads("noisepost/test/interval/60")) >= len(week), "the backlog", 120)
    arrived = [body for body in heard.messages() if body["type"] in ("alert", "interval")]
    assert arrived[0]["type"] == "alert"
    assert [body for body in arrived if body["type"] == "interval"] == [message.body for message in week]
    wait_for(lambda: ask(rig.folder / "data", "status")["health"]["outbox_depth"] == 0, "an empty outbox")


def test_kills_at_random_moments_lose_nothing(tmp_path):
    result = kill_at_random(tmp_path, kills=8, seed=1)
    assert result["stored"] >= 3
    assert result["daemon_kills"] * result["broker_kills"] > 0
    faults = ("never_arrived", "changed", "never_stored", "stored_twice", "alerts_out_of_turn", "damaged")
    assert {fault: result[fault] for fault in faults} == dict.fromkeys(faults, 0)
    assert result["most_seconds_lost"] < 10


def make_certificate(folder, name):
    subject = "-subj", "/CN=127.0.0.1", "-addext", "subjectAltName=IP:127.0.0.1"
    files = "-keyout", folder / f"{name}.key", "-out", folder / f"{name}.pem"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", *subject, *files]
    subprocess.run(command, check=True, capture_output=True)


def test_a_wrong_certificate_or_password_is_said_once_and_measuring_goes_on(rig):
    folder = rig.folder
    make_certificate(folder, "broker")
    make_certificate(folder, "stranger")
    subprocess.run(["mosquitto_passwd", "-b", "-c", folder / "users", "post", "right horse"], check=True)
    settings = f"certfile {folder}/broker.pem\nkeyfile {folder}/broker.key\npassword_file {folder}/users"
    broker, microphone = rig.own(Broker(folder, settings)).start(), rig.own(VirtualMicrophone()).start()
    microphone.hum()
    (folder / "password").write_text("wrong battery\n")
    (folder / "ca.pem").write_bytes((folder / "stranger.pem").read_bytes())
    site = write_site(
        folder, broker.port, mqtt="username: post, password_file: password, tls: {ca_file: ca.pem}"
    )
    daemon = rig.own(Daemon(site, microphone)).start()
    wait_for(lambda: "certificate was not accepted" in daemon.log, "the complaint")
    (folder / "ca.pem").write_bytes((folder / "broker.pem").read_bytes())
    wait_for(lambda: "not authorized" in daemon.log, "the refusal")
    wait_for(lambda: (ask(folder / "data", "snapshot") or {}).get("second"), "measuring without a broker")

    def log_in(client):
        client.tls_set(str(folder / "ca.pem"))
        client.username_pw_set("post", "right horse")

    heard = rig.own(Subscriber(broker.port, prepare=log_in))
    (folder / "password").write_bytes("right horse\r\n".encode("utf-16"))
    heard.wait("second")
    assert daemon.log.count("not authorized") == daemon.log.count("certificate was not accepted") == 1
    assert "battery" not in daemon.log
    assert "horse" not in daemon.log
