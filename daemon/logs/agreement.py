"""Checks the levels that were read against each other, since a heading may stand over the wrong column."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from daemon.logs.band_columns import BAND_NAMES, level_from_bands
from daemon.logs.headings import read_heading
from daemon.logs.options import pasteable
from daemon.logs.rows import LINE, VALUES, Rows
from daemon.logs.table import Table
from dsp.frame import Floats

_SLACK_DB = 1.0
_TIME_CONSTANTS_S = {"F": 0.125, "S": 1.0}
# How far a level may lie from the sum of its bands. C and Z also hold sound below the lowest band.
_BELOW_BANDS_DB = 4
_ABOVE_BANDS_DB = {"A": 4, "C": 6, "Z": 20}


def bounds(names: Sequence[str], step_s: float) -> Iterator[tuple[str, str, float]]:
    """Pairs of levels of which the first cannot exceed the second by more than so many dB."""
    for name in names:
        leq = f"{name[:2]}eq"
        if name.endswith("max") and leq in names:
            # A sound at the very end of a row is in its Leq, before the detector has risen to it.
            yield leq, name, _SLACK_DB + 10 * math.log10(1 + _TIME_CONSTANTS_S[name[2]] / step_s)
        elif name.endswith("peak") and leq in names:
            yield leq, name, _SLACK_DB
        elif name.endswith("min") and leq in names and step_s >= 1:  # a detector takes time to fall
            yield name, leq, _SLACK_DB


def remark_on_rows(table: Table, rows: Rows, names: Sequence[str], step_s: float) -> None:
    values = dict(zip(names, rows[:, VALUES].T, strict=True))
    for lower, upper, slack_db in bounds(names, step_s):
        # After a loud sound FAST falls by 35 dB a second, so in a short row it may stay above the Leq.
        if lower.endswith("min") and step_s < 3:
            continue
        if (lines := rows[values[lower] - values[upper] > slack_db, LINE]).size:
            table.file.remark(f"{lower} is above {upper}, which cannot be; both were used as written", *lines)


def agreeing(
    table: Table, places: Mapping[str, int], columns: Mapping[int, Floats], step_s: float
) -> set[str]:
    """The names that the first rows do not contradict. What the user named stays, with a warning."""
    check = _Check(table, places, columns)
    check.extremes_in_order()
    bands_bear_out_laeq = check.bands()
    for lower, upper, slack_db in bounds(list(places), step_s):
        if (excess_db := check.usual_excess_db(lower, upper)) > slack_db:
            check.settle(lower, upper, excess_db, laeq_is_sure=bands_bear_out_laeq)
    return set(check.values)


class _Check:
    def __init__(self, table: Table, places: Mapping[str, int], columns: Mapping[int, Floats]) -> None:
        self.values = {name: columns[place] for name, place in places.items()}
        self._table = table
        self._places = places

    def usual_excess_db(self, lower: str, upper: str) -> float:
        both = lower in self.values and upper in self.values
        return _usual(self.values[lower] - self.values[upper]) if both else math.nan

    def extremes_in_order(self) -> None:
        if self.usual_excess_db("LAFmin", "LAFmax") > 0:
            cause = f"{self._shown('LAFmin')} is above {self._shown('LAFmax')} in most rows"
            self._drop(["LAFmin", "LAFmax"], cause)
        percents = sorted((name for name in self.values if name[1].isdigit()), key=lambda it: float(it[1:]))
        if len(percents) > 1 and self.usual_excess_db(percents[-1], percents[0]) > 0:
            self._drop(
                percents, f"{self._shown(percents[-1])} is above {self._shown(percents[0])} in most rows"
            )

    def bands(self) -> bool:
        """Whether the bands add up to LAeq. If so, they can show another Leq to be wrong."""
        bands = {name: column for name, column in self.values.items() if name in BAND_NAMES}
        sure = False
        for weighting, above_db in _ABOVE_BANDS_DB.items() if bands else ():
            if (name := f"L{weighting}eq") not in self.values:
                continue
            sums_db, is_whole = level_from_bands(bands, weighting)
            excess_db, whole = _usual(self.values[name] - sums_db), is_whole.mean() > 0.5
            side = "above" if excess_db > 0 else "below"
            cause = f"{self._shown(name)} is {abs(excess_db):.0f} dB {side} the sum of its bands"
            if not (excess_db < -_BELOW_BANDS_DB or (whole and excess_db > above_db)):
                if weighting == "A":
                    sure = bool(whole and not math.isnan(excess_db))
                    if abs(excess_db) > 1 and self._already_weighted(bands):
                        return False
            elif sure:
                self._drop(self._family(name), cause)
            elif weighting == "A" and self._already_weighted(bands):
                return False
            else:
                self._table.file.remark(f"{cause}, so one or the other is wrong; both were used as written")
        return sure

    def settle(self, lower: str, upper: str, excess_db: float, *, laeq_is_sure: bool) -> None:
        leq, bound = (lower, upper) if lower.endswith("eq") else (upper, lower)
        cause = f"{self._shown(lower)} is {excess_db:.0f} dB above {self._shown(upper)} in most rows"
        if leq != "LAeq":
            self._drop([*self._family(leq), bound], cause)
        elif laeq_is_sure or self._places[leq] in self._table.renamed or not self._names_weighting(bound):
            self._drop([bound], cause)
        elif self._places[bound] not in self._table.renamed:
            ignored = [f"ignore={self._table.reference(self._places[name])}" for name in (bound, leq)]
            raise self._table.file.error(
                f"{cause}, so one of them is not what its heading says; leave it out with "
                + pasteable("--column", ignored),
                self._table.line,
            )

    def _already_weighted(self, bands: Mapping[str, Floats]) -> bool:
        """Drops bands that add up to LAeq as they stand, and not once they are weighted."""
        if not abs(_usual(self.values["LAeq"] - level_from_bands(bands, "Z")[0])) < 0.3:
            return False
        if not self._names_weighting("LAeq"):
            column = self._table.reference(self._places["LAeq"])
            raise self._table.file.error(
                f"{self._shown('LAeq')} is the plain sum of its bands, so both are A-weighted or neither is; "
                f"say which with {pasteable('--column', [f'LAeq={column}', f'LZeq={column}'])}",
                self._table.line,
            )
        self._drop(list(bands), "its bands add up to LAeq as they stand, so they are A-weighted", "they")
        return True

    def _names_weighting(self, name: str) -> bool:
        heading = read_heading(self._table.columns[self._places[name]].heading)
        return bool(heading and heading.weighting)

    def _family(self, leq: str) -> list[str]:
        """An Leq and its maxima come from one detector, and stand or fall together."""
        return [name for name in self.values if name[:2] == leq[:2] and not name.endswith("peak")]

    def _drop(self, names: list[str], cause: str, called: str = "") -> None:
        names = [name for name in dict.fromkeys(names) if self._places[name] not in self._table.renamed]
        for name in names:
            self.values.pop(name, None)
        verb = "were" if len(names) > 1 else "was"
        self._table.file.remark(f"{cause}; {called or ', '.join(names)} {verb} not used" if names else cause)

    def _shown(self, name: str) -> str:
        return self._table.shown(self._places[name])


def _usual(differences_db: Floats) -> float:
    known_db = differences_db[~np.isnan(differences_db)]
    return float(np.median(known_db)) if known_db.size else math.nan
