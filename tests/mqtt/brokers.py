"""A station's publisher on a real store, and a relay that gives mosquitto another broker's faults."""

import socket
import threading
import time
from contextlib import suppress
from queue import Empty, SimpleQueue

from daemon.mqtt.publisher import Publisher
from daemon.pipeline.messages import Messages
from daemon.storage import writing
from daemon.storage.journal import Journal
from tests.records import ZONE, site_of
from tests.system.rig import HOST, wait_for

CONNECT, PUBLISH = 1, 3
UNACCEPTABLE_VERSION = b"\x20\x02\x00\x01"  # MQTT 3.1.1, 3.2.2.3


def fill_outbox(journal, count, topic="interval/60", **fields):
    messages = Messages("test", ZONE, f"{topic} {time.monotonic()}")
    posted = [messages.build(topic.split("/")[0], t, t + 1, fields, topic) for t in range(count)]
    for message in posted:
        journal.write(writing.post, message)
    assert journal.commit()
    return [message.body["id"] for message in posted]


class Publishing:
    def __init__(self, folder):
        self.journal = Journal(folder, held=None)
        self.publisher = None
        self._inbox = SimpleQueue()

    def connect(self, port, mqtt="", host=HOST):
        settings = site_of(f"mqtt: {{host: {host}, port: {port}, {mqtt}}}").settings
        self.publisher = Publisher(settings, [], self.journal, self._inbox.put, time.time)
        return self

    def until(self, condition, what):
        def turn():
            with suppress(Empty):
                while True:
                    self._inbox.get(timeout=0.002)()
            self.publisher.send_outbox()
            return condition()

        return wait_for(turn, what, 90)

    def left(self):
        self.publisher.queue_removals()
        assert self.journal.commit()
        return self.journal.store.outbox_depth()

    def stop(self):
        if self.publisher:
            self.publisher.close()
        self.journal.close()


def speaks_version_5(packet):
    return packet[0] >> 4 == CONNECT and b"MQTT\x05" in packet[:12]


def old_broker(packet, reply):
    if speaks_version_5(packet):
        reply(UNACCEPTABLE_VERSION)
        raise ConnectionError
    return True


class Relay:
    """`passes` is given each packet from the client. It may drop it, answer it, or raise to hang up."""

    def __init__(self, port, passes):
        self.connections = 0
        self._broker_port, self._passes = port, passes
        self._listener = socket.create_server((HOST, 0))
        self.port = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def stop(self):
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                client = self._listener.accept()[0]
                self.connections += 1
                broker = socket.create_connection((HOST, self._broker_port))
                threading.Thread(target=self._upwards, args=(client, broker), daemon=True).start()
                threading.Thread(target=self._downwards, args=(client, broker), daemon=True).start()

    def _upwards(self, client, broker):
        with client, broker, client.makefile("rb") as stream:
            with suppress(OSError, IndexError):
                while True:
                    head = stream.read(2)
                    while head[-1] & 0x80:
                        head += bytes([stream.read(1)[0]])
                    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(head[1:]))
                    if self._passes(packet := head + stream.read(size), client.sendall):
                        broker.sendall(packet)
            for end in (client, broker):
                with suppress(OSError):
                    end.shutdown(socket.SHUT_RDWR)

    def _downwards(self, client, broker):
        with suppress(OSError):
            while data := broker.recv(4096):
                client.sendall(data)
        with suppress(OSError):
            client.shutdown(socket.SHUT_RDWR)
