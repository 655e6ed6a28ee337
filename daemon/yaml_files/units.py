"""Numbers with units, as people type them."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

FOOT_M = 0.3048
MPH_M_PER_S = 0.44704

_NUMBER = r"[-+]?(?:\d+(?:[.,]\d+)*\.?|[.,]\d+)(?:e[-+]?\d+)?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*(.*)")
_PRIMES = str.maketrans("\u2032\u2019\u2033\u201d", "''\"\"")
_JSON_TYPES = {str: "string", int: "number", float: "number", list: "array", dict: "object"}


def _spellings(*units: tuple[str, float]) -> dict[str, tuple[str, float]]:
    """Maps each spelling to its unit's first spelling and its size."""
    return {word: (words.split()[0], size) for words, size in units for word in words.split()}


_DURATIONS = _spellings(
    ("s sec secs second seconds", 1),
    ("min mins m minute minutes", 60),
    ("h hr hrs hour hours", 3600),
    ("d day days", 86400),
    ("weeks week w wk", 7 * 86400),
    ("years year y yr", 365 * 86400),
    ("ms", 0.001),
)
_DISTANCES = _spellings(
    ("ft foot feet '", FOOT_M),
    ("m meter meters metre metres", 1),
    ('in inch inches "', FOOT_M / 12),
    ("cm", 0.01),
    ("mm", 0.001),
    ("km", 1000),
)
SPEED_UNITS = _spellings(
    ("mph mi/h", MPH_M_PER_S),
    ("km/h kph kmh km/hr", 1 / 3.6),
    ("m/s mps", 1),
    ("knots knot kn kt kts", 1852 / 3600),
)
_SIZES = _spellings(("mb", 1e6), ("gb", 1e9), ("tb", 1e12), ("kb", 1e3), ("mib", 2**20), ("gib", 2**30))
_FREQUENCIES = _spellings(("hz", 1), ("khz k", 1000))


def _split(value: Any) -> tuple[float, str]:
    text = str(value).strip().casefold().replace("\u2212", "-").replace("\u2013", "-")
    match = _QUANTITY.fullmatch(text)
    if not match:
        raise ValueError(f"'{value}' is not a number" if text else "needs a number")
    digits = match[1]
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", digits) or digits.count(",") + digits.count(".") > 1:
        raise ValueError(
            f"'{value}' is ambiguous; write it without a thousands separator, and with a decimal point"
        )
    number = float(digits.replace(",", "."))
    if not math.isfinite(number):
        raise ValueError(f"'{value}' is too large")
    return number, match[2].removesuffix(".")


def _with_unit(value: Any, units: Mapping[str, tuple[str, float]], example: str) -> tuple[float, str, float]:
    number, word = _split(value)
    if word not in units:
        allowed = ", ".join(dict.fromkeys(name for name, _ in units.values()))
        problem = "has an unknown unit" if word else "needs a unit"
        raise ValueError(f"'{value}' {problem}, as in {example} (allowed: {allowed})")
    return number, *units[word]


def parse_number(value: Any) -> float:
    number, unit = _split(value)
    if unit:
        raise ValueError(f"'{value}' is not a plain number")
    return number


def parse_share(value: Any) -> float:
    number, unit = _split(value)
    share = number / 100 if unit == "%" else number
    if unit not in ("", "%") or not 0 <= share <= 1:
        raise ValueError(f"'{value}' must be from 0 to 1, or a percentage such as 90 %")
    return share


def level_weighting(value: Any) -> str:
    """The weighting letter in `50 dBA` or `50 dB(A)`; empty if there is none."""
    match = re.fullmatch(r"(?:db\s*(?:spl|fs|\(?([acz])\)?)?)?", _split(value)[1])
    if not match:
        raise ValueError(f"'{value}' is not a level in dB")
    return (match[1] or "").upper()


def parse_level(value: Any) -> float:
    level_weighting(value)
    number = _split(value)[0]
    if abs(number) > 200:
        raise ValueError(f"'{value}' is beyond 200 dB")
    return number


def parse_duration(value: Any) -> float:
    """Seconds, from `15 min`, `15min` or `1 h 30 min`."""
    parts = re.split(r"(?<=[a-zA-Z])\s*(?=\d)", str(value).strip())
    seconds = 0.0
    for part in parts:
        number, _, size = _with_unit(part, _DURATIONS, "15 min")
        if number < 0:
            raise ValueError(f"'{value}' cannot be negative")
        seconds += number * size
    return seconds


def format_duration(seconds: float) -> str:
    for unit, size in (("d", 86400), ("h", 3600), ("min", 60)):
        if seconds >= size and seconds % size == 0 and (unit != "d" or seconds > size):
            return f"{seconds / size:g} {unit}"
    return f"{seconds:g} s"


def parse_size(value: Any) -> int:
    number, _, size = _with_unit(value, _SIZES, "4 GB")
    return int(number * size)


def parse_frequency(value: Any) -> float:
    number, unit = _split(value)
    return number * _with_unit(value, _FREQUENCIES, "1 kHz")[2] if unit else number


@dataclass(frozen=True, slots=True)
class Measure:
    """A quantity that remembers its unit, because the regulations' metric figures are rounded."""

    number: float
    unit: str
    si: float

    def __str__(self) -> str:
        return f"{self.number:g} {self.unit}"


class Length(Measure):
    @property
    def m(self) -> float:
        return round(self.si, 9)

    @property
    def ft(self) -> float:
        return round(self.si / FOOT_M, 9)

    @property
    def metric(self) -> bool:
        return self.unit.endswith("m")


class Velocity(Measure):
    @property
    def mph(self) -> float:
        return round(self.si / MPH_M_PER_S, 9)


def parse_elevation(value: Any) -> Length:
    """From `60 ft`, or from `4 ft 6 in`, `4'6"` or `1 m 20 cm`, which keep their first unit."""
    text = str(value).translate(_PRIMES).replace("''", '"').replace(" and ", " ")
    first, *rest = re.split(r"(?i)(?<=[a-df-z'])\.?[\s,-]*(?=\d)", text, maxsplit=1)
    number, unit, size = _with_unit(first, _DISTANCES, "60 ft")
    if rest:
        more, _, smaller = _with_unit(rest[0], _DISTANCES, "4 ft 6 in")
        if more * smaller >= size:
            raise ValueError(f"'{value}' should be one length, as in 4 ft 6 in")
        number += math.copysign(more * smaller / size, number)
    return Length(number, unit, number * size)


def parse_distance(value: Any) -> Length:
    length = parse_elevation(value)
    if length.number <= 0:
        raise ValueError(f"'{value}' must be more than zero")
    return length


def parse_speed(value: Any) -> Velocity:
    number, unit, size = _with_unit(value, SPEED_UNITS, "55 mph")
    if number < 0:
        raise ValueError(f"'{value}' cannot be negative")
    return Velocity(number, unit, number * size)


def typed_as(parse: Callable[[Any], Any], *examples: object) -> tuple[Any, ...]:
    """The annotations of a value that `parse` reads from text; the examples go into the editor's schema."""
    kinds = sorted({_JSON_TYPES[type(example)] for example in examples} | {"string"})
    schema = WithJsonSchema({"type": kinds, "examples": list(examples)})
    return PlainValidator(parse), PlainSerializer(str), schema


Number = Annotated[float, *typed_as(parse_number, 1.5)]
Share = Annotated[float, *typed_as(parse_share, 0.9, "90 %")]
Level = Annotated[float, *typed_as(parse_level, 50, "50 dB")]
Duration = Annotated[float, *typed_as(parse_duration, "15 min", "1 h")]
Size = Annotated[int, *typed_as(parse_size, "4 GB")]
Frequency = Annotated[float, *typed_as(parse_frequency, 1000, "1 kHz")]
Distance = Annotated[Length, *typed_as(parse_distance, "60 ft", "18.3 m")]
Elevation = Annotated[Length, *typed_as(parse_elevation, "-2 ft", "0.5 m")]
Speed = Annotated[Velocity, *typed_as(parse_speed, "55 mph", "80 km/h")]
