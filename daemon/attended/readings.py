"""`readings`, as people type them: a list, a line of numbers, rows of a form, or named values."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any

from daemon.yaml_files.units import level_weighting, parse_level, parse_number, typed_as

MAX_READINGS = 20_000
# YAML reads [84,5] as 84 and 5. No meter shows a broadband level this low, so it gives the slip away.
LOWEST_DB = 10

_UNIT = re.compile(r"(?i)\s+(db)(?:\s*(\(?[acz]\)?(?!\w)|spl))?")


@dataclass
class Readings:
    groups: dict[str, list[float]] = field(default_factory=dict)  # rows are numbered; a flat list has one
    named: bool = False
    marks: list[str] = field(default_factory=list)  # words that stand for extraneous sounds
    weightings: set[str] = field(default_factory=set)

    @property
    def levels_db(self) -> list[float]:
        return [level_db for group in self.groups.values() for level_db in group]

    def take(self, name: str, typed: Any) -> None:
        group = self.groups.setdefault(name, [])
        if isinstance(typed, dict):
            raise ValueError("write either a list of levels or lines of `name: level`, not one in the other")
        if isinstance(typed, list):
            for item in typed:
                self.take(name, item)
            return
        for word in _words(typed):
            if not re.search(r"\d", word):
                self.marks.append(word)
                continue
            if len(word) > 40:
                raise ValueError(f"'{word[:40]}...' is not a level in dB")
            # Beside a name, a whole number may be the count of a tally and not a level.
            group.append(parse_number(word) if self.named and word.isdecimal() else parse_level(word))
            self.weightings.update(level_weighting(word))
            if len(group) > MAX_READINGS:
                raise ValueError(f"more than the limit of {MAX_READINGS} readings")


def _words(typed: Any) -> list[str]:
    text = "" if typed is None else " ".join(str(typed).split())
    if not re.search(r"\d", text):
        return [text] if text else []
    words: list[str] = []
    for word in re.split(r"\s*[;|]\s*|\s*,\s+|\s+,\s*|\s+", _UNIT.sub(r"\1\2", text).rstrip(",")):
        # A lone comma between digits is a decimal comma. Any other separates.
        words += [word] if re.fullmatch(r"[^,.]*\d,\d[^,.]*", word) else word.split(",")
    return [word for word in words if word]


def parse_readings(typed: Any) -> Readings:
    if isinstance(typed, list) and typed and all(isinstance(item, dict) for item in typed):
        pairs = [pair for item in typed for pair in item.items()]
        if len(typed := dict(pairs)) < len(pairs):
            raise ValueError("gives one name twice")
    if isinstance(typed, str) and re.fullmatch(r"\d+,\d\d+", typed):
        raise ValueError(f"'{typed}' is ambiguous; use a decimal point, or a space between two readings")
    readings = Readings(named=isinstance(typed, dict))
    if isinstance(typed, dict):
        for name, value in typed.items():
            readings.take(name, value)
            if not readings.groups[name]:
                raise ValueError(f"'{name}' has no level; inside braces a comma separates, so write 31.5")
    else:
        rows = isinstance(typed, list) and all(isinstance(item, list) for item in typed)
        for number, row in enumerate(typed if rows else [typed], 1):
            readings.take(str(number), row)
    if not readings.levels_db:
        raise ValueError("holds no levels; write them as in [84, 88, 85]")
    return readings


def check_levels(readings: Readings, weightings: str = "A", *, marks: bool = False) -> None:
    """For broadband levels."""
    if readings.marks and not marks:
        raise ValueError(f"'{readings.marks[0][:60]}' is not a level in dB")
    if wrong := readings.weightings - set(weightings):
        raise ValueError(f"this test is not {min(wrong)}-weighted")
    parse_level(max(readings.levels_db))
    if (lowest_db := min(readings.levels_db)) < LOWEST_DB:
        raise ValueError(
            f"{lowest_db:g} dB is too low to be a reading; inside brackets a comma separates, so write 84.5"
        )


TypedReadings = Annotated[Readings, *typed_as(parse_readings, [84, 88, 85], 86, {"L10": 66})]
