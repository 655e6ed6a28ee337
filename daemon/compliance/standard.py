"""What a standard is: its name, and its options in a site file."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Literal

from daemon.compliance.identity import Identity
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


class Identifying(Section):
    identify: Literal["review", "automatic"] = "review"
    """`automatic` trusts the automatic labels, which otherwise give only a suspicion."""


class Aimed(Identifying):
    sector: Name | None = None
    """Judge only sound from this sector of `direction`."""

    @property
    def identity(self) -> Identity:
        return Identity(self.sector, self.identify == "automatic")


class LiveUse(Aimed, Use):
    # The least rise of the events that its rules need; None if they need no events.
    event_rise_db: ClassVar[float | None] = None
    # The keys of `position` whose effect its rules bound for themselves.
    allowed_for: ClassVar[tuple[str, ...]] = ("on_railroad_land", "track_distance")

    @abstractmethod
    def rules(self, context: Context) -> list[Rule]: ...

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        """What the standard does not allow in the microphone's position: (key of `position`, why)."""
        return []

    def is_misplaced(self, position: Position) -> bool:
        """Whether the position leaves no verdict, as it would leave none in an attended test."""
        return any(key not in self.allowed_for for key, _ in self.position_warnings(position))


@dataclass(frozen=True)
class Standard:
    use: str
    title: str
    citation: str
    live: type[LiveUse] | None = None
