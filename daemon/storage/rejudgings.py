"""Corrections of a stored period: another site file, or a number of decibels. They apply on reading."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass
from sqlite3 import Connection

from daemon.events.event import EVENT_LEVELS
from daemon.pipeline.bodies import EventBody, as_json
from daemon.storage.seconds import Row, shifted_row


@dataclass(frozen=True, slots=True)
class Rejudging:
    number: int
    made: float
    author: str
    reason: str
    start: float
    end: float
    offset_db: float | None  # from the levels as first measured; None leaves them as they stood
    texts: dict[str, str]  # for site_from_texts


def rejudgings(connection: Connection, start: float = -math.inf, end: float = math.inf) -> list[Rejudging]:
    """Those that touch start..end, the oldest first. Where two overlap, the newer holds."""
    query = (
        "SELECT number, made_s, author, reason, start_s, end_s, offset_db, texts FROM rejudgings "
        "WHERE end_s > ? AND start_s < ? AND json_valid(texts) ORDER BY number"
    )
    found = connection.execute(query, (start, end))
    return [Rejudging(*row[:7], json.loads(row[7])) for row in found]  # type: ignore[call-arg]


class Offsets:
    """What is added to the levels that began in start..end."""

    def __init__(self, connection: Connection, start: float, end: float, last: float = math.inf) -> None:
        """As it stood after the rejudging with the number `last`."""
        query = (
            "SELECT start_s, end_s, offset_db FROM rejudgings "
            "WHERE end_s > ? AND start_s < ? AND offset_db IS NOT NULL AND number <= ? ORDER BY number DESC"
        )
        self._spans: list[tuple[float, float, float]] = [*connection.execute(query, (start, end, last))]

    def __bool__(self) -> bool:
        return bool(self._spans)

    def at(self, time: float) -> float:
        return next((offset_db for start, end, offset_db in self._spans if start <= time < end), 0.0)

    @property
    def event_max_sql(self) -> str:
        """The LAFmax of a row of `events`, for a query that does not decode whole events."""
        cases = "".join(
            f"WHEN start_s >= {start:f} AND start_s < {end:f} THEN {offset_db:f} "
            for start, end, offset_db in self._spans
        )
        stored = "json_extract(body, '$.LAFmax')"
        return f"round({stored} + CASE {cases} ELSE 0 END, 2)" if cases else stored

    def rows(self, rows: list[Row]) -> list[Row]:
        return [shifted_row(row, self.at(row[0])) for row in rows] if self else rows

    def event(self, start: float, body: EventBody) -> EventBody:
        if not (offset_db := self.at(start)):
            return body

        def shifted(levels_db: Sequence[float | None]) -> list[float | None]:
            return [None if level_db is None else round(level_db + offset_db, 2) for level_db in levels_db]

        fields, names, bands = as_json(body), (*EVENT_LEVELS, "background_db"), body["third_octave"]
        fields.update(zip(names, shifted([fields[name] for name in names]), strict=True))
        fields["third_octave"] = dict(zip(bands, shifted([*bands.values()]), strict=True))
        if "parts" in body:
            fields["parts"] = [[*part[:3], *shifted(part[3:4]), *part[4:]] for part in body["parts"]]
        if "course_db" in body:
            fields["course_db"] = shifted(body["course_db"])
        if "own_peak_db" in body:  # 0 says that the sound may have added nothing
            fields["own_peak_db"] = [peak_db and shifted([peak_db])[0] for peak_db in body["own_peak_db"]]
        return body
