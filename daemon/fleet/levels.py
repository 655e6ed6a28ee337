"""Levels over many intervals: last night's, and those of a chart."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

from daemon.common.decibels import level
from daemon.common.localtime import HOUR_S
from daemon.common.spans import Span
from daemon.fleet.database import Database, marks, stamp, unstamp
from daemon.measuring.record import CLOCK_GUESSED
from daemon.yaml_files.schedule import Hours

_NAMES_AT_ONCE = 5000


@dataclass(frozen=True, slots=True)
class Night:
    laeq_db: float
    lafmax_db: float | None
    coverage: float


@dataclass(frozen=True, slots=True)
class Point:
    start: float
    end: float
    level_db: float | None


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
        if length_s < 0:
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
        "AND LAeq IS NOT NULL AND coverage > 0 AND coverage <= 1 AND flags NOT LIKE ? GROUP BY station"
    )
    rows = database.run(query, length_s, *stations, stamp(start + length_s), stamp(end), f"%{CLOCK_GUESSED}%")
    return {
        station: Night(level(energy / count), lafmax_db, min(1, count * length_s / (end - start)))
        for station, energy, count, lafmax_db in rows
    }


def courses(
    database: Database, stations: Sequence[str], name: str, span: Span, most_points: int
) -> dict[str, list[Point]]:
    """The level `name` of each station's shortest intervals that give no more than so many points.

    A station that has none so long gives its longest.
    """
    start, end = span
    lengths = list(_lengths(database))
    enough = [length_s for length_s in lengths if length_s * most_points >= end - start]
    query = (
        f"SELECT start_time, end_time, {name} FROM intervals "
        "WHERE seconds = ? AND station = ? AND end_time > ? AND end_time <= ? ORDER BY end_time"
    )
    found: dict[str, list[Point]] = {}
    for station in stations:
        tried = (
            database.run(query, length_s, station, stamp(start), stamp(end))
            for length_s in (*reversed(enough), *lengths[len(enough) :])
        )
        rows = next(filter(None, tried), [])
        found[station] = [Point(unstamp(first), unstamp(last), level_db) for first, last, level_db in rows]
    return found
