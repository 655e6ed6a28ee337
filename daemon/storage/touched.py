"""Triggers in the database note each hour that another program writes to, so a report on a year knows where
to look. Whoever knows of them can get round them: they add a warning, and no proof rests on them."""

from sqlite3 import Connection

_TIMES = {
    "seconds": "start_s",
    **dict.fromkeys(["intervals", "days", "events", "verdicts", "alerts"], "end_s"),
    **dict.fromkeys(["weather", "clips"], "at_s"),
}
_NOTE = "INSERT OR IGNORE INTO state VALUES ('touched/' || (CAST({} AS INTEGER) / 3600 * 3600), '1');"

# They are part of format 2, so they never change.
TRIGGERS = [
    f"CREATE TRIGGER touched_{table}_{action.lower()} AFTER {action} ON {table} BEGIN "
    + " ".join(_NOTE.format(f"{row}.{time}") for row in rows)
    + " END"
    for table, time in _TIMES.items()
    for action, rows in (("INSERT", ["new"]), ("UPDATE", ["old", "new"]), ("DELETE", ["old"]))
]
SPARE_OWN_WRITES = (
    "CREATE TEMP TRIGGER untouched BEFORE INSERT ON main.state WHEN new.key GLOB 'touched/*' "
    "BEGIN SELECT RAISE(IGNORE); END"
)


def touched_hours(connection: Connection) -> set[int] | None:
    """None if the database's triggers are not just these, so that any hour may have been written to."""
    if {text for (text,) in connection.execute("SELECT sql FROM sqlite_master WHERE type = 'trigger'")} != {
        *TRIGGERS
    }:
        return None
    query = "SELECT CAST(substr(key, 9) AS INTEGER) FROM state WHERE key GLOB 'touched/*'"
    return {hour for (hour,) in connection.execute(query)}
