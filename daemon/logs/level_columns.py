"""Decides which columns hold which levels, and says what it had to assume."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from daemon.logs.band_columns import choose_band_columns
from daemon.logs.cells import is_nothing, level_parts
from daemon.logs.file import quoted
from daemon.logs.headings import Heading, read_heading, words
from daemon.logs.table import Cells, Table
from dsp.frame import LEVEL_NAMES

_MARKERS = {
    "overload": re.compile(
        r"(?:\w+ )?(?:overload\w*|over ?range|ovl|ovld|clip\w*|surcharge|übersteuer\w*)(?: \w+)?|over|ol"
    ),
    "pause": re.compile(r"paused?"),
    "flags": re.compile(r"flags?|status"),
    "coverage": re.compile("coverage"),
}
_TITLE_WEIGHTING = re.compile(
    r"(?:weight\w*|bewertung|pond[eé]ration|filter|units?)\W{0,9}(?:db\W?)?([acz]|lin)\b"
    r"|\b([acz])\W?weight|\bdb\W?([cz])\b|\bl([cz])eq"
)
_TITLE_SLOW = re.compile(r"(?:weight\w*|response|detector)\W{0,9}(?:slow|s)\b")
_NTI_TITLE = re.compile(r"^# \w+ LOG Results", re.MULTILINE)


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
    per_row = any(heading.per_row for heading in headings.values())
    chosen.nti = per_row or bool(_NTI_TITLE.search(table.title))
    if chosen.nti:
        headings = {column: each for column, each in headings.items() if each.per_row or not each.statistic}

    stated = _stated_weighting(table, sample)
    broadband = {column: heading for column, heading in headings.items() if not heading.band_hz}
    _choose_named(table, broadband, stated, chosen)
    _choose_undescribed(table, broadband, stated, chosen)
    chosen.bands = choose_band_columns(table, {at: each for at, each in headings.items() if each.band_hz})
    if chosen.nti and not (chosen.levels or chosen.bands):
        raise table.file.error("has only running totals or weighted bands; log LAeq_dt as well", table.line)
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
    """The heading, with what the rows above and below it and the units in its cells add."""
    values = [level_parts(cell) for cell in cells[:50] if not is_nothing(cell)]
    heading = read_heading(table.heading(column)) if table.line else Heading(names_sound=False)
    if heading is None or (
        not any(values) and (heading.unknown_words or not heading.statistic) and not heading.band_hz
    ):
        return None
    group = read_heading(table.group(column)) or Heading()
    if heading.band_hz and not heading.statistic:
        heading = replace(
            heading, statistic=group.statistic, per_row=group.per_row, bank=heading.bank or group.bank
        )
    in_cells = next((parts[2] for parts in values if parts), "")
    return replace(heading, weighting=heading.weighting or in_cells or group.weighting)


def _stated_weighting(table: Table, sample: list[Cells]) -> str:
    """The weighting that a column of units, or else the title, gives for levels that name none."""
    for column, name in enumerate(table.names):
        pattern = r"(?:db ?)?([acz])" if re.search(r"unit|weight|mode", words(name)) else r"db ?([acz])"
        units = (
            re.fullmatch(pattern, words(cell))
            for cell in {row[column] for row in sample}
            if len(cell) < 9 and not cell[-1:].isdigit()
        )
        letters = {unit[1].upper() for unit in units if unit}
        if len(letters) > 1:
            raise table.file.error(
                f"{quoted(name)} shows more than one weighting; give each a file", table.line
            )
        if letters:
            return letters.pop()
    match = _TITLE_WEIGHTING.search(re.sub(r"(?m)^.*peak.*$", "", table.title.lower()))
    return "".join(match.groups("")).replace("lin", "z").upper() if match else ""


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
        if rank[0] and stated not in ("", "A"):
            unsaid_words.insert(0, f"{stated}-weighted")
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
