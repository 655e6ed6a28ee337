"""Decides which columns hold octave and one-third-octave bands, and adds bands up."""

import re
from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import NDArray

from daemon.logs.candidates import FEWEST_BANDS
from daemon.logs.headings import Heading, read_heading, words
from daemon.logs.options import pasteable
from daemon.logs.table import Table
from dsp.conformance.limits import weighting_db
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

_BANKS = {
    bank: {f"{bank}_{band_hz:g}": band_hz for band_hz in bands_hz}
    for bank, bands_hz in (("third_octave", THIRD_OCTAVE_BANDS), ("octave", OCTAVE_BANDS))
}
BAND_NAMES = tuple(name for bank in _BANKS.values() for name in bank)
# The bands that a level of each weighting cannot be worked out without.
_NEEDED_HZ = {"A": (63, 8000), "C": (20, 8000), "Z": (16, 8000)}


def choose_band_columns(table: Table, headings: Mapping[int, Heading]) -> dict[str, int]:
    """By BAND_NAMES. Only unweighted Leq will do, and bands beyond ours are passed over."""
    # The line above a spectrum may name its quantity.
    above = re.search(r"\bL[ACZ]\w+|\b[ACZ]\W?weighted", table.title.rpartition("\n")[2])
    titled = (read_heading(above[0]) if above else None) or Heading()
    usable = {
        place: heading
        for place, heading in headings.items()
        if heading.band_hz in THIRD_OCTAVE_BANDS
        and (heading.statistic or titled.statistic) in ("", "eq")
        and (heading.weighting or titled.weighting) in ("", "Z")
        and not heading.unknown_words
    }
    if sum(bool(heading.statistic) for heading in usable.values()) >= FEWEST_BANDS:
        usable = {at: each for at, each in usable.items() if each.statistic or at in table.renamed}
    if len(headings) >= FEWEST_BANDS and not usable:
        table.file.remark("its bands were not used, because they are not unweighted Leq")
    unsorted_hz = {heading.band_hz for heading in usable.values() if not heading.bank}
    bank = "" if len(unsorted_hz) < FEWEST_BANDS else "octave" if unsorted_hz <= {*OCTAVE_BANDS} else "third"
    bands: dict[str, int] = {}
    for place, heading in usable.items():
        prefix = {"third": "third_octave", "octave": "octave"}.get(heading.bank or bank)
        if (name := f"{prefix}_{heading.band_hz:g}") not in BAND_NAMES:
            continue
        if bands.setdefault(name, place) != place:
            ways_out = pasteable("--column", (f"ignore={table.reference(at)}" for at in (place, bands[name])))
            raise table.file.error(
                f"two columns could be the band at {heading.band_hz:g} Hz; head them like {name}, or leave "
                f"one out with {ways_out}",
                table.line,
            )
        if not (heading.weighting or titled.weighting) and words(table.columns[place].name) != words(name):
            table.file.remark("its bands were assumed to be unweighted Leq")
    return bands


def level_from_bands(values: Mapping[str, Floats], weighting: str) -> tuple[Floats, NDArray[np.bool_]]:
    """Each row's sum of its weighted bands, and whether it has all that matter; if not, it is too low."""
    bank = max(_BANKS.values(), key=lambda bank: sum(name in values for name in bank))
    absent = np.full(len(next(iter(values.values()))), np.nan)
    bands_db = np.column_stack([values.get(name, absent) for name in bank])
    energies = np.nansum(10 ** ((bands_db + _weights_db(weighting, tuple(bank.values()))) / 10), axis=1)
    lowest_hz, highest_hz = _NEEDED_HZ[weighting]
    needed = [lowest_hz <= band_hz <= highest_hz for band_hz in bank.values()]
    is_whole = np.asarray(~np.isnan(bands_db[:, needed]).any(axis=1))
    return 10 * np.log10(np.where(energies > 0, energies, np.nan)), is_whole


def bands_give_laeq(names: Mapping[str, int]) -> bool:
    return bool(names) and bool(level_from_bands(dict.fromkeys(names, np.zeros(1)), "A")[1][0])


@cache
def _weights_db(weighting: str, bands_hz: tuple[float, ...]) -> Floats:
    return weighting_db(weighting, bands_hz)
