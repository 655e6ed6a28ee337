"""Levels over many intervals: last night's, and those of a chart."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from daemon.common.decibels import energy, level
from daemon.common.localtime import HOUR_S
from daemon.common.spans import Span
from daemon.fleet.database import Database, Row, marks, stamp, unstamp
from daemon.measuring.record import CLOCK_GUESSED
from daemon.yaml_files.schedule import Hours

CHARTED = ("LAeq", "LAFmax")

_NAMES_AT_ONCE = 5000
_JOINED_AT_MOST = 4  # intervals to a point, unless a station has no longer ones
# Intervals on a guessed clock may have been sent again on other boundaries, which revises only some of them.
_COUNTS = f"coverage > 1e-9 AND coverage <= 1 AND replace(flags, '{CLOCK_GUESSED}', '') = flags"


@dataclass(frozen=True, slots=True)
class Night:
    laeq_db: float
    lafmax_db: float | None
    coverage: float


@dataclass(frozen=True, slots=True)
class Point:
    start: float
    end: float
    level_db: float


def last_night(now: float, zone: tzinfo, night: Hours) -> Span:
    """The latest that is over."""
    end = datetime.fromtimestamp(now, zone).replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    end += timedelta(minutes=night.last % 1440)
    if end.timestamp() > now:
        end -= timedelta(days=1)
    return (end - timedelta(minutes=night.minutes)).timestamp(), end.timestamp()


def _lengths(database: Database) -> Iterator[float]:
    """Of the stored intervals, from an hour down. Each is one step in the index."""
    length_s = HOUR_S + 1
    while length_s := database.one("SELECT max(seconds) FROM stored_intervals WHERE seconds < ?", length_s):
        if length_s < 1:
            return
        yield length_s


def nights(database: Database, spans: Mapping[str, Span]) -> dict[str, Night]:
    """By station, from its longest intervals that fit the night. Each counts for its measured time."""
    found: dict[str, Night] = {}
    for length_s in _lengths(database):
        lacking: dict[Span, list[str]] = defaultdict(list)
        for station in spans.keys() - found.keys():
            lacking[spans[station]].append(station)
        for (start, end), stations in lacking.items():
            for first in range(0, len(stations), _NAMES_AT_ONCE):
                found |= _nights(database, stations[first : first + _NAMES_AT_ONCE], length_s, start, end)
    return found


def _nights(
    database: Database, stations: list[str], length_s: float, start: float, end: float
) -> dict[str, Night]:
    query = (
        "SELECT station, sum(coverage * power(10, LAeq / 10)), sum(coverage), max(LAFmax) FROM intervals "
        f"WHERE seconds = ? AND station IN ({marks(stations)}) AND end_time >= ? AND end_time <= ? "
        f"AND LAeq IS NOT NULL AND {_COUNTS} GROUP BY station"
    )
    rows = database.run(query, length_s, *stations, stamp(start + length_s), stamp(end))
    return {
        station: Night(level(total / count), lafmax_db, min(1, count * length_s / (end - start)))
        for station, total, count, lafmax_db in rows
    }


def courses(
    database: Database, stations: Sequence[str], name: str, span: Span, most_points: int
) -> dict[str, list[Point]]:
    """Each station's level `name`, in about so many points at most."""
    start, end = span
    step_s = (end - start) / most_points
    lengths = list(_lengths(database))
    enough = [length_s for length_s in lengths if _JOINED_AT_MOST * length_s >= step_s]
    query = (
        f"SELECT start_time, end_time, {name}, coverage FROM intervals WHERE seconds = ? AND station = ? "
        f"AND end_time > ? AND end_time <= ? AND {name} IS NOT NULL AND {_COUNTS} ORDER BY end_time"
    )
    found: dict[str, list[Point]] = {station: [] for station in stations}
    for station, points in found.items():
        for length_s in (*reversed(enough), *lengths[len(enough) :]):
            rows = database.run(query, length_s, station, stamp(start), stamp(end))
            joined_s = length_s * math.ceil(step_s / length_s)
            groups = defaultdict(list)
            for row in rows:
                groups[unstamp(row[0]) // joined_s].append(row)
            points += (_joined(group, name) for group in groups.values())
            if points:
                break
    return found


def _joined(rows: list[Row], name: str) -> Point:
    if name == "LAFmax":
        level_db = max(row[2] for row in rows)
    else:
        level_db = level(sum(energy(row[2]) * row[3] for row in rows) / sum(row[3] for row in rows))
    return Point(unstamp(rows[0][0]), unstamp(rows[-1][1]), round(level_db, 2))
