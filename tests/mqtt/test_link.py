from contextlib import ExitStack, closing

from daemon.mqtt.link import Link
from daemon.site.model import Mqtt
from tests.system.rig import HOST, Broker, Subscriber, wait_for


def test_the_link_outlives_an_exception_in_a_callback_and_a_restarted_broker(tmp_path):
    received, connections = [], []

    def receive(payload, retained):
        received.append(payload)
        raise RuntimeError("a bug")

    with ExitStack() as stack:
        broker = Broker(tmp_path).start()
        stack.callback(broker.stop)
        link = Link(
            Mqtt(host=HOST, port=broker.port), "a", {"in": receive}, connections.append, lambda: 1 / 0
        )
        stack.enter_context(closing(link))
        sender = Subscriber(broker.port)
        stack.callback(sender.stop)
        wait_for(
            lambda: sender.client.publish("in", "x") and len(received) > 2, "messages after the exception"
        )
        assert len(connections) == 1
        broker.stop()
        broker.start()
        wait_for(lambda: len(connections) == 2, "a new connection")
        assert connections[0] is not connections[1]
