"""Everything that the station says to its broker, and the weather that it hears there."""

from collections.abc import Callable, Sequence
from functools import partial

from daemon.common.json_text import to_json
from daemon.compliance.rule import Rule
from daemon.mqtt import home_assistant
from daemon.mqtt.connection import Connection, Receiver
from daemon.mqtt.delivery import Delivery
from daemon.mqtt.link import Link
from daemon.mqtt.sender import Parcel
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
        self._retained: dict[str, Message] = {}
        self._birth_heard = self._answer_heard = False
        subscriptions: dict[str, Receiver] = {}
        if settings.weather and self.weather:
            subscriptions[settings.weather.topic] = self.weather.receive
        if self._home_assistant:
            subscriptions[f"{self._home_assistant.prefix}/status"] = self._hear_birth
        self.link = Link(
            settings.mqtt,
            settings.station.id,
            subscriptions,
            on_connected=lambda connection: post(partial(self._connected, connection)),
            on_answer=self._hear_answer,
        )
        self._delivery = Delivery(journal, self.link.root)

    @property
    def outbox(self) -> Delivery | None:
        """While connected."""
        connection = self.link.connection
        return self._delivery if connection and connection is self._delivery.sender.connection else None

    @property
    def delivered(self) -> int:
        """Rows of the outbox that have been taken, and are yet to be removed."""
        return self._delivery.outbox.delivered

    @property
    def refusal(self) -> str | None:
        """Why the broker does not take some messages."""
        return self._delivery.sender.problem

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
        if message.type != "second":
            self._retained[message.topic] = message
        if delivery := self.outbox:
            topic, payload = f"{self.link.root}/{message.topic}", to_json(message.body)
            if message.type == "second":
                delivery.sender.toss(Parcel(topic, payload, False, topic))
                if delivery.idle and not self.refusal:
                    return  # nothing is due, and each commit looks at the outbox
            else:
                delivery.retain(topic, payload)
            delivery.send()

    def send_outbox(self) -> None:
        self._answer_heard = False
        self._delivery.sender.take_answers()
        if delivery := self.outbox:
            delivery.send()

    def queue_removals(self) -> None:
        self._delivery.outbox.queue_removals()

    def close(self) -> None:
        self.link.close()
        self._delivery.sender.take_answers()
        self.queue_removals()

    def _connected(self, connection: Connection) -> None:
        if connection is self.link.connection:
            self._delivery.begin(connection)
            self._announce()

    def _hear_answer(self) -> None:
        if not self._answer_heard:
            self._answer_heard = True
            self._post(self.send_outbox)

    def _hear_birth(self, payload: bytes, retained: bool) -> None:
        if payload == b"online" and not retained and not self._birth_heard:
            self._birth_heard = True
            self._post(self._announce)

    def _topics(self) -> list[str]:
        return ["health", *(f"verdict/{rule.standard}/{rule.metric}" for rule in self._rules)]

    def _announce(self) -> None:
        """Says again all that is retained, and takes back what has left the site file."""
        self._birth_heard = False
        if not (delivery := self.outbox):
            return
        root, before = self.link.root, self._journal.state("retained", {"topics": [], "entities": {}})
        topics, entities = [f"{root}/{topic}" for topic in self._topics()], {}
        if self._home_assistant:
            topics.append(home_assistant.config_topic(self._home_assistant.prefix, self._settings.station.id))
            rules = [(rule.standard, rule.metric) for rule in self._rules]
            config = home_assistant.discovery(self._settings, rules, root)
            entities = {key: entity["platform"] for key, entity in config["components"].items()}
            for payload in filter(None, (home_assistant.with_removals(config, before["entities"]), config)):
                delivery.retain(topics[-1], to_json(payload))
        for topic in set(before["topics"]).difference(topics):
            delivery.retain(topic, "")
        for topic, message in self._retained.items():
            delivery.retain(f"{root}/{topic}", to_json(message.body))
        delivery.send()
        if before != (announced := {"topics": topics, "entities": entities}):
            self._journal.set_state("retained", announced)
