"""How a cell's rows are spelt and hashed. docs/evidence.md defines both, and neither may change."""

import hashlib
import json
import re
from collections.abc import Sequence
from functools import cache
from sqlite3 import Connection
from typing import Any

from daemon.storage.schema import MESSAGE_TABLES
from daemon.storage.sealing.cells import EMPTY, TABLES, Cell, Content

ALL = -1  # of a cell's rows

_PACKED = ("seconds", "repeated_seconds")  # their BLOBs are hashed as bytes, which halves the work
_BLOB = re.compile(rb'\{"hex":"([0-9A-F]*)"\}')
_json = json.JSONEncoder(separators=(",", ":"), default=lambda blob: {"hex": blob.hex().upper()}).encode

# SQLite spells a station's seconds as `content_of` would, many times as fast. Each row's time stands as the
# separator before the rest of it, so most rows cost no formatting. A row that no station writes gives "?".
_SECONDS = """
    SELECT count(*), (SELECT min(start_s) FROM seconds WHERE start_s >= ?1), CAST(group_concat(CASE
        WHEN typeof(levels) != 'blob' OR ifnull(duration_s, own_ln) NOT NULL THEN '?'
        WHEN flags = 0 AND directions IS NULL AND length(levels) = 128 THEN ',0,null,#128,null,null]\n['
        WHEN typeof(flags) != 'integer' OR typeof(directions) NOT IN ('null', 'blob') THEN '?'
        ELSE ',' || flags || ',null,#' || length(levels) || ifnull(',#' || length(directions), ',null')
            || ',null]\n['
        END, start_s) AS BLOB),
    CAST(group_concat(iif(directions IS NULL, levels, levels || directions), '') AS BLOB)
    FROM seconds WHERE start_s >= ?1 AND start_s < ?2"""


def content_in(connection: Connection, cell: Cell, most: int = ALL) -> Content:
    """Of a stored cell, or of its first rows."""
    if cell.table == "seconds":
        start, end = cell.span
        query = "SELECT start_s FROM seconds WHERE start_s >= ? AND start_s < ? ORDER BY 1 LIMIT 1 OFFSET ?"
        beyond = None if most == ALL else connection.execute(query, (start, end, most)).fetchone()
        end = beyond[0] if beyond else end
        rows, first, text, packed = connection.execute(_SECONDS, (start, end)).fetchone()
        if rows and b"?" not in text:
            return Content(rows, _digest(f"[{first}".encode(), text[:-1], packed or b""))
    elif cell.table in MESSAGE_TABLES.values():
        # The count is SQLite's, so that a body with a line feed cannot pass for two rows.
        rows, text = _messages(connection, cell, most)
        return Content(rows, _digest(text, b"]\n")) if rows else EMPTY
    return content_of(cell, lines_of(connection, cell, most))


def content_of(cell: Cell, lines: bytes) -> Content:
    if not lines:
        return EMPTY
    if cell.table not in _PACKED:
        return Content(lines.count(b"\n"), _digest(lines))
    parts = _BLOB.split(lines)
    if b"#" in b"".join(parts[::2]) or any(len(digits) % 2 for digits in parts[1::2]):
        return Content(lines.count(b"\n"), _digest(b"odd", lines))  # no station wrote these
    packed = bytes.fromhex(b"".join(parts[1::2]).decode())
    parts[1::2] = [b"#%d" % (len(digits) // 2) for digits in parts[1::2]]
    return Content(lines.count(b"\n"), _digest(b"".join(parts), packed))


def first_lines(lines: bytes, most: int) -> bytes:
    parts = lines.split(b"\n", most)
    return lines[: len(lines) - len(parts[-1])] if len(parts) > most != ALL else lines


def lines_of(connection: Connection, cell: Cell, most: int = ALL) -> bytes:
    """A line of JSON for each row."""
    if cell.table in MESSAGE_TABLES.values():
        rows, text = _messages(connection, cell, most)
        return text + b"]\n" if rows else b""
    found = connection.execute(_rows_query(cell.table), (*cell.span, most)).fetchall()
    return "".join([f"[{fields}]\n" for fields in _spelt(found)]).encode()


def _rows_query(name: str) -> str:
    table = TABLES[name]
    where = f"{table.time} >= ? AND {table.time} < ?" if table.time else "? < ?"
    if table.keys:
        where += f" AND key IN {table.keys}"
    if table.order == "rowid":  # which spares sorting whole rows
        where = f"rowid IN (SELECT rowid FROM {name} WHERE {where})"
    return f"SELECT {table.columns} FROM {name} WHERE {where} ORDER BY {table.order} LIMIT ?"


def _messages(connection: Connection, cell: Cell, most: int) -> tuple[int, bytes]:
    """How many, and their lines without the end of the last. SQLite goes through rowids in order."""
    rowids = f"SELECT rowid FROM {cell.table} WHERE end_s >= ? AND end_s < ?"
    rowids += "" if most == ALL else f" ORDER BY rowid LIMIT {most:d}"
    lines = f"CAST(group_concat({_message_line(cell.table)}, ']\n') AS BLOB)"
    query = f"SELECT count(*), {lines} FROM {cell.table} WHERE rowid IN ({rowids})"
    found: tuple[int, bytes] = connection.execute(query, cell.span).fetchone()
    return found


@cache
def _message_line(name: str) -> str:
    """A body is JSON already, and is not quoted. Times are spelt by whole numbers, because SQLite's own
    spelling of a fraction depends on its version and on the processor."""
    columns = TABLES[name].columns.split(", ")
    kinds = {"id": "text", "topic": "text", "superseded": "integer", "body": "text"}
    checks = [f"typeof({column}) = '{kind}'" for column, kind in kinds.items()]
    checks += [f"{column} BETWEEN 0 AND 1e12" for column in ("start_s", "end_s")]
    times = [f"{at}, ({at} - CAST({at} AS INTEGER)) * 1e7" for at in ("start_s", "end_s")]
    more = "''"
    if "hour_s" in columns:
        checks.append("typeof(hour_s) IN ('null', 'integer')")
        more = "ifnull(hour_s || ',', 'null,')"
    elif "fingerprint" in columns:
        checks.append("typeof(fingerprint) IN ('null', 'blob')")
        more = """iif(fingerprint IS NULL, 'null,', '{"hex":"' || hex(fingerprint) || '"},')"""
    head = f"json_quote(id), json_quote(topic), {', '.join(times)}, superseded, {more}"
    plain = f"printf('[%s,%s,%d.%07d,%d.%07d,%d,%s', {head}) || body"
    odd = " || ',' || ".join(f"""'"' || typeof({each}) || ' ' || hex({each}) || '"'""" for each in columns)
    return f"iif({' AND '.join(checks)}, {plain}, '[' || {odd})"


def _spelt(rows: Sequence[Sequence[Any]]) -> list[str]:
    """Each row as JSON, without its brackets."""
    together = _json(rows)[2:-2].split("],[")
    return together if len(together) == len(rows) else [_json(row)[1:-1] for row in rows]


def _digest(*parts: bytes) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()
