"""How soon these alerts come is measured in benchmarks/response.py."""

import signal
import subprocess
import time

from daemon.common.localtime import instant
from daemon.storage.store import open_store
from tests.system.rig import Broker, Daemon, Subscriber, VirtualMicrophone, reads, sine, wait_for, write_site


def gap_causes(rig):
    assert rig.daemon.stop(signal.SIGTERM) == 0
    with open_store(rig.folder / "data") as store:
        return [cause for _, _, cause in store.gaps(0, 2**40)]


def test_a_microphone_that_is_missing_at_boot(rig):
    broker, microphone = rig.own(Broker(rig.folder)).start(), rig.own(VirtualMicrophone())
    heard = rig.own(Subscriber(broker.port))
    rig.own(Daemon(write_site(rig.folder, broker.port), microphone)).start()
    assert "not heard" in heard.wait("alert", metric="input", state="raised")["text"]
    heard.wait("health", lambda health: health["input"]["state"] == "missing")
    microphone.start().hum()
    heard.wait("second", reads(50))
    heard.wait("alert", metric="input", state="cleared")


def test_a_microphone_that_is_unplugged_and_comes_back(rig):
    rig.start("limits: [{name: own, metric: LAeq, window: 2 s, max: 60}]").heard.wait(
        "verdict", status="within"
    )
    rig.microphone.unplug()
    rig.alert("input", "raised")
    wait_for(lambda: rig.heard.messages("verdict")[-1]["reasons"] == ["coverage"], "an inconclusive verdict")
    rig.microphone.start().hum()
    rig.next_second(reads(50))
    rig.alert("input", "cleared")
    assert "input" in gap_causes(rig)


def test_a_stalled_reader_leaves_a_gap_and_its_splice_is_not_a_sound(rig):
    # A loud low tone is quiet in dBA, but a splice in it would be a loud click.
    rig.start("limits: [{name: own, metric: LAFmax, max: 70}]", hum=False)
    rig.microphone.play(sine(105, 150, 20))
    rig.next_second(lambda second: second["LZeq"] and second["LAFmax"] < 56)
    time.sleep(12)  # the tone's own onset must leave the rule's window and the event detector
    before = len(rig.heard.messages())
    capture = rig.daemon.capture_process()
    capture.suspend()
    time.sleep(1.53)
    capture.resume()
    rig.heard.wait("health", lambda health: health["gaps"]["count"])
    rig.next_second()
    capture.suspend()  # and this time for good
    wait_for(lambda: not capture.is_running(), "the station to end it")
    rig.next_second()
    assert {"overflow", "input"} <= set(gap_causes(rig))
    after = rig.heard.messages()[before:]
    assert max(body["LAFmax"] for body in after if body["type"] == "second") < 60
    assert not [body for body in after if body["type"] == "event"]
    assert not [body for body in after if (body.get("standard"), body.get("state")) == ("own", "raised")]


def test_a_stalled_daemon_does_not_blame_its_input_or_its_clock(rig):
    first = rig.start().next_second(reads(50))
    rig.daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(8)
    rig.daemon.process.send_signal(signal.SIGCONT)
    rig.heard.wait("second", lambda second: instant(second["start"]) > instant(first["start"]) + 11)
    assert not any("clock_repeated" in second["flags"] for second in rig.heard.messages("second"))
    assert not rig.heard.messages("alert", metric="input")
    assert "input" not in gap_causes(rig)


def test_all_zeros_are_a_fault_and_not_a_quiet_night(rig):
    rig.start(hum=False).alert("no_signal", "raised")
    assert {(second["LAeq"], "no_signal" in second["flags"]) for second in rig.heard.messages("second")} == {
        (None, True)
    }
    rig.microphone.play(sine(130, 30).clip(-1, 1))
    rig.alert("no_signal", "cleared")
    rig.heard.wait("second", lambda second: "overload" in second["flags"])


def test_a_change_of_mixer_gain_flags_the_results(rig):
    def set_gain(percent):
        command = ["amixer", "-q", "-D", "pulse", "set", "Capture", f"{percent}%"]
        subprocess.run(command, env=rig.microphone.environment, check=True)

    assert "gain_changed" not in rig.start().next_second(reads(50))["flags"]
    set_gain(50)
    assert "Capture Volume" in rig.alert("gain", "raised")["text"]
    assert "gain_changed" in rig.next_second()["flags"]
    set_gain(100)
    rig.alert("gain", "cleared")
