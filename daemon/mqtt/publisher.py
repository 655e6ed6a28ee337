"""Everything that the station says to its broker, and the weather that it hears there."""

from collections.abc import Callable, Sequence
from functools import partial

from paho.mqtt.client import Client

from daemon.common.json_text import to_json
from daemon.compliance.rule import Rule
from daemon.mqtt import home_assistant
from daemon.mqtt.link import Link, Receiver
from daemon.mqtt.outbox import Outbox
from daemon.mqtt.weather import WeatherFeed
from daemon.pipeline.messages import Message
from daemon.site.model import Settings
from daemon.storage.journal import Journal

Post = Callable[[Callable[[], object]], None]  # has the main loop do something


class Publisher:
    """Its methods are for the main loop alone."""

    def __init__(
        self,
        settings: Settings,
        rules: Sequence[Rule],
        journal: Journal,
        post: Post,
        clock: Callable[[], float],
    ) -> None:
        assert settings.mqtt is not None
        self.weather = WeatherFeed(settings.weather, clock) if settings.weather else None
        self._settings = settings
        self._rules = rules
        self._home_assistant = settings.mqtt.home_assistant
        self._journal = journal
        self._post = post
        self._outbox: Outbox | None = None
        self._retained: dict[str, Message] = {}
        self._birth_heard = False
        subscriptions: dict[str, Receiver] = {}
        if settings.weather and self.weather:
            subscriptions[settings.weather.topic] = self.weather.receive
        if self._home_assistant:
            subscriptions[f"{self._home_assistant.prefix}/status"] = self._hear_birth
        self.link = Link(
            settings.mqtt,
            settings.station.id,
            subscriptions,
            on_connected=lambda client: post(partial(self._connected, client)),
            on_acknowledged=lambda client, packet_id: post(partial(self._acknowledged, client, packet_id)),
        )

    @property
    def outbox(self) -> Outbox | None:
        """While connected."""
        return self._outbox if self._outbox and self._outbox.client is self.link.client else None

    @property
    def delivered(self) -> int:
        return self._outbox.delivered if self._outbox else 0

    def fits(self, settings: Settings) -> bool:
        """Whether it can go on under these settings without a new connection."""
        before = self._settings
        return (before.mqtt, before.weather, before.station.id) == (
            settings.mqtt,
            settings.weather,
            settings.station.id,
        )

    def follow(self, settings: Settings, rules: Sequence[Rule]) -> None:
        self._settings, self._rules = settings, rules
        self._retained = {topic: self._retained[topic] for topic in self._topics() if topic in self._retained}
        self._announce()

    def publish(self, message: Message) -> None:
        """A `second`, which may be lost, or a message of which only the latest matters."""
        retain = message.type != "second"
        if retain:
            self._retained[message.topic] = message
        self._send(f"{self.link.root}/{message.topic}", to_json(message.body), retain)

    def send_outbox(self) -> None:
        if outbox := self.outbox:
            outbox.send()

    def queue_removals(self) -> None:
        if self._outbox:
            self._outbox.queue_removals()

    def close(self) -> None:
        self.queue_removals()
        self.link.close()
        self._outbox = None

    def _connected(self, client: Client) -> None:
        if client is self.link.client:
            self.queue_removals()
            self._journal.commit()
            self._outbox = Outbox(self._journal, client, self.link.root)
            self._outbox.send()
            self._announce()

    def _acknowledged(self, client: Client, packet_id: int) -> None:
        if self._outbox and self._outbox.client is client and self._outbox.acknowledge(packet_id):
            self.send_outbox()

    def _hear_birth(self, payload: bytes, retained: bool) -> None:
        if payload == b"online" and not retained and not self._birth_heard:
            self._birth_heard = True
            self._post(self._announce)

    def _topics(self) -> list[str]:
        return ["health", *(f"verdict/{rule.standard}/{rule.metric}" for rule in self._rules)]

    def _announce(self) -> None:
        """Says again all that is retained, and takes back what has left the site file."""
        self._birth_heard = False
        if not self.outbox:
            return
        root, before = self.link.root, self._journal.state("retained", {"topics": [], "entities": {}})
        topics, entities = [f"{root}/{topic}" for topic in self._topics()], {}
        if self._home_assistant:
            topics.append(home_assistant.config_topic(self._home_assistant.prefix, self._settings.station.id))
            standards = dict.fromkeys(rule.standard for rule in self._rules)
            config = home_assistant.discovery(self._settings, standards, root)
            entities = {key: entity["platform"] for key, entity in config["components"].items()}
            for payload in filter(None, (home_assistant.with_removals(config, before["entities"]), config)):
                self._send(topics[-1], to_json(payload), retain=True)
        for topic in set(before["topics"]).difference(topics):
            self._send(topic, "", retain=True)
        for message in list(self._retained.values()):
            self.publish(message)
        if before != (announced := {"topics": topics, "entities": entities}):
            self._journal.set_state("retained", announced)

    def _send(self, topic: str, payload: str, retain: bool) -> None:
        if outbox := self.outbox:
            outbox.client.publish(topic, payload, qos=int(retain), retain=retain)
