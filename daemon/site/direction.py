"""The `direction` section of a site file: an array of microphones, and named sectors of the compass."""

import re
from collections.abc import Iterator
from itertools import combinations
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from daemon.measuring.record import UNLOCATED
from daemon.yaml_files.document import Place, fold
from daemon.yaml_files.names import DeviceName
from daemon.yaml_files.section import KeyMistake, Section
from daemon.yaml_files.units import parse_elevation, parse_number, typed_as
from dsp.direction.arrivals import Sector
from dsp.direction.geometry import Geometry, degrees_apart

MOST_SECTORS = 12
_HIGHEST_CHANNEL = 64
_NARROW_DEG = 15
_WIDE_M = 0.5


def _metres(value: Any) -> float:
    try:
        return parse_number(value)
    except ValueError:
        return parse_elevation(value).m


def _position(value: Any) -> tuple[float, ...]:
    if not isinstance(value, list | tuple) or len(value) not in (2, 3) or None in value:
        raise ValueError("should be [east, north] or [east, north, up], with decimal points: [0.023, -0.023]")
    return tuple(map(_metres, value))


def _by_channel(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError("should have a line for each channel, such as `1: [0.023, 0.023]`")
    for key in value:
        if not re.fullmatch(r"[1-9]\d?", str(key), re.ASCII) or int(key) > _HIGHEST_CHANNEL:
            raise KeyMistake(str(key), f"is not a channel; they are numbered from 1 to {_HIGHEST_CHANNEL}")
    return value


def parse_bearing(value: Any) -> float:
    bearing_deg = parse_number(re.sub(r"(?i)\s*(°|º|deg(rees?)?\.?)$", "", str(value).strip()))
    if not 0 <= bearing_deg <= 360:
        raise ValueError(f"'{value}' must be compass degrees, from 0 to 360")
    return bearing_deg


def _by_name(value: Any) -> Any:
    if not isinstance(value, dict):
        raise ValueError("should have a line for each sector, such as `yard: {from: 240, to: 300}`")
    if len(value) > MOST_SECTORS:
        raise ValueError(f"there are {len(value)}, and a station takes at most {MOST_SECTORS}")
    for name in value:
        if not re.fullmatch(r"\w[\w .-]{0,31}", name):
            raise KeyMistake(name, "for a name, use up to 32 letters, digits, spaces, - _ or .")
        if fold(name) == UNLOCATED:
            raise KeyMistake(name, "is the name of the sound that cannot be placed; choose another")
    return value


Bearing = Annotated[float, *typed_as(parse_bearing, 240)]
Position = Annotated[tuple[float, ...], *typed_as(_position, [0.023, 0.023], ["23 mm", "23 mm", "0 mm"])]


class ArrayInput(NamedTuple):
    device: str | None  # None if the channels are the measuring input's
    channels: tuple[int, ...]


class Edges(Section):
    from_: Bearing = Field(alias="from")
    """Compass degrees. The sector runs clockwise from here, and may wrap past north."""
    to: Bearing

    @model_validator(mode="after")
    def _has_width(self) -> Self:
        if self.from_ % 360 == self.to % 360 and (self.from_, self.to) != (0, 360):
            raise KeyMistake("to", "is the same bearing as `from`; the whole compass is from 0 to 360")
        return self


class Direction(Section):
    device: DeviceName | None = None
    """The array, if it is a device of its own. Leave it out for channels of the input, or of a file."""
    microphones: Annotated[dict[int, Position], BeforeValidator(_by_channel)]
    """Each channel's [east, north] or [east, north, up]; in metres, unless a unit is given."""
    sectors: Annotated[dict[str, Edges], BeforeValidator(_by_name)] = Field(default_factory=dict)
    """Each gets its own LAeq, and can be the `sector` of a standard or a limit."""

    @model_validator(mode="after")
    def _is_an_array(self) -> Self:
        try:
            tells_bearings = self.geometry.tells_bearings
        except ValueError as error:
            raise KeyMistake("microphones", str(error)) from None
        if not tells_bearings:
            raise KeyMistake("microphones", "seen from above, they must be at least 1 cm apart")
        return self

    @property
    def channels(self) -> tuple[int, ...]:
        return tuple(self.microphones)

    @property
    def geometry(self) -> Geometry:
        return Geometry(list(self.microphones.values()))

    @property
    def arcs(self) -> dict[str, Sector]:
        return {name: Sector(edges.from_, edges.to) for name, edges in self.sectors.items()}

    def beside(self, input_device: str | None) -> ArrayInput:
        """A device can be opened only once, so the input's own name here means channels of the input."""
        same = (self.device or "").casefold() == (input_device or "").casefold()
        return ArrayInput(None if same else self.device, self.channels)

    def doubts(self, input_device: str | None) -> Iterator[tuple[Place, str]]:
        """What this array cannot do for these sectors, each with its place in the section."""
        geometry, arcs = self.geometry, self.arcs
        shorter, longer = sorted([(self.device or "").casefold(), (input_device or "").casefold()], key=len)
        if shorter and shorter != longer and shorter in longer:
            yield ("device",), "if direction.device is the same device as input.device, leave it out"
        if (axis_deg := geometry.mirror_axis_deg) is not None:
            yield from _mirror_doubts(axis_deg, arcs)
        elif geometry.slope_normal is not None:
            yield (
                ("microphones",),
                "the microphones lie in a sloping plane, so sound from one side has a mirror image in the "
                "sky and may stay unlocated; mount them level",
            )
        if geometry.aperture_m > _WIDE_M:
            yield (
                ("microphones",),
                f"the microphones are {geometry.aperture_m:.2f} m apart, so tones, high frequencies and "
                "near or long sources will often stay unlocated; 4 to 20 cm works best",
            )
        for name, arc in arcs.items():
            if arc.width_deg < _NARROW_DEG:
                yield (
                    ("sectors", name),
                    f"sector {name} is only {arc.width_deg:g} degrees wide, and sound within about "
                    "5 degrees of an edge stays unlocated",
                )
        for (first, one), (second, other) in combinations(arcs.items(), 2):
            if one.depth_deg(other.middle_deg) > -other.width_deg / 2 + 1e-6:
                yield ("sectors", second), f"sectors {first} and {second} overlap; sound there counts in both"


def _mirror_doubts(axis_deg: float, arcs: dict[str, Sector]) -> Iterator[tuple[Place, str]]:
    line = (
        f"seen from above, the microphones are in one line ({axis_deg:.0f} to {axis_deg + 180:.0f} degrees)"
    )
    if not arcs:
        yield ("microphones",), f"{line}, so a bearing cannot be told from its mirror image across that line"
    for name, arc in arcs.items():
        mirror = Sector((2 * axis_deg - arc.to_deg) % 360, (2 * axis_deg - arc.from_deg) % 360)
        if arc.width_deg < 360 and degrees_apart(arc.middle_deg, mirror.middle_deg) > 2:
            yield (
                ("sectors", name),
                f"{line}, so sector {name} cannot be told from its mirror image, {mirror.from_deg:.0f} to "
                f"{mirror.to_deg:.0f} degrees. Sound that fits only one of the two stays unlocated. Add a "
                f"microphone off the line, or turn the line to point at {arc.middle_deg:.0f} degrees",
            )
