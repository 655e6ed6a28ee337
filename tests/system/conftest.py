from contextlib import ExitStack

import pytest

from tests.system.rig import Broker, Daemon, Subscriber, VirtualMicrophone, write_site


class Rig:
    """Starts the real parts, and ends every one of them after the test."""

    def __init__(self, folder, stack):
        self.folder = folder
        self._stack = stack

    def own(self, part):
        self._stack.callback(part.stop)
        return part

    def start(self, more="", *, hum=True, daemon=None, **site):
        self.broker = self.own(Broker(self.folder)).start()
        self.microphone = self.own(VirtualMicrophone()).start()
        self.heard = self.own(Subscriber(self.broker.port))
        if hum:
            self.microphone.hum()
        self.site = write_site(self.folder, self.broker.port, more, **site)
        self.daemon = self.own(Daemon(self.site, self.microphone, **daemon or {})).start()
        return self

    def alert(self, metric, state):
        return self.heard.wait("alert", metric=metric, state=state)

    def next_second(self, check=lambda second: True):
        """The first that comes from now on."""
        old = {second["id"] for second in self.heard.messages("second")}
        return self.heard.wait("second", lambda second: second["id"] not in old and check(second))

    def retained(self):
        """What a dashboard finds when it connects."""
        late = self.own(Subscriber(self.broker.port))
        late.client.publish("end", "of the retained messages", qos=1)
        late.wait_for_topic("end")
        return {topic: payload for topic, payload, retained, _ in late.received if retained}


@pytest.fixture
def rig(tmp_path):
    with ExitStack() as stack:
        yield Rig(tmp_path, stack)
    for log in tmp_path.glob("*.log"):
        print(log.read_text())
        assert "Traceback" not in log.read_text()
