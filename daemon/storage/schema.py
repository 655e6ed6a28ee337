"""The database's format, its migrations, and opening it."""

import sqlite3
from contextlib import closing, suppress
from pathlib import Path

from daemon.common.errors import InputError

FILE_NAME = "noisepost.sqlite3"
APPLICATION_ID = 0x4E505354

MESSAGE_TABLES = {
    "interval": "intervals",
    "day": "days",
    "event": "events",
    "verdict": "verdicts",
    "alert": "alerts",
}

# A superseded row was worked out again after a review. It stays on record.
_MESSAGE_V1 = """id TEXT NOT NULL, topic TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
    superseded INTEGER NOT NULL DEFAULT 0, body TEXT NOT NULL"""

# Script n takes a database from format n to n + 1. A released script never changes.
MIGRATIONS = [
    f"""
    CREATE TABLE seconds (start_s INTEGER PRIMARY KEY, flags INTEGER NOT NULL, duration_s REAL, levels BLOB);
    CREATE TABLE repeated_seconds (start_s INTEGER NOT NULL, flags INTEGER NOT NULL, duration_s REAL,
        levels BLOB);
    CREATE TABLE intervals ({_MESSAGE_V1});
    CREATE TABLE days ({_MESSAGE_V1});
    CREATE TABLE events ({_MESSAGE_V1});
    CREATE TABLE alerts ({_MESSAGE_V1});
    CREATE TABLE verdicts (hour_s INTEGER, {_MESSAGE_V1});
    CREATE INDEX intervals_by_end ON intervals (end_s);
    CREATE INDEX days_by_end ON days (end_s);
    CREATE INDEX events_by_end ON events (end_s);
    CREATE INDEX events_by_id ON events (id);
    CREATE INDEX alerts_by_end ON alerts (end_s);
    CREATE INDEX verdicts_by_end ON verdicts (end_s);
    CREATE TABLE weather (at_s REAL PRIMARY KEY, until_s REAL NOT NULL, wind_mph REAL, gust_mph REAL,
        raining INTEGER) WITHOUT ROWID;
    CREATE TABLE gaps (start_s REAL NOT NULL, end_s REAL NOT NULL, cause TEXT NOT NULL);
    CREATE INDEX gaps_by_end ON gaps (end_s);
    CREATE TABLE calibrations (at_s REAL NOT NULL, body TEXT NOT NULL);
    CREATE TABLE settings (at_s REAL NOT NULL, version TEXT NOT NULL, full_scale_db REAL,
        texts TEXT NOT NULL);
    CREATE TABLE reviews (number INTEGER PRIMARY KEY, made_s REAL NOT NULL, author TEXT NOT NULL,
        reason TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL, event_id TEXT, source TEXT,
        withdrawn_s REAL, reworked INTEGER NOT NULL DEFAULT 0);
    CREATE TABLE outbox (number INTEGER PRIMARY KEY AUTOINCREMENT, urgent INTEGER NOT NULL,
        topic TEXT NOT NULL, retain INTEGER NOT NULL, payload TEXT NOT NULL);
    CREATE INDEX urgent_outbox ON outbox (number) WHERE urgent;
    CREATE TABLE state (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID;
    """,
]


def is_damage(error: sqlite3.Error) -> bool:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def connect(path: Path, *, writable: bool) -> sqlite3.Connection:
    """Opens the database in autocommit mode. A writer creates it, or migrates it to the current format."""
    uri = path.absolute().as_uri()
    # An immutable connection makes no journal files, so a newer database is refused untouched.
    with suppress(sqlite3.Error), closing(sqlite3.connect(f"{uri}?mode=ro&immutable=1", uri=True)) as peek:
        _format_version(peek, path)
    if writable:
        # SQLite would make it 0644. A station and its technicians share it through their group.
        with suppress(OSError):
            path.touch(0o666, exist_ok=False)
    connection = sqlite3.connect(
        f"{uri}?mode={'rwc' if writable else 'ro'}", uri=True, isolation_level=None, timeout=10
    )
    try:
        version = _format_version(connection, path)
        if writable:
            _prepare(connection, version)
        elif version < len(MIGRATIONS):
            raise InputError(f"{path}: is in an older format; `noisepost run` brings it up to date")
    except BaseException:
        connection.close()
        raise
    return connection


def _format_version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path}: written by a newer noisepost (format {version}; this one knows {len(MIGRATIONS)}). "
            "It was left untouched: upgrade noisepost, or use another storage.directory"
        )
    return version


def _prepare(connection: sqlite3.Connection, version: int) -> None:
    if version == 0:
        # A commit rewrites each page that it touches, so small pages spare the card.
        connection.execute("PRAGMA page_size = 1024")
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # what was announced must survive a power cut
    connection.execute("PRAGMA secure_delete = OFF")
    connection.execute("PRAGMA wal_autocheckpoint = 4000")  # each checkpoint rewrites every table's end
    connection.execute("PRAGMA journal_size_limit = 5000000")
    for number, script in enumerate(MIGRATIONS[version:], start=version + 1):
        stamp = f"PRAGMA user_version = {number}; PRAGMA application_id = {APPLICATION_ID};"
        connection.executescript(f"BEGIN IMMEDIATE; {script} {stamp} COMMIT;")
    if version < len(MIGRATIONS):
        connection.execute("PRAGMA wal_checkpoint")  # puts the version where an older release looks first
