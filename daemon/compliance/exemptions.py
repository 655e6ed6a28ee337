"""The kinds of sound that a limit does not count."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from daemon.compliance.heard import Heard
from daemon.events.event import Event
from daemon.events.kinds import LABELS, kind_of, parse_label
from daemon.yaml_files.section import OneOrMore, Section
from daemon.yaml_files.units import typed_as

Label = Annotated[str, *typed_as(parse_label, *LABELS)]


class Exemption(Section):
    sounds: Annotated[tuple[Label, ...], OneOrMore]
    citation: str | None = None
    unconfirmed: bool = False
    reviewed_only: bool = False
    """Such a sound counts until a person has labelled it."""


def _grouped(value: Any) -> Any:
    """Lets a plain kind of sound stand for an entry."""
    return {"sounds": value} if isinstance(value, str) else value


_Entry = BeforeValidator(_grouped, json_schema_input_type=str | Exemption)
Exemptions = Annotated[tuple[Annotated[Exemption, _Entry], ...], OneOrMore, Field(max_length=50)]


class Role(IntEnum):
    """What a stretch of sound is to a limit that has exemptions."""

    COUNTS = auto()
    CONFIRMED = auto()  # it counts, by a person's word
    UNREVIEWED = auto()  # it counts, unless its automatic label is wrong
    LOOKS_EXEMPT = auto()
    EXEMPT = auto()


@dataclass(frozen=True, slots=True)
class Exempt:
    entries: tuple[Exemption, ...] = ()
    trusts_labels: bool = False

    def __bool__(self) -> bool:
        return bool(self.entries)

    def role(self, event: Event) -> Role:
        if event.reviewed:
            return Role.EXEMPT if self.covers([event.named]) else Role.CONFIRMED
        if self.entry_for(event) is None:
            return Role.UNREVIEWED
        return Role.EXEMPT if self.trusts_labels else Role.LOOKS_EXEMPT

    def role_at(self, heard: Heard, second: int) -> tuple[Role, Event | None]:
        """Of one second, with the event that holds it."""
        if not self.entries:
            return Role.COUNTS, None
        event = heard.event_at(second)
        if heard.spans and not (event and event.reviewed) and self.covers(heard.labels_at(second)):
            return Role.EXEMPT, None
        return (self.role(event) if event else Role.COUNTS), event

    def covers(self, labels: Iterable[str]) -> bool:
        """Whether any of a person's labels is exempt."""
        return any(self._naming(label) for label in labels)

    def entry_for(self, event: Event) -> Exemption | None:
        if event.reviewed:
            return self._naming(event.named)
        looks = {event.source, event.sounds_like}
        automatic = (entry for entry in self.entries if not entry.reviewed_only)
        return next((entry for entry in automatic if not looks.isdisjoint(entry.sounds)), None)

    def _naming(self, label: str) -> Exemption | None:
        """A kind takes in its narrower labels: `train` exempts a `locomotive`."""
        names = {label, kind_of(label)}
        return next((entry for entry in self.entries if not names.isdisjoint(entry.sounds)), None)
