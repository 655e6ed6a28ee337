"""Decides which columns hold octave and one-third-octave bands."""

import re

from daemon.logs.headings import Heading, read_heading, words
from daemon.logs.table import Table
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS

BAND_NAMES = (
    *(f"third_octave_{band:g}" for band in THIRD_OCTAVE_BANDS),
    *(f"octave_{band:g}" for band in OCTAVE_BANDS),
)
_FEWEST_BANDS = 3  # fewer do not show whether they are octaves


def choose_band_columns(table: Table, headings: dict[int, Heading]) -> dict[str, int]:
    """By BAND_NAMES. Only unweighted Leq will do."""
    # The line above a spectrum may name its quantity.
    above = re.search(r"\bL[ACZ]\w+|\b[ACZ]\W?weighted", table.title.rpartition("\n")[2])
    titled = (read_heading(above[0]) if above else None) or Heading()
    usable = {}
    for column, heading in headings.items():
        statistic, weighting = heading.statistic or titled.statistic, heading.weighting or titled.weighting
        if statistic in ("", "eq") and weighting in ("", "Z") and not heading.unknown_words:
            usable[column] = heading, weighting
    if len(headings) >= _FEWEST_BANDS and not usable:
        table.file.remark("its bands were not used, because they are not unweighted Leq")
    unsorted_hz = {heading.band_hz for heading, _ in usable.values() if not heading.bank}
    bank = "" if len(unsorted_hz) < _FEWEST_BANDS else "octave" if unsorted_hz <= {*OCTAVE_BANDS} else "third"
    bands: dict[str, int] = {}
    for column, (heading, weighting) in usable.items():
        prefix = {"third": "third_octave", "octave": "octave"}.get(heading.bank or bank)
        if (name := f"{prefix}_{heading.band_hz:g}") not in BAND_NAMES:
            continue
        if bands.setdefault(name, column) != column:
            raise table.file.error(
                f"two columns could be the band at {heading.band_hz:g} Hz; head them like {name}", table.line
            )
        if not weighting and words(table.names[column]) != words(name):
            table.file.remark("its bands were assumed to be unweighted Leq")
    return bands
