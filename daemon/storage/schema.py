"""The database's format, its migrations, and opening it."""

import sqlite3
from collections.abc import Callable
from contextlib import closing, suppress
from functools import cache, partial
from pathlib import Path

from daemon.common.errors import InputError
from daemon.storage.touched import SPARE_OWN_WRITES, TRIGGERS

FILE_NAME = "noisepost.sqlite3"
APPLICATION_ID = 0x4E505354

MESSAGE_TABLES = {
    "interval": "intervals",
    "day": "days",
    "event": "events",
    "verdict": "verdicts",
    "alert": "alerts",
}

OWN_TABLES = "type = 'table' AND name NOT LIKE 'sqlite%'"  # a condition on sqlite_master
_WITHOUT_ROWID = ("weather", "state")
_CANNOT_MAKE_FILES = (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY, sqlite3.SQLITE_IOERR)

# Why a message is `superseded`. It stays on record.
REPLACED, SET_ASIDE, MISDATED = 1, 2, 3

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
    # The chore brings back what the first release hid: seconds without the flag `clock_repeated`.
    # Only new tables and added columns: these rewrite no row, so a large store migrates at once.
    """
    CREATE TABLE changes (number INTEGER PRIMARY KEY, made_s REAL NOT NULL, kind TEXT NOT NULL,
        start_s REAL NOT NULL, end_s REAL NOT NULL, detail TEXT NOT NULL);
    ALTER TABLE seconds ADD COLUMN directions BLOB;
    ALTER TABLE repeated_seconds ADD COLUMN directions BLOB;
    ALTER TABLE seconds ADD COLUMN own_ln TEXT;
    ALTER TABLE repeated_seconds ADD COLUMN own_ln TEXT;
    ALTER TABLE events ADD COLUMN fingerprint BLOB;
    ALTER TABLE reviews ADD COLUMN fingerprint BLOB;
    ALTER TABLE reviews ADD COLUMN exclusion INTEGER;
    CREATE TABLE complaints (number INTEGER PRIMARY KEY, at_s REAL NOT NULL, remark TEXT NOT NULL,
        author TEXT NOT NULL, made_s REAL NOT NULL, withdrawn_s REAL, withdrawn_by TEXT);
    CREATE INDEX changes_by_time ON changes (made_s);
    CREATE INDEX repeated_seconds_by_start ON repeated_seconds (start_s);
    CREATE TABLE seals (number INTEGER PRIMARY KEY, body TEXT NOT NULL);
    CREATE TABLE next_seal (body TEXT NOT NULL);
    CREATE TABLE clips (id TEXT NOT NULL, at_s INTEGER NOT NULL, sha256 TEXT NOT NULL);
    CREATE INDEX clips_by_time ON clips (at_s);
    CREATE TABLE rejudgings (number INTEGER PRIMARY KEY, made_s REAL NOT NULL, author TEXT NOT NULL,
        reason TEXT NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL, offset_db REAL,
        version TEXT NOT NULL, texts TEXT NOT NULL);
    CREATE TABLE removed_rows (change INTEGER NOT NULL, source TEXT NOT NULL, fields TEXT NOT NULL);
    CREATE TABLE chores (number INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL,
        start_s REAL NOT NULL, end_s REAL NOT NULL, detail TEXT NOT NULL);
    INSERT INTO chores (kind, start_s, end_s, detail) SELECT 'set_aside', 0, 0, '{"format_1":true}'
        WHERE EXISTS (SELECT 1 FROM repeated_seconds WHERE NOT flags & 16);
    """
    + "".join(f"{trigger};\n" for trigger in TRIGGERS),
]


def error_code(error: sqlite3.Error) -> int:
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def is_damage(error: sqlite3.Error) -> bool:
    return error_code(error) in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def columns(connection: sqlite3.Connection, table: str) -> dict[str, str]:
    """A table's columns in order, each with its default as SQL."""
    query = "SELECT name, ifnull(dflt_value, 'NULL') FROM pragma_table_info(?)"
    return dict(connection.execute(query, (table,)).fetchall())


def connect(path: Path, *, writable: bool) -> sqlite3.Connection:
    """Opens the database in autocommit mode.

    A writer creates it, or migrates it to the current format. A reader sees any format as the current one.
    """
    # An immutable connection makes no journal files, so a newer database is refused untouched.
    with suppress(sqlite3.Error):
        _open(path, "mode=ro&immutable=1", lambda connection, version: None).close()
    if writable:
        # SQLite would make it 0644. A station and its technicians share it through their group.
        with suppress(OSError):
            path.touch(0o666, exist_ok=False)
        return _open(path, "mode=rwc", _prepare)
    try:
        return _open(path, "mode=ro", _show_as_current)
    except sqlite3.OperationalError as error:
        if error_code(error) not in _CANNOT_MAKE_FILES:
            raise
    # A running station would have made the journal's files. So none is writing, and no lock is needed.
    has_journal = Path(f"{path}-wal").exists()
    return _open(path, f"mode=ro&{'vfs=unix-none' if has_journal else 'immutable=1'}", _show_as_current)


def _open(path: Path, options: str, prepare: Callable[[sqlite3.Connection, int], None]) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?{options}"
    connection = sqlite3.connect(uri, uri=True, isolation_level=None, timeout=10)
    connection.text_factory = partial(bytes.decode, errors="replace")  # one bad byte spoils only its row
    try:
        if "unix-none" in options:
            connection.execute("PRAGMA locking_mode = EXCLUSIVE")  # keeps the journal's index in memory
        prepare(connection, _format_version(connection, path))
    except BaseException:
        connection.close()
        raise
    return connection


def _format_version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    # A header that has lost its own mark too is damaged, not newer.
    if (
        version > len(MIGRATIONS)
        and connection.execute("PRAGMA application_id").fetchone()[0] == APPLICATION_ID
    ):
        raise InputError(
            f"{path}: written by a newer noisepost (format {version}; this one knows {len(MIGRATIONS)}). "
            "It was left untouched: upgrade noisepost, or use another storage.directory"
        )
    return version


@cache
def _tables(scripts: tuple[str, ...]) -> dict[str, dict[str, str]]:
    with closing(sqlite3.connect(":memory:")) as model:
        model.executescript("".join(scripts))
        names = model.execute(f"SELECT name FROM sqlite_master WHERE {OWN_TABLES}").fetchall()
        return {name: columns(model, name) for (name,) in names}


def _show_as_current(connection: sqlite3.Connection, version: int) -> None:
    """Temporary views stand in for the tables and columns that an older format lacks."""
    if version >= len(MIGRATIONS):
        return
    connection.execute("PRAGMA temp_store = MEMORY")
    old = _tables(tuple(MIGRATIONS[:version]))
    for table, wanted in _tables(tuple(MIGRATIONS)).items():
        if table not in old:
            connection.execute(f"CREATE TEMP TABLE {table} ({', '.join(wanted)})")
        elif old[table] != wanted:
            shown = [name if name in old[table] else f"{value} AS {name}" for name, value in wanted.items()]
            shown += ["rowid AS rowid"] * (table not in _WITHOUT_ROWID)
            connection.execute(f"CREATE TEMP VIEW {table} AS SELECT {', '.join(shown)} FROM main.{table}")


def _prepare(connection: sqlite3.Connection, version: int) -> None:
    if version == 0:
        # A commit rewrites each page that it touches, so small pages spare the card.
        connection.execute("PRAGMA page_size = 1024")
        connection.execute("PRAGMA auto_vacuum = INCREMENTAL")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")  # what was announced must survive a power cut
    connection.execute("PRAGMA secure_delete = OFF")
    connection.execute("PRAGMA wal_autocheckpoint = 12000")  # each checkpoint rewrites every table's end
    connection.execute("PRAGMA journal_size_limit = 14000000")
    if version < len(MIGRATIONS):
        _migrate(connection)
        connection.execute("PRAGMA wal_checkpoint")  # puts the version where an older release looks first
    for table, names in _tables(tuple(MIGRATIONS)).items():
        connection.execute(f"SELECT {', '.join(names)} FROM {table} LIMIT 0")  # fails if one is damaged
    connection.execute("PRAGMA temp_store = MEMORY")
    connection.execute(SPARE_OWN_WRITES)


def _migrate(connection: sqlite3.Connection) -> None:
    """One transaction, so a power cut leaves the old format or the new."""
    connection.execute("BEGIN IMMEDIATE")
    with connection:
        # Read again under the lock: a command and the station may both have found the old format.
        (version,) = connection.execute("PRAGMA user_version").fetchone()
        for statement in "".join(MIGRATIONS[version:]).split(";\n"):
            connection.execute(statement)
        connection.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
