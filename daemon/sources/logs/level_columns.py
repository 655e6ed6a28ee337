"""Decides which columns hold which levels, and says what it had to assume."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from daemon.sources.logs.cells import is_nothing, level_parts
from daemon.sources.logs.file import quoted
from daemon.sources.logs.headings import Heading, read_heading, words
from daemon.sources.logs.table import Cells, Table
from dsp.frame import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS

BAND_NAMES = (
    *(f"third_octave_{band:g}" for band in THIRD_OCTAVE_BANDS),
    *(f"octave_{band:g}" for band in OCTAVE_BANDS),
)
_MARKERS = {
    "overload": re.compile(
        r"(?:\w+ )?(?:overload\w*|over ?range|ovl|ovld|clip\w*|surcharge|übersteuer\w*)(?: \w+)?|over|ol"
    ),
    "pause": re.compile(r"paused?"),
    "flags": re.compile(r"flags?|status"),
    "coverage": re.compile("coverage"),
}
_TITLE_WEIGHTING = re.compile(
    r"(?:weight\w*|bewertung|pond[eé]ration|filter|units?)\W{0,9}(?:db\W?)?([acz]|lin)\b|\b([acz])\W?weight|\bdb\W?([cz])\b"
)
_TITLE_SLOW = re.compile(r"(?:weight\w*|response|detector)\W{0,9}(?:slow|s)\b")
_FEWEST_BANDS = 3


@dataclass(slots=True)
class LevelColumns:
    levels: dict[str, int] = field(default_factory=dict)  # by the level's name
    trace: list[int] = field(default_factory=list)  # samples of LAF
    bands: dict[str, int] = field(default_factory=dict)  # by BAND_NAMES
    markers: dict[str, int] = field(default_factory=dict)  # overload, pause, flags, coverage
    nti: bool = False  # an NTi meter's log, whose rows are stamped at their end
    exported: bool = False  # ours: every number is a level, however low

    def meanings(self) -> dict[int, str]:
        named = {column: name for name, column in (self.levels | self.bands | self.markers).items()}
        return named | {column: "LAF and LAeq" if column in named else "LAF" for column in self.trace}


def choose_level_columns(table: Table, sample: list[Cells], taken: Collection[int]) -> LevelColumns:
    chosen = LevelColumns()
    headings: dict[int, Heading] = {}
    for column in (column for column in range(len(table.names)) if column not in taken):
        name = words(table.names[column])
        if marker := next((marker for marker, names in _MARKERS.items() if names.fullmatch(name)), None):
            chosen.markers.setdefault(marker, column)
        elif re.fullmatch(r"laf sample \d+", name):
            chosen.trace.append(column)
        elif name == "max at":
            raise table.file.error("is a list of events, not a log of levels; export `seconds` instead")
        elif heading := _heading(table, column, [cells[column] for cells in sample]):
            headings[column] = heading
    chosen.trace.sort(key=lambda column: int(words(table.names[column]).split()[-1]))
    chosen.exported = bool(chosen.trace)
    chosen.nti = any(heading.per_row for heading in headings.values())
    if chosen.nti:
        headings = {
            column: heading
            for column, heading in headings.items()
            if heading.per_row or not heading.statistic
        }

    stated = _stated_weighting(table, sample)
    broadband = {column: heading for column, heading in headings.items() if not heading.band_hz}
    _choose_named(table, broadband, stated, chosen)
    _choose_undescribed(table, broadband, stated, chosen)
    _choose_bands(table, {column: heading for column, heading in headings.items() if heading.band_hz}, chosen)
    if not (chosen.levels or chosen.bands):
        found = ", ".join(quoted(name) for name in table.names[:12] if name)
        raise table.file.error(
            f"none of {found} is a level that can be used; head the column LAeq, LAFmax or the like"
            if found
            else "has no headings; add a first row such as Time,LAeq",
            table.line,
        )
    return chosen


def _heading(table: Table, column: int, cells: Cells) -> Heading | None:
    values = [level_parts(cell) for cell in cells[:50] if not is_nothing(cell)]
    if not table.line:
        heading = Heading("", "", "", names_sound=False) if any(values) else None
    else:
        heading = read_heading(table.heading(column)) or (
            read_heading(table.names[column]) if "dbfs" not in table.heading(column).lower() else None
        )
    if heading is None or (values and not any(values) and (heading.unknown_words or not heading.statistic)):
        return None
    group = read_heading(table.group(column))
    if group and heading.band_hz and not heading.statistic:
        heading = replace(heading, statistic=group.statistic, weighting=heading.weighting or group.weighting)
    return replace(heading, weighting=heading.weighting or next((parts[2] for parts in values if parts), ""))


def _stated_weighting(table: Table, sample: list[Cells]) -> str:
    """The weighting that a column of units, or else the title, gives for levels that name none."""
    for column, name in enumerate(table.names):
        units = (
            {words(cells[column]) for cells in sample[:200]} - {""}
            if re.search(r"unit|weight|mode|^$", words(name))
            else set()
        )
        letters = {match[1].upper() for unit in units if (match := re.fullmatch(r"(?:db ?)?([acz])", unit))}
        if len(letters) > 1:
            raise table.file.error(
                f"{quoted(name)} shows more than one weighting; put each in a file of its own"
            )
        if letters:
            return letters.pop()
    match = _TITLE_WEIGHTING.search(table.title.lower())
    return (match[1] or match[2] or match[3]).replace("lin", "z").upper() if match else ""


def _choose_named(table: Table, headings: dict[int, Heading], stated: str, chosen: LevelColumns) -> None:
    slow = "S" if _TITLE_SLOW.search(table.title.lower()) else ""
    candidates: dict[str, list[tuple[tuple[bool, bool, int, float], int]]] = {}
    for column, heading in headings.items():
        name = _level_name(heading.statistic, heading.weighting or stated, heading.detector or slow)
        if name:
            unsaid = not heading.weighting, heading.statistic in ("max", "min") and not heading.detector
            candidates.setdefault(name, []).append(
                ((*unsaid, heading.unknown_words, heading.period_s), column)
            )
    for name, ranked in candidates.items():
        (rank, column), *others = sorted(ranked)
        if others and others[0][0] == rank:
            raise table.file.error(
                f"{quoted(table.names[column])} and {quoted(table.names[others[0][1]])} could be {name}; "
                f"keep one, or head it just {name}",
                table.line,
            )
        chosen.levels[name] = column
        unsaid_words = ["A-weighted"] * (rank[0] and not stated) + ["FAST"] * (rank[1] and not slow)
        if unsaid_words:
            assumed = " and ".join(unsaid_words)
            table.file.remark(
                f"{quoted(table.names[column])} was assumed to be {assumed}, and read as {name}"
            )


def _level_name(statistic: str, weighting: str, detector: str) -> str | None:
    if not statistic or detector == "I":
        return None
    if statistic[0].isdigit():
        return f"L{statistic}" if weighting in ("", "A") and detector != "S" else None
    if statistic == "peak":
        name = f"L{weighting}peak"
    else:
        name = f"L{weighting or 'A'}{'' if statistic == 'eq' else detector or 'F'}{statistic}"
    return name if name in LEVEL_NAMES else None


def _choose_undescribed(
    table: Table, headings: dict[int, Heading], stated: str, chosen: LevelColumns
) -> None:
    """Columns such as `LAF`, `dB(A)` or `Level`, which stand in for an Leq that the log does not have."""
    plain = {column: each for column, each in headings.items() if not each.statistic and each.detector != "I"}
    fast = [column for column, each in plain.items() if (each.weighting, each.detector) == ("A", "F")]
    if len(fast) == 1 and not chosen.trace:
        chosen.trace = fast
    has_leq = any(heading.statistic == "eq" for heading in headings.values())
    for weighting in "ACZ":
        name = f"L{weighting}eq"
        ranked = sorted(
            ((not each.weighting, not each.names_sound, each.unknown_words, each.detector != "F"), column)
            for column, each in plain.items()
            if (each.weighting or ("" if has_leq else stated or "A")) == weighting
        )
        if name in chosen.levels or not ranked:
            continue
        (rank, column), *others = ranked
        if others and others[0][0] == rank:
            raise table.file.error(
                f"columns {column + 1} and {others[0][1] + 1} could both be the level; head one {name}",
                table.line,
            )
        chosen.levels[name] = column
        shown = quoted(table.names[column]) if table.names[column] else f"column {column + 1}"
        table.file.remark(
            f"{shown} was assumed to be {name}, the {weighting}-weighted level over each row's time"
        )


def _choose_bands(table: Table, headings: dict[int, Heading], chosen: LevelColumns) -> None:
    # NTi names the quantity of a spectrum in the line above it.
    above = re.search(r"\bL[ACZ]\w+", table.title.rpartition("\n")[2])
    titled = (read_heading(above[0]) if above else None) or Heading("", "", "")
    usable = {}
    for column, each in headings.items():
        named = each if each.statistic or each.weighting else titled
        if named.statistic in ("", "eq") and named.weighting in ("", "Z") and not each.unknown_words:
            usable[column] = replace(each, weighting=named.weighting)
    if len(headings) >= _FEWEST_BANDS and not usable:
        table.file.remark("its bands were not used, because they are not unweighted Leq")
    unsorted_hz = {each.band_hz for each in usable.values() if not each.bank}
    bank = "octave" if unsorted_hz <= set(OCTAVE_BANDS) else "third"
    for column, each in usable.items():
        name = f"{'third_' * ((each.bank or bank) == 'third')}octave_{each.band_hz:g}"
        if name in BAND_NAMES and (each.bank or len(unsorted_hz) >= _FEWEST_BANDS):
            if chosen.bands.setdefault(name, column) != column:
                raise table.file.error(
                    f"two columns could be the band at {each.band_hz:g} Hz; head them like {name}", table.line
                )
            if not each.weighting and words(table.names[column]) != words(name):
                table.file.remark("its bands were assumed to be unweighted Leq")
    chosen.nti = chosen.nti or titled.per_row
