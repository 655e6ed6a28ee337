"""What must hold of a store, whatever has happened to its station."""

import json
import logging
from collections import Counter
from contextlib import closing
from dataclasses import dataclass
from functools import cache

import numpy as np

from daemon.evidence.station import verify_store
from daemon.storage import seconds
from daemon.storage.soundness import read_message
from daemon.storage.store import Store
from tests.station.machine import true_times

ANNOUNCED = ("intervals", "days", "events", "alerts")
_ROWS_A_PAGE = 16


@dataclass
class Snapshot:
    dated: dict  # the timeline: each second's stored time, by its true time
    kept: dict  # the same for every second, in the timeline or not
    messages: dict  # by table and rowid: id, topic, start, end, superseded, body
    changes: dict  # by number: kind, start, end, detail
    twice: int  # seconds that are in the timeline more than once

    @classmethod
    def of(cls, directory):
        with closing(Store(directory)) as store:
            run = store.connection.execute
            timeline, apart = (_seconds(run, table) for table in ("seconds", "repeated_seconds"))
            messages = {
                (table, row[0]): row[1:]
                for table in ANNOUNCED
                for row in run(f"SELECT rowid, id, topic, start_s, end_s, superseded, body FROM {table}")
            }
            changes = {
                row[0]: row[1:] for row in run("SELECT number, kind, start_s, end_s, detail FROM changes")
            }
        return cls(
            dict(timeline), dict(apart + timeline), messages, changes, len(timeline) - len(dict(timeline))
        )

    def current(self, table):
        return [row for (name, _), row in self.messages.items() if name == table and not row[4]]


@cache
def _field(body, name):
    return json.loads(body)[name]


def _seconds(run, table):
    rows = run(f"SELECT start_s, levels FROM {table}").fetchall()
    heard = true_times(seconds.unpack_levels(b"".join(row[1] for row in rows))[:, seconds.THIRD_OCTAVES])
    return list(zip(heard.tolist(), (row[0] for row in rows), strict=True))


class Audit:
    """Each breach goes into `breaches`, under the name of the promise."""

    def __init__(self):
        self.breaches = []
        self.last = Snapshot({}, {}, {}, {}, 0)
        self.ever_stored = {}  # by id, the bodies: an alert that is dated again keeps its id
        self.lost_seconds = set()  # to retention or damage: true times
        self.damaged_tables = set()
        self.seals = set()  # their hashes

    def look(self, directory, damaged_pages=0):
        before, now = self.last, Snapshot.of(directory)
        self.last = now
        new = [change for number, change in now.changes.items() if before.changes.get(number) != change]
        for kind, _, _, detail in new:
            if kind == "salvage":
                self.damaged_tables |= {loss["table"] for loss in json.loads(detail)["lost"]}

        def spans(*kinds):
            return [(start, end) for kind, start, end, _ in new if kind in kinds]

        def outside(times, allowed):
            return [at for at in times if not any(start <= at <= end for start, end in allowed)]

        gone = before.kept.keys() - now.kept.keys()
        self.lost_seconds |= gone
        rows_gone = before.messages.keys() - now.messages.keys()
        vanished = [before.kept[heard] for heard in gone] + [before.messages[key][3] for key in rows_gone]
        unretained = outside(vanished, spans("retention"))
        self.expect(
            "damage costs only what is damaged", len(unretained) <= damaged_pages * _ROWS_A_PAGE, unretained
        )
        unrecorded = outside([before.kept[heard] for heard in gone], spans("retention", "salvage"))
        # Messages are not always stored in the order of their times, so their table is enough.
        unrecorded += [
            key
            for key in rows_gone
            if key[0] not in self.damaged_tables and outside([before.messages[key][3]], spans("retention"))
        ]
        self.expect("what is lost is on record", not unrecorded, unrecorded)

        moved = [at for heard, at in before.dated.items() if heard not in gone and now.dated.get(heard) != at]
        self.expect(
            "seconds move only on record", not outside(moved, spans("set_aside", "dated_again")), moved
        )
        for key in before.messages.keys() & now.messages.keys():
            old, row = before.messages[key], now.messages[key]
            # SQLite uses the rowid of a lost last row again.
            self.expect("a message never changes", damaged_pages or old[5] == row[5], key)
            is_reworked = not outside([row[3]], spans("rework"))
            is_moved = bool(spans("set_aside", "dated_again", "brought_back"))
            self.expect(
                "messages are withdrawn only on record", old[4] == row[4] or is_reworked or is_moved, key
            )
        for row in now.messages.values():
            self.ever_stored.setdefault(row[0], set()).add(row[5])

        with closing(Store(directory)) as store:
            found = verify_store(store)
            stored = store.connection.execute("SELECT body FROM seals WHERE json_valid(body)")
            self.seals = {_field(body, "hash") for (body,) in stored}
        self.expect("sealed history verifies", found.holds, found.differences)

        self.expect("no second counts twice", not now.twice, now.twice)
        periods = Counter((row[1], row[3]) for table in ("intervals", "days") for row in now.current(table))
        self.expect("no period counts twice", max(periods.values(), default=1) == 1, periods.most_common(1))
        events = Counter(_field(row[5], "LAFmax") for row in now.current("events"))
        self.expect("no event counts twice", max(events.values(), default=1) == 1, events.most_common(1))

    def compare_with_broker(self, arrived, unstorable):
        """`unstorable` are the ids that a station without a disk held as it was stopped."""
        bodies = {body["id"]: body for body in arrived if f"{body['type']}s" in ANNOUNCED}
        unstored = bodies.keys() - self.ever_stored.keys() - unstorable
        self.expect("what was announced is stored", not unstored, sorted(unstored))
        unsent = self.ever_stored.keys() - bodies.keys()
        # Results that damage took are worked out again, and were published the first time.
        excused = self.damaged_tables & {"outbox", "intervals", "days"}
        self.expect("what was stored arrives", len(unsent) <= _ROWS_A_PAGE * len(excused), sorted(unsent))
        unsent = self.seals - {body["hash"] for body in arrived if body["type"] == "seal"}
        self.expect("every seal arrives", self.seals and (not unsent or "outbox" in excused), unsent)
        # An exclusion's flag and a revision's number are added on the way out of the store.
        added = {"flags": 0, "revision": 0}
        changed = [
            key
            for key, body in bodies.items()
            if key in self.ever_stored
            and all(
                read_message(body["type"], text) | added != body | added for text in self.ever_stored[key]
            )
        ]
        self.expect("what arrives is what was stored", not changed, changed)
        return len(bodies)

    def compare_with_truth(self, rightly_dated):
        """At the end, on a right clock: all that was once stored at its true time is there."""
        hidden = sorted(at for at in rightly_dated - self.lost_seconds if self.last.dated.get(at) != at)
        self.expect("nothing stays hidden", not hidden, hidden)

    def compare_periods(self, unstored_seconds):
        """Each interval covers just the seconds that are stored for it."""
        starts = np.sort([*self.last.dated.values()])
        known = [*self.lost_seconds, *unstored_seconds]
        for row in self.last.current("intervals"):
            body = json.loads(row[5])
            stored = np.diff(np.searchsorted(starts, row[2:4]))[0]
            counted = round(body["coverage"] * body["seconds"])
            agrees = counted == stored or (counted < stored and "excluded" in body["flags"])
            self.expect(
                "an interval holds its seconds",
                agrees or (counted > stored and known),
                (row[:4], counted, int(stored)),
            )

    def expect(self, promise, holds, evidence):
        if not holds and (breach := f"{promise}: {str(evidence)[:200]}") not in self.breaches:
            self.breaches.append(breach)
            logging.error(breach)
