"""Keeps the stations' seals out of their reach, and notes those that contradict each other."""

import json
from collections.abc import Iterator

from daemon.common.errors import InputError, suggestion
from daemon.common.formats import printable
from daemon.common.json_text import to_json
from daemon.fleet.arrivals import Arrival
from daemon.fleet.database import Database, stamp
from daemon.storage.sealing.seal import fingerprint, seal_problem

_AT_ONCE = 200


def check(database: Database, seal: Arrival) -> str | None:
    """Notes what a new seal shows, and returns it if it is news. Seals may come in any order.

    The caller holds the station's row, so no other collector is checking its seals.
    """
    body = json.loads(seal.text)
    if problem := seal_problem(body):
        return _note(database, seal, "unsound", 0, f"a seal cannot be trusted: {problem}")
    station, key, number = seal.station, body["key"], body["number"]
    chain = "FROM seal_links WHERE station = ?"
    neighbours = database.run(
        f"SELECT number, hash, previous {chain} AND key = ? AND number BETWEEN ? AND ?",
        *(station, key, number - 1, number + 1),
    )
    is_known = database.one(f"SELECT 1 {chain} AND key = ? LIMIT 1", station, key)
    old_key = None if is_known else database.one(f"SELECT key {chain} LIMIT 1", station)
    link = station, key, number, body["hash"], printable(body["previous"][:200]), seal.id, stamp(seal.end)
    columns = "station", "key", "number", "hash", "previous", "id", "end_time"
    database.insert("seal_links", columns, [link], "ON CONFLICT DO NOTHING")
    if old_key:
        text = f"its key has changed: it has signed with {fingerprint(old_key)} and with {fingerprint(key)}"
        return _note(database, seal, "key", number, text, is_news=True)
    for other, hash_, previous in neighbours:
        theirs, ours = {
            number - 1: (hash_, body["previous"]),
            number: (hash_, body["hash"]),
            number + 1: (previous, body["hash"]),
        }[other]
        if theirs != ours:
            text = f"its chain of seals forks: there are two versions of seal {min(other, number)}"
            return _note(database, seal, "fork", min(other, number), text)
    return None


def _note(
    database: Database, seal: Arrival, kind: str, number: int, text: str, *, is_news: bool = False
) -> str | None:
    """Every seal on a second branch contradicts the first, but that is all one fork."""
    query = "SELECT 1 FROM seal_notes WHERE station = ? AND kind = ? AND number BETWEEN ? AND ? LIMIT 1"
    is_news = is_news or not database.one(query, seal.station, kind, number - 1, number + 1)
    row = seal.station, kind, number, seal.id, stamp(seal.received), is_news, text
    database.insert(
        "seal_notes", ("station", "kind", "number", "id", "noted_time", "is_first", "text"), [row]
    )
    return text if is_news else None


def export(database: Database, station: str) -> Iterator[str]:
    """Its sound seals, each on one line, with both branches of any fork."""
    after: tuple[object, ...] = "", -(2**53), ""
    query = (
        "SELECT l.key, l.number, l.hash, s.body FROM seal_links l "
        "JOIN stored_seals s USING (id, station, end_time) "
        f"WHERE station = ? AND (l.key, l.number, l.hash) > (?, ?, ?) ORDER BY 1, 2, 3 LIMIT {_AT_ONCE}"
    )
    if not (rows := database.run(query, printable(station), *after)):
        known = [name for (name,) in database.run("SELECT DISTINCT station FROM seal_links ORDER BY 1")]
        hint = f"; {suggestion(station, known)}"[:300] if known else ""
        raise InputError(f"--seals: no seal has come from '{printable(station)}'{hint}")
    while rows:
        yield from (to_json(json.loads(row[3])) for row in rows)
        rows = database.run(query, station, *rows[-1][:3])
