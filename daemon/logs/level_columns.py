"""Decides which columns hold which levels, by their headings and their values. Says what it assumed."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import numpy as np

from daemon.logs.agreement import agreeing
from daemon.logs.band_columns import choose_band_columns
from daemon.logs.candidates import Candidates
from daemon.logs.cells import number
from daemon.logs.file import quoted
from daemon.logs.headings import Heading, words
from daemon.logs.options import pasteable
from daemon.logs.running import is_average, is_held_maximum
from daemon.logs.table import Cells, Table
from dsp.frame import LEVEL_NAMES, Floats

_TITLE_WEIGHTING = re.compile(
    r"(?:weight\w*|bewertung|pond[eé]ration|filter|units?)\W{0,9}(?:db\W?)?([acz]|lin)\b"
    r"|\b([acz])\W?weight|\bdb\W?([cz])\b|\bl([cz])eq"
)
_TITLE_SLOW = re.compile(r"(?:weight\w*|response|detector)\W{0,9}(?:slow|s)\b")


@dataclass(frozen=True, slots=True)
class FirstRows:
    cells: list[Cells]  # of the very first
    levels_db: Mapping[int, Floats]  # of each column that could be a level, in time order
    step_s: float


def choose_level_columns(table: Table, candidates: Candidates, first: FirstRows) -> dict[str, int]:
    """The column of each level, FAST sample and band."""
    stated = _stated_weighting(table, first.cells)
    headings = dict(candidates.broadband)
    exported = bool(candidates.samples)
    totals = {} if exported else _running_columns(table, headings, stated, first)
    headings = {place: heading for place, heading in headings.items() if place not in totals}
    places = _named_levels(table, headings, stated, first)
    places |= _undescribed_levels(table, headings, stated, places, first)
    for place, (name, what) in totals.items():
        way_out = pasteable("--column", [f"{name}={table.reference(place)}"])
        if name == "LAeq" and name not in places:
            raise table.file.error(
                f"{table.shown(place)} is {what}, which hides what each row measured; log the Leq of each "
                f"row as well, or if that is what it is, give {way_out}",
                table.line,
            )
        if not candidates.broadband[place].period_s:
            table.file.remark(f"{table.shown(place)} is {what}, and was not used")
    fast = [at for at, it in headings.items() if (it.statistic, it.weighting, it.detector) == ("", "A", "F")]
    samples = candidates.samples or (fast if len(fast) == 1 else [])
    places |= {f"LAF sample {count:02}": place for count, place in enumerate(samples, 1)}
    places |= choose_band_columns(table, candidates.bands)
    kept = places if exported else agreeing(table, places, first.levels_db, first.step_s)
    return {name: place for name, place in places.items() if name in kept}


def could_be_levels(sample: list[Cells], places: list[int]) -> list[int]:
    """Those of the columns whose numbers are in the range of sound levels, and no count of the rows."""
    columns = {at: [it for row in sample[:50] if (it := number(row[at])) is not None] for at in places}
    return [
        place
        for place, values in columns.items()
        if values and 10 <= np.median(values) <= 150 and (len(values) < 5 or {*np.diff(values)} != {1})
    ]


def _stated_weighting(table: Table, sample: list[Cells]) -> str:
    """The weighting that a column of units, or else the title, gives for levels that name none."""
    for place, column in enumerate(table.columns):
        pattern = (
            r"(?:db ?)?([acz])"
            if re.search(r"unit|weight|mode|filter", words(column.name))
            else r"db ?([acz])"
        )
        cells = sorted(cell for cell in {row[place] for row in sample} if cell[-1:].isalpha() or ")" in cell)
        letters = {cell: unit[1].upper() for cell in cells if (unit := re.fullmatch(pattern, words(cell)))}
        if len({*letters.values()}) > 1:
            filters = pasteable("--where", (f"{table.reference(place)}={cell.strip()}" for cell in letters))
            cause = f"{quoted(column.name)} shows more than one weighting; choose one with {filters}"
            raise table.file.error(cause, table.line)
        if letters:
            return letters.popitem()[1]
    match = _TITLE_WEIGHTING.search(re.sub(r"(?m)^.*peak.*$", "", table.title.lower()))
    return "".join(match.groups("")).replace("lin", "z").upper() if match else ""


def _running_columns(
    table: Table, headings: Mapping[int, Heading], stated: str, first: FirstRows
) -> dict[int, tuple[str, str]]:
    """The columns that sum up more than their own row, each with its level's name and what it is."""
    weightings = {place: heading.weighting or stated or "A" for place, heading in headings.items()}
    means = [place for place, heading in headings.items() if heading.statistic in ("", "eq")]
    found = {}
    for place, heading in headings.items():
        if place in table.renamed or heading.detector == "I" or heading.per_row:
            continue
        levels_db, weighting = first.levels_db[place], weightings[place]
        others_db = [first.levels_db[at] for at in means if at != place and weightings[at] == weighting]
        if place in means and heading.period_s > max(1, 1.5 * first.step_s):
            found[place] = f"L{weighting}eq", "an average over more than its row"
        elif place in means and not (heading.detector and not heading.statistic):
            if is_average(levels_db, others_db, first.step_s):
                found[place] = f"L{weighting}eq", "a running or moving average, by its values"
        elif sign := {"max": 1, "peak": 1, "min": -1}.get(heading.statistic):
            others_db = others_db or [first.levels_db[at] for at in means]
            if any(is_held_maximum(sign * levels_db, sign * other_db) for other_db in others_db):
                found[place] = "", f"the {'highest' if sign > 0 else 'lowest'} level so far, by its values"
    return found


def _named_levels(
    table: Table, headings: Mapping[int, Heading], stated: str, first: FirstRows
) -> dict[str, int]:
    in_cells = any(cell.strip().lower() == "slow" for cell in first.cells[0])
    slow = "S" if in_cells or _TITLE_SLOW.search(table.title.lower()) else ""
    ranks: dict[str, dict[int, tuple[float, ...]]] = {}
    for place, heading in headings.items():
        if name := _level_name(replace(heading, weighting=heading.weighting or stated), slow):
            odd_detector = bool(heading.detector) == (heading.statistic not in ("max", "min"))
            own_period = math.isclose(heading.period_s, first.step_s, rel_tol=0.1)
            rank = (
                not heading.weighting,
                odd_detector,
                heading.unknown_words,
                not own_period,
                heading.period_s,
            )
            ranks.setdefault(name, {})[place] = rank
    places = {name: _best(table, name, ranked, first) for name, ranked in ranks.items()}
    for name, place in places.items():
        heading = headings[place]
        unsaid = [] if heading.weighting or stated == "A" else [f"{stated or 'A'}-weighted"]
        unsaid += ["FAST"] * (heading.statistic in ("max", "min") and not (heading.detector or slow))
        if unsaid and place not in table.renamed:
            assumed = " and ".join(unsaid)
            table.file.remark(f"{table.shown(place)} was assumed to be {assumed}, and read as {name}")
    return places


def _level_name(heading: Heading, usual_detector: str) -> str | None:
    statistic, weighting, detector = heading.statistic, heading.weighting, heading.detector or usual_detector
    if not statistic or detector == "I":
        return None
    if statistic[0].isdigit():
        return f"L{statistic}" if weighting in ("", "A") and detector != "S" else None
    if statistic == "peak":
        name = f"L{weighting}peak"
    else:
        name = f"L{weighting or 'A'}{'' if statistic == 'eq' else detector or 'F'}{statistic}"
    return name if name in LEVEL_NAMES else None


def _undescribed_levels(
    table: Table, headings: Mapping[int, Heading], stated: str, named: Collection[str], first: FirstRows
) -> dict[str, int]:
    """Columns such as `LAF`, `dB(A)` or `Level`, which stand in for an Leq that the log does not have."""
    plain = {place: each for place, each in headings.items() if not each.statistic and each.detector != "I"}
    has_leq = any(heading.statistic == "eq" for heading in headings.values())
    places = {}
    for weighting in "ACZ":
        name = f"L{weighting}eq"
        ranked: dict[int, tuple[float, ...]] = {
            place: (not each.weighting, not each.names_sound, each.unknown_words, each.detector != "F")
            for place, each in plain.items()
            if (each.weighting or ("" if has_leq else stated or "A")) == weighting
        }
        if ranked and name not in named:
            places[name] = place = _best(table, name, ranked, first)
            table.file.remark(
                f"{table.shown(place)} was assumed to be {name}, the {weighting}-weighted level over each "
                "row's time"
            )
    return places


def _best(table: Table, name: str, ranked: Mapping[int, tuple[float, ...]], first: FirstRows) -> int:
    """The user's column, or else the one with values and the lowest rank. Equals must hold the same."""
    values = first.levels_db
    full = {at: (at not in table.renamed, np.isnan(values[at]).all(), *rank) for at, rank in ranked.items()}
    best, *equals = [place for place, rank in full.items() if rank == min(full.values())]
    if any(not np.allclose(values[best], values[place], 0, 0.11, equal_nan=True) for place in equals):
        choices = pasteable("--column", (f"{name}={table.reference(place)}" for place in (best, *equals)))
        raise table.file.error(
            f"{table.shown(best)} and {table.shown(equals[0])} could both be {name}; choose with {choices}",
            table.line,
        )
    return best
