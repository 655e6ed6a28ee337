"""Where the microphone stands, and where a procedure wants it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from daemon.yaml_files.section import Section
from daemon.yaml_files.units import Distance, Length

_ANY = (-math.inf, math.inf)


class Position(Section):
    """Where the microphone stands. `noisepost check` holds it against each standard."""

    height: Distance | None = None
    building_distance: Distance | None = None
    """To the nearest wall of the home or business that receives the noise."""
    reflector_distance: Distance | None = None
    """To any other upright surface over 1.2 m high, except a yard's noise barrier."""
    track_distance: Distance | None = None
    """To the centre of the nearest track that is measured."""
    on_railroad_land: bool = False
    farm_home: bool = False


@dataclass(frozen=True, slots=True)
class Span:
    """The regulations round their metric figures, so a length is held against those of its own unit."""

    key: str  # of `position`, and of a test file
    clause: str
    ft: tuple[float, float] = _ANY
    m: tuple[float, float] = _ANY

    def side(self, length: Length) -> int:
        """-1 if it is too short, 1 if it is too long, and otherwise 0."""
        number, (least, most) = (length.m, self.m) if length.metric else (length.ft, self.ft)
        return (number > most) - (number < least)

    @property
    def wanted(self) -> str:
        (least_m, most_m), (least_ft, most_ft) = self.m, self.ft
        if most_m == math.inf:
            return f"{least_m:g} m ({least_ft:g} ft) or more"
        if least_m == -math.inf:
            return f"{most_m:g} m ({most_ft:g} ft) or less"
        return f"{least_m:g} to {most_m:g} m ({least_ft:g} to {most_ft:g} ft)"


def misplaced(spans: Iterable[Span], position: Position) -> list[tuple[str, str]]:
    return [
        (span.key, f"{span.clause} wants {span.wanted}")
        for span in spans
        if (length := getattr(position, span.key)) and span.side(length)
    ]
