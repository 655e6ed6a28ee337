"""The quantities that a limit can be set on."""

import re
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from daemon.common.errors import suggestion
from daemon.measuring.record import OCTAVE_KEYS, THIRD_OCTAVE_KEYS, Record
from daemon.yaml_files.units import parse_frequency, typed_as
from dsp.frame import LEVEL_NAMES

Kind = Literal["average", "exposure", "maximum", "minimum", "percentile", "day", "band"]

_KINDS: dict[str, Kind] = {
    **{name: "average" if name.endswith("eq") else "maximum" for name in LEVEL_NAMES},
    "LAFmin": "minimum",
    "LAE": "exposure",
    "Ldn": "day",
    "Lden": "day",
    "CNEL": "day",
}
_SPELLINGS = {name.casefold(): name for name in _KINDS} | {"leq": "LAeq", "sel": "LAE", "dnl": "Ldn"}
_BANDS = {"octave": OCTAVE_KEYS, "third_octave": THIRD_OCTAVE_KEYS}


@dataclass(frozen=True, slots=True)
class Metric:
    name: str
    kind: Kind
    percent: float = 0.0  # of a percentile
    band_index: int = 0

    def __str__(self) -> str:
        return self.name

    @property
    def weighting(self) -> str:
        if self.kind == "band":
            return "Z"
        return self.name[1] if self.name[:2] in ("LC", "LZ") else "A"

    def level_in(self, record: Record) -> float | None:
        """The one level of a record that this metric is made from, if it was measured."""
        if self.kind != "band":
            return record.levels_db.get("LAeq" if self.kind in ("exposure", "day") else self.name)
        bands_db = record.octave_db if self.name[0] == "o" else record.third_octave_db
        level_db = None if bands_db is None else bands_db.item(self.band_index)
        return level_db if level_db == level_db else None  # NaN differs from itself

    def least_in(self, record: Record) -> float | None:
        """For a maximum or a peak that a log did not record: a level that it must have reached."""
        if self.kind != "maximum" or self.name[2] == "S":
            return None
        known = [
            record.levels_db.get(f"L{self.weighting}eq"),
            *(record.laf_db if self.name == "LAFmax" else ()),
        ]
        return max((level_db for level_db in known if level_db is not None), default=None)


def parse_metric(value: Any) -> Metric:
    text = str(value).strip().casefold()
    if name := _SPELLINGS.get(re.sub(r"[\s_,]", "", text)):
        return Metric(name, _KINDS[name])
    if percentile := re.fullmatch(r"l(?:af?)?\s*(\d+(?:\.\d+)?)", text):
        percent = float(percentile[1])
        if not 0 < percent < 100:
            raise ValueError(f"'{value}' needs a percentage above 0 and below 100")
        return Metric(f"L{percent:g}", "percentile", percent)
    if band := re.fullmatch(r"(third[\s_-]*)?octave[\s_-]*(\d.*)", text):
        bank, key = "third_octave" if band[1] else "octave", f"{parse_frequency(band[2]):g}"
        if key not in _BANDS[bank]:
            raise ValueError(f"'{value}' is not a band; allowed: {', '.join(_BANDS[bank])}")
        return Metric(f"{bank}_{key}", "band", band_index=_BANDS[bank].index(key))
    if text == "lmax":
        raise ValueError(f"'{value}' does not say FAST or SLOW; write LAFmax or LASmax")
    raise ValueError(
        f"'{value}' is not known; {suggestion(text, [*_KINDS, 'L10', 'octave_125', 'third_octave_125'])}"
    )


MetricName = Annotated[Metric, *typed_as(parse_metric, *_KINDS, "L10", "L50", "L90", "octave_125")]
