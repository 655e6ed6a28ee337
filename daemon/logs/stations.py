"""Notices a table that holds the rows of several stations, which must not be blended into one."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from daemon.common.dates import take_apart
from daemon.logs.cells import number
from daemon.logs.headings import words
from daemon.logs.options import pasteable
from daemon.logs.stamped import Stamped
from daemon.logs.table import Cells, Table

_NAMES_A_STATION = re.compile(
    r"(?:\w+ )?(?:station|site|sensor|device|location|monitor|meter|instrument|serial|channel|position|point"
    r"|mic|microphone|node|terminal|logger|nmt|messpunkt|messstelle|standort|estaci[oó]n|stazione|capteur)"
    r"(?: ?(?:id|name|no|nr|number|code))?"
)
_MOST_COLUMNS = 12
_MOST_LABELS = 500
_TIMES_KEPT = 200


class Labels:
    """The first times of each label in each column that could say whose a row is."""

    def __init__(self, table: Table, sample: list[Cells], taken: Collection[int]) -> None:
        self._table = table
        free = [at for at in range(len(table.columns)) if at not in taken and at not in table.filtered]
        self._named = [
            place
            for place in free
            if _NAMES_A_STATION.fullmatch(words(table.columns[place].name))
            and not _is_measured(sample, place)
        ]
        places = dict.fromkeys(self._named + [place for place in free if _could_be_labels(sample, place)])
        self._times: dict[int, dict[str, list[float]]] = {at: {} for at in list(places)[:_MOST_COLUMNS]}

    def watch(self, blocks: Iterator[Stamped]) -> Iterator[Stamped]:
        """Passes the blocks on, and raises InputError as soon as they show several stations."""
        for labels in self._times.values():
            labels.clear()
        for stamped in blocks:
            for place, labels in self._times.items():
                if self._take(labels, stamped, place) and len(labels) > 1:
                    self._check(place, labels)
            yield stamped

    def stations(self) -> list[str]:
        """The filters that keep the station of each column that names one."""
        return [self._filter(place, label) for place in self._named for label in self._times.get(place, ())]

    def filters(self, *rows: Cells) -> Iterator[str]:
        """Those that would keep one of two rows without the other."""
        for place in self._times:
            if len(labels := {row[place].strip(): None for row in rows}) > 1:
                yield from (self._filter(place, label) for label in labels)

    def _filter(self, place: int, label: str) -> str:
        shown = "".join(each if each.isprintable() else "?" for each in label[:60])
        return f"{self._table.reference(place)}={shown}{'*' * (len(label) > 60)}"

    def _take(self, labels: dict[str, list[float]], stamped: Stamped, place: int) -> bool:
        cells = stamped.block.column(place)
        wanted = {it for it in set(cells) if it.strip() and len(labels.get(_label(it), ())) < _TIMES_KEPT}
        changed = False
        for cell, reading_s in zip(cells, stamped.readings_s.tolist(), strict=True) if wanted else ():
            if cell in wanted and (_label(cell) in labels or len(labels) < _MOST_LABELS):
                times = labels.setdefault(_label(cell), [])
                if len(times) < _TIMES_KEPT:
                    times.append(reading_s)
                    changed = True
        return changed

    def _check(self, place: int, labels: dict[str, list[float]]) -> None:
        if place in self._named or _take_turns(list(labels.values())):
            choices = pasteable("--where", (self._filter(place, label) for label in labels))
            everything = pasteable("--where", [self._filter(place, "*")])
            raise self._table.file.error(
                f"by {self._table.shown(place)}, it holds the rows of several stations or quantities; choose "
                f"one with {choices}. If they are all one meter's, give {everything}",
                self._table.line,
            )


def _label(cell: str) -> str:
    return cell.strip().casefold()


def _is_measured(sample: list[Cells], place: int) -> bool:
    """Whether its numbers are readings or a count of the rows, and so no names."""
    values = [value for row in sample if (value := number(row[place])) is not None]
    return any(value % 1 for value in values) or len(set(values)) == len(sample) > 2


def _could_be_labels(sample: list[Cells], place: int) -> bool:
    cells = [row[place] for row in sample[:20]]
    return all(cell.strip() and number(cell) is None and not take_apart(cell) for cell in cells)


def _take_turns(series: list[list[float]]) -> bool:
    """Whether the two longest run evenly and side by side. A marker or the wind's quarter does not."""
    one, other = (np.unique(times) for times in sorted(series, key=len)[-2:])
    if min(len(one), len(other)) < 3:
        return False
    for times in (one, other):
        spacings_s = np.diff(times)
        if np.mean(np.abs(spacings_s / np.median(spacings_s) - 1) < 0.25) < 0.8:
            return False
    is_other = np.argsort(np.concatenate([one, other]), kind="stable") >= len(one)
    return int(np.count_nonzero(np.diff(is_other))) > max(3, 0.6 * min(len(one), len(other)))
