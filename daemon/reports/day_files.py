"""Each past day's totals in a file beside the database, so that a long span need not be read row by row.

A file is four lines of JSON: a signed head, its sounds and its episodes in brief for the page, and its
totals. It is used only while nothing that it was made from has changed. Without it, the rows are read.
"""

import hashlib
import heapq
import json
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from pydantic import TypeAdapter

from daemon import __version__
from daemon.common.clock import Clock
from daemon.common.files import replacing
from daemon.common.localtime import DAY_S, HOUR_S, day_span
from daemon.common.spans import Span
from daemon.episodes.episode import Episode
from daemon.evidence.chain import Chain
from daemon.reports.totals import EPISODES_EARLIER_S, Totals
from daemon.storage.replay import JUDGED_TO
from daemon.storage.sealing.cells import TABLES, Cell, cell_at
from daemon.storage.sealing.seal import is_signed, signed
from daemon.storage.store import Store

FOLDER = "totals"
# A day's episodes begin at the noon before it, and a rule's window may reach 26 hours either way from them.
BEFORE_S, AFTER_S = 38 * HOUR_S, 14 * HOUR_S
_READ_TABLES = [name for name, table in TABLES.items() if table.grows and name != "clips"]
_KEPT_EVENT_IDS = 10  # of an episode
_NEXT_STORED = (
    "SELECT min(at) FROM (SELECT min(start_s) AS at FROM seconds WHERE start_s >= ?1 "
    "UNION ALL SELECT min(end_s) FROM intervals WHERE end_s >= ?1)"
)
_KEPT_SOUNDS = 12
_SOUNDS, _EPISODES, _TOTALS = range(3)  # the lines after the head


class Peak(NamedTuple):
    id: str
    at: float
    level_db: float


class Sounds(NamedTuple):
    events: int
    loudest: list[Peak]


@dataclass(frozen=True, slots=True)
class DayFile:
    day: Span
    path: Path
    basis: str  # stands for the settings and the changes that bear on the day

    def sounds(self) -> Sounds | None:
        found: Sounds | None = self._brief(_SOUNDS, Sounds)
        return found

    def episodes(self) -> list[Episode] | None:
        """Without their verdicts."""
        found: list[Episode] | None = self._brief(_EPISODES, list[Episode])
        return found

    def totals(self, chain: Chain) -> Totals | None:
        """None unless the station signed them, for the rows that the seals now vouch for."""
        with suppress(ValueError):
            if lines := self.signed_lines(chain):
                totals: Totals = _adapter(Totals).validate_json(lines[_TOTALS])
                return totals
        return None

    def signed_lines(self, chain: Chain) -> list[bytes] | None:
        with suppress(OSError, ValueError, KeyError, TypeError):
            text, _, rest = self.path.read_bytes().partition(b"\n")
            head = json.loads(text)
            if head | self._head(chain, rest) == head and head["key"] == chain.key and is_signed(head):
                return rest.split(b"\n")
        return None

    def write(self, totals: Totals, chain: Chain, key: Ed25519PrivateKey) -> None:
        episodes = [replace(each, event_ids=each.event_ids[:_KEPT_EVENT_IDS]) for each in totals.episodes]
        no_verdict: Any = {}
        brief = [
            replace(each, excesses=tuple(replace(excess, verdict=no_verdict) for excess in each.excesses))
            for each in episodes
        ]
        kinds = totals.events.kinds.values()
        loudest = heapq.nlargest(_KEPT_SOUNDS, (each for kind in kinds for each in kind.loudest))
        count = sum(kind.count for kind in kinds) + totals.events.excluded
        sounds = Sounds(count, [Peak(event_id, -early, level_db) for level_db, early, event_id in loudest])
        rest = _adapter(Sounds).dump_json(sounds) + b"\n" + _adapter(list[Episode]).dump_json(brief) + b"\n"
        rest += _adapter(Totals).dump_json(replace(totals, episodes=episodes))
        self.path.parent.mkdir(exist_ok=True)
        with replacing(self.path) as file:
            file.write(json.dumps(signed(self._head(chain, rest), key)).encode() + b"\n" + rest)

    def cells(self) -> list[Cell]:
        """Those that the totals are made from."""
        return list(cells_of((self.day[0] - BEFORE_S, self.day[1] + AFTER_S), _READ_TABLES))

    def _brief(self, line: int, kind: type) -> Any:
        """Unchecked. None if the file is missing or out of date."""
        with suppress(OSError, ValueError, KeyError, TypeError, StopIteration), self.path.open("rb") as file:
            if json.loads(file.readline())["basis"] == self.basis:
                return _adapter(kind).validate_json(next(islice(file, line, None)))
        return None

    def _head(self, chain: Chain, rest: bytes) -> dict[str, str]:
        sealed = "".join([claims[-1].digest for claims in map(chain.claims.get, self.cells()) if claims])
        return {
            "type": "totals",
            "basis": self.basis,
            "sealed": _digest(sealed.encode()),
            "rest": _digest(rest),
        }


def day_files(store: Store, clock: Clock, start: float, end: float) -> list[DayFile]:
    """Of the days that lie in start..end, and that new measurements can no longer change."""
    stored_to = store.end_before(math.inf) or -math.inf
    end = min(end, min(stored_to, store.state(JUDGED_TO, stored_to)) - AFTER_S)
    if not clock.known or start >= end:
        return []
    # Whatever changes stored history adds a row to `changes`. Clips and holds bear on no total.
    query = (
        "SELECT start_s, end_s, number, made_s FROM changes WHERE end_s >= ?1 AND start_s <= ?2 "
        "AND kind NOT IN ('clips_deleted', 'held', 'released') "
        "UNION ALL SELECT at_s, at_s, rowid, 0 FROM settings WHERE at_s BETWEEN ?1 AND ?2"
    )
    rows = store.connection.execute(query, (start - BEFORE_S, end + AFTER_S)).fetchall()
    changes, files = np.array(rows, "<f8").reshape(-1, 4), []
    common = __version__, str(clock.zone), store.one("SELECT body FROM seals WHERE number = 1")
    origin, day = _digest(repr(common).encode()), day_span(start, clock.zone)
    while day[1] <= end:
        # A stop, or a clock that leapt, may leave years that hold nothing.
        stored = store.one(_NEXT_STORED, day[0] - BEFORE_S) or end
        if stored > day[1] + AFTER_S:
            day = day_span(stored - AFTER_S, clock.zone)
        if start <= day[0] and day[1] <= end:
            own = changes[(changes[:, 1] >= day[0] - BEFORE_S) & (changes[:, 0] <= day[1] + AFTER_S)]
            path = store.directory / FOLDER / f"{clock.date(day[0])}.jsonl"
            files.append(DayFile(day, path, _digest(f"{origin} {day}".encode() + own.tobytes())))
        day = day_span(day[1], clock.zone)
    return files


def stored_episodes(store: Store, clock: Clock, span: Span) -> dict[Span, list[Episode]]:
    """Of each day from noon to noon that touches the span and has its file, in order."""
    files = day_files(store, clock, max(0, span[0] - DAY_S), span[1] + 2 * DAY_S)
    noons = {(file.day[0] - EPISODES_EARLIER_S, file.day[1] - EPISODES_EARLIER_S): file for file in files}
    return {
        (start, end): episodes
        for (start, end), file in noons.items()
        if start < span[1] and end > span[0] and (episodes := file.episodes()) is not None
    }


def cells_of(span: Span, tables: list[str]) -> Iterator[Cell]:
    hours = range(cell_at("seconds", span[0]).hour, math.floor(span[1]) + 1, HOUR_S)
    return (Cell(table, hour) for table in tables for hour in hours)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@cache
def _adapter(kind: type) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
