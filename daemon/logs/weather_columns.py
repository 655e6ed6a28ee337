"""Which columns hold wind and rain, in what unit, and what their cells say."""

import math
import re
from collections.abc import Collection
from functools import partial

import numpy as np

from daemon.compliance.conditions import FASTEST_MPH
from daemon.logs.cells import Remembered, is_nothing, number, tidy
from daemon.logs.headings import words
from daemon.logs.options import pasteable
from daemon.logs.rows import FIRST_VALUE, LINE, Rows
from daemon.logs.table import Block, Cells, Table
from daemon.yaml_files.units import MPH_M_PER_S, SPEED_UNITS
from dsp.frame import Floats

# Rain is a rate or a yes or no, an amount since the last row, or a total that only grows.
WEATHER_NAMES = ("wind", "gust", "rain rate", "rain amount", "rain total")

_WIND = re.compile(r"\b(?:wind\w*|ws|wsp|wspd|sknt|vent|viento|vento)\b")
_GUST = re.compile(r"gust|\bgst\b|\bb(?:ö|oe)en?\b|rafale|r[aá]faga|racha|raffica|\bhi speed")
_RAIN = re.compile(
    r"\b(?:(?:daily|hourly|is)?rain\w*|precip\w*|prcp|regen\w*|niederschlag\w*|pluie|lluvia|pioggia)"
)
_SOMETHING_ELSE = re.compile(
    r"dir|richtung|\bdeg|bearing|compass|chill|\brun\b|\bmin\b|screen|shield|window|valid|limit|thresh|\bsamp"
    r"|\btx\b|prob|chance|duration|cover|type|\bdb|noise|std"
)
_HIGHEST = re.compile(r"\b(?:max\w*|peak|hi|high\w*)\b")
_RATE = re.compile(r"rate|intens|/ ?h|per h|\b(?:mm|in) ?ph\b|\bmm hr?\b")
_TOTAL = re.compile(r"total|daily|\bday|today|accum|cum|since|event|storm|week|month|year|counter")
_SPEED_UNITS = {
    "mph": r"mph|mi/h|miles",
    "km/h": r"km[/_ ]?h|kph|km per h",
    "m/s": r"(?<![a-z])m[/_ ]?s(?![a-z])|\bm/sec|mps",
    "knots": r"knot|(?<![a-z])(?:s?kn?ts?|kn)(?![a-z])",
}
_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?) ?([^\d]*)")
_NONE = re.compile(r"no?|false|f|off|none|dry|calm|nein|non|falsch|faux|no rain")
_WET = re.compile(
    r"y(?:es)?|true|t|on|x|wet|ja|oui|s[ií]|wahr|vrai|trace|light|moderate|heavy|.*(?:rain|drizzle|shower|snow).*"
)
_FILLER_FROM = 999


def weather_kind(heading: str) -> str:
    """`wind`, `gust`, `rain`, or nothing."""
    text = words(heading)
    if _SOMETHING_ELSE.search(re.sub(r"\d+ ?min", "", text)):
        return ""
    if _GUST.search(text) or (_WIND.search(text) and _HIGHEST.search(text)):
        return "gust"
    return "wind" if _WIND.search(text) else "rain" if _RAIN.search(text) else ""


class WeatherColumns:
    def __init__(self, table: Table, sample: list[Cells], taken: Collection[int]) -> None:
        self._table = table
        self._headings = {
            place: " ".join([*column.above[::-1], column.heading]).lower()
            for place, column in enumerate(table.columns)
        }
        kinds = {place: weather_kind(heading) for place, heading in self._headings.items()}
        self.found = {place: kind for place, kind in kinds.items() if kind and place not in taken}
        self._numeric = [at for at in self.found if any(number(row[at]) is not None for row in sample)]
        self.places: dict[str, int] = {}  # by WEATHER_NAMES
        self.meanings: dict[int, str] = {}
        self.unit_missing = ""  # what to say of a speed that cannot be used
        self._cells: dict[int, Remembered] = {}
        for place, kind in self.found.items():
            unit = "" if kind == "rain" else self._speed_unit(place, sample)
            if kind == "rain" or unit:
                self._cells[place] = Remembered(partial(_read_cell, unit=unit))
                self.meanings[place] = f"{kind} in {unit}"

    @property
    def readable(self) -> list[int]:
        return list(self._cells)

    def values(self, block: Block) -> list[Floats]:
        return [cells.read(block.column(place)).real for place, cells in self._cells.items()]

    def choose(self, first: dict[int, Floats], step_s: float) -> None:
        """From the first rows, in time order. Of several alike, the user's or the first with values."""
        order = sorted(self._cells, key=lambda at: (at not in self._table.renamed, np.isnan(first[at]).all()))
        for place in order:
            if (name := self.found[place]) == "rain":
                name = self.meanings[place] = f"rain {self._rain_kind(place, first[place], step_s)}"
            if not any(other[:4] == name[:4] for other in self.places):
                self.places[name] = place
        self.meanings = {place: self.meanings[place] for place in self.places.values()}
        for place, kind in self.found.items():
            if kind not in ("rain", *self.places) and not self.unit_missing and place in self._numeric:
                choices = (f"{kind} {unit}={self._table.reference(place)}" for unit in _SPEED_UNITS)
                self.unit_missing = (
                    f"{self._table.shown(place)} names no unit; give it with {pasteable('--column', choices)}"
                )

    def fill(self, rows: Rows, block: Block) -> None:
        for name, place in self.places.items():
            cells = self._cells[place].read(block.column(place))
            rows[:, FIRST_VALUE + WEATHER_NAMES.index(name)] = cells.real
            if (odd := np.flatnonzero(cells.imag)).size:
                shown = self._table.shown(place)
                self._table.file.remark(f"what stands under {shown} was not understood", *rows[odd, LINE])

    def _speed_unit(self, place: int, sample: list[Cells]) -> str:
        texts = [self._headings[place], *(row[place].lower() for row in sample[:20])]
        if place + 1 < len(self._table.columns) and "unit" in self._headings[place + 1]:
            texts.append(sample[0][place + 1].lower())
        return next(filter(None, map(_unit_in, texts)), self._table.maker.wind_unit)

    def _rain_kind(self, place: int, values: Floats, step_s: float) -> str:
        heading, known = self._headings[place], values[~np.isnan(values)]
        if _RATE.search(heading) or self._is_yes_or_no(place):
            return "rate"
        if "amount" in heading:
            return "amount"
        if _TOTAL.search(heading) or self._table.maker.rain_kind == "total":
            return "total"
        # A total stands still for long, and falls only when it begins again from nothing.
        changes = np.diff(known)
        falls = np.flatnonzero(changes < 0)
        is_total = (
            np.count_nonzero(changes > 0) > 1
            and np.count_nonzero((changes == 0) & (known[1:] > 0)) * step_s > 3600
            and not known[falls + 1].any()
            and len(falls) <= len(known) * step_s / 86_400
        )
        return "total" if is_total else "amount"

    def _is_yes_or_no(self, place: int) -> bool:
        return not any(_NUMBER.match(cell.strip()) for cell in self._cells[place])


def _unit_in(text: str) -> str:
    return next((unit for unit, pattern in _SPEED_UNITS.items() if re.search(pattern, text)), "")


def _read_cell(cell: str, unit: str) -> complex:
    """A speed in mph, or rain if there is no unit. The imaginary part marks what is not understood."""
    text = tidy(cell[:40]).replace(",", ".")
    if _NONE.fullmatch(text) or (not unit and _WET.fullmatch(text)):
        return not _NONE.fullmatch(text)
    if is_nothing(cell) or text == "m":  # an airport's mark for missing
        return math.nan
    if not (parts := _NUMBER.fullmatch(text)):
        return complex(math.nan, 1)
    value = float(parts[1])
    if not 0 <= value < (_FILLER_FROM if unit else math.inf) or re.fullmatch(r"9{3,}(?:\.9+)?", parts[1]):
        return math.nan
    if not unit:
        return value
    speed_mph = round(value * SPEED_UNITS[_unit_in(parts[2]) or unit][1] / MPH_M_PER_S, 3)
    return speed_mph if speed_mph <= FASTEST_MPH else complex(math.nan, 1)
