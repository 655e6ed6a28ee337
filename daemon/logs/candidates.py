"""What each column could be by its headings: a level, a band, a FAST sample or a marker."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace

from daemon.common.dates import take_apart
from daemon.logs.cells import is_nothing, level_parts, number
from daemon.logs.file import NotALog
from daemon.logs.headings import Heading, read_heading, with_context, words
from daemon.logs.table import Cells, Table

FEWEST_BANDS = 3  # fewer do not show whether they are octaves
_MARKERS = {
    "overload": r"(?:\w+ )?(?:overload\w*|over ?range|ovl|ovld|clip\w*|surcharge|übersteuer\w*)(?: \w+)?"
    r"|over|ol|over (?:main|sub)",
    "under range": r"under(?: ?range| main)?",
    "left out": r"paused?|exclude|invalid",
    "flags": r"flags?|status",
    "coverage": "coverage",
}
_LARGEST_MARK = 100_000  # a mark is a 1, a share or a time; anything larger is some register of the meter's
_THE_LEVEL = re.compile(r"level|value|reading|niveau|valeur|nivel|livello|(?:mess)?wert")
_QUANTITY = re.compile(r"l(?:[aczf_]|eq|m[ai]|\d)", re.IGNORECASE)


@dataclass(slots=True)
class Candidates:
    broadband: dict[int, Heading] = field(default_factory=dict)
    bands: dict[int, Heading] = field(default_factory=dict)
    samples: list[int] = field(default_factory=list)  # of LAF, in our own export
    markers: dict[int, str] = field(default_factory=dict)
    names_sound: bool = False  # as `Pressure` or `Max` in a table of weather does not


def find_candidates(table: Table, sample: list[Cells], taken: Collection[int]) -> Candidates:
    found = Candidates()
    own = [read_heading(column.heading) for column in table.columns]
    spectra = Counter((each.statistic, each.weighting) for each in own if each and each.band_hz)
    for place, column in enumerate(table.columns):
        if place in taken:
            continue
        name, cells = words(column.name), [row[place] for row in sample[:50]]
        band = read_heading(column.heading, in_spectrum=True)
        band = band if band and spectra[band.statistic, band.weighting] >= FEWEST_BANDS else own[place]
        if marker := next((kind for kind, names in _MARKERS.items() if re.fullmatch(names, name)), None):
            # Larson Davis's `Pause` is a length of time, within a row that was measured.
            is_length = marker == "left out" and any(map(take_apart, cells))
            if not is_length and all((number(cell) or 0) < _LARGEST_MARK for cell in cells):
                found.markers[place] = marker
        elif re.fullmatch(r"laf sample \d+", name):
            found.samples.append(place)
        elif name == "max at":
            cause = "is a list of events, not a log of levels; export `seconds` instead"
            raise table.file.error(cause, kind=NotALog)
        elif band and band.band_hz:
            found.bands[place] = _band(table, place, band, sample[0])
        elif heading := _broadband(table, place, cells):
            found.broadband[place] = heading
    found.names_sound = bool(found.bands) or any(
        heading.names_sound or _THE_LEVEL.fullmatch(words(table.columns[place].name))
        for place, heading in found.broadband.items()
    )
    found.samples.sort(key=lambda place: int(words(table.columns[place].name).split()[-1]))
    for headings in (found.broadband, found.bands) if table.maker.marks_row_levels else ():
        for place in [at for at, each in headings.items() if each.statistic and not each.per_row]:
            if place not in table.renamed:
                del headings[place]
    return found


def _broadband(table: Table, place: int, cells: Cells) -> Heading | None:
    column = table.columns[place]
    heading = read_heading(column.heading) if table.line or column.name else Heading(names_sound=False)
    if column.group and not (heading and heading.names_sound and (heading.statistic or not column.above)):
        # `Max` under `LAF` or under `Wind`, and `north` under `LAeq`, are read together.
        together = read_heading(f"{column.group} {column.heading}")
        stands = heading and (heading.names_sound or with_context(heading, column.group).weighting)
        heading = together or (heading if stands else None)
    values = [parts for cell in cells if not is_nothing(cell) and (parts := level_parts(cell))]
    if heading is None or heading.bank or not (values or (heading.statistic and not heading.unknown_words)):
        return None
    heading = replace(heading, weighting=heading.weighting or (values[0][2] if values else ""))
    for above in column.above:
        heading = with_context(heading, above)
    return replace(heading, weighting=with_context(heading, column.group).weighting)


def _band(table: Table, place: int, heading: Heading, first_row: Cells) -> Heading:
    """With the quantity that stands over it, over the start of its spectrum, or in a column before that."""
    column, first = table.columns[place], place
    while first and (before := read_heading(table.columns[first - 1].heading, in_spectrum=True)):
        if not before.band_hz:
            break
        first -= 1
    context = list(column.above)
    if column.group and column.group_place >= first - (not first_row[first - 1].strip()):
        context.append(column.group)
    if first and (before := read_heading(table.columns[first - 1].name)) and before.bank:
        context.append(table.columns[first - 1].name)
    for text in context:
        if not heading.statistic and _QUANTITY.match(text) and not read_heading(text):
            return replace(heading, statistic="other")
        heading = with_context(heading, text)
    return heading
