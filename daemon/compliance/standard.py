"""What a standard is: its name, and its options in a site file."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position
from daemon.yaml_files.names import Name
from daemon.yaml_files.section import Section


class Use(Section):
    """One entry of `standards`. Subclasses add the standard's options, each with a docstring."""

    use: str
    name: Name | None = None
    """Tells two uses of one standard apart."""

    @property
    def label(self) -> str:
        return self.name or self.use


class LiveUse(Use):
    # The least rise of the events that its rules need; None if they need no events.
    event_rise_db: ClassVar[float | None] = None

    @abstractmethod
    def rules(self, context: Context) -> list[Rule]: ...

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        """What the standard does not allow in the microphone's position: (key of `position`, why)."""
        return []


@dataclass(frozen=True)
class Standard:
    use: str
    title: str
    citation: str
    live: type[LiveUse] | None = None
