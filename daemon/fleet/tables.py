"""The tables and views, in SQL that PostgreSQL and SQLite share.

Rows of messages are only ever added. The views leave out what has been revised, so neither the order of
arrival nor the number of collectors matters.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

ColumnType = Literal["number", "text", "boolean", "words"]  # words: a list, joined by spaces


@dataclass(frozen=True)
class Table:
    view: str
    fields: Mapping[str, ColumnType]  # of the message; each is a column
    required: tuple[str, ...]

    @property
    def stored(self) -> str:
        return f"stored_{self.view}"


def _numbers(names: str) -> dict[str, ColumnType]:
    return dict.fromkeys(names.split(), "number")


def _texts(names: str) -> dict[str, ColumnType]:
    return dict.fromkeys(names.split(), "text")


_FLAGS: dict[str, ColumnType] = {"flags": "words"}
_FINDING = _texts("standard metric status certainty") | _numbers("value limit")

# The first script is made from these. A later column needs a script of its own.
TABLES = {
    "interval": Table(
        "intervals",
        _numbers("seconds coverage LAeq LCeq LZeq LAFmax LAFmin LASmax LCFmax LCSmax LCpeak LZpeak LAE")
        | _numbers("L1 L5 L10 L50 L90 L95 L99")
        | _FLAGS,
        ("seconds",),
    ),
    "day": Table(
        "days", _texts("date") | _numbers("coverage Ldn Lday Lnight Lden CNEL LAeq") | _FLAGS, ("date",)
    ),
    "event": Table(
        "events",
        _numbers("LAFmax LASmax LAE LAeq LCpeak LZpeak LCSmax background_db rise_db bearing_deg")
        | _texts("source source_basis sector")
        | _FLAGS,
        ("LAFmax", "source"),
    ),
    "alert": Table("alerts", _texts("state text") | _FINDING, ("state", "text", "standard", "metric")),
    "verdict": Table("verdicts", _FINDING | {"revised": "boolean"}, ("standard", "metric", "status")),
    "health": Table("health", _texts("version") | _numbers("outbox_depth cpu_percent temperature_c"), ()),
    "seal": Table("seals", {}, ()),
}

# `replaces` is what a revision names: an id, or a verdict's rule and hour.
_COMMON = {
    "id": "text NOT NULL",
    "station": "text NOT NULL",
    "start_time": "{time} NOT NULL",
    "end_time": "{time} NOT NULL",
    "received_time": "{time} NOT NULL",
    "replaces": "text",
    "body": "{json} NOT NULL",
}

_BOOKKEEPING = """
CREATE TABLE fleet (id text NOT NULL);
CREATE TABLE collectors (number integer PRIMARY KEY);
CREATE TABLE stations (
    station text PRIMARY KEY, heard_time {time} NOT NULL, end_time {time} NOT NULL,
    utc_offset_s integer NOT NULL, offline_time {time}, silent_time {time}
);
CREATE TABLE latest (
    station text, type text, name text, end_time {time} NOT NULL, revision bigint NOT NULL,
    received_time {time} NOT NULL, body {json} NOT NULL, PRIMARY KEY (station, type, name)
);
CREATE TABLE revisions (
    number {serial}, station text NOT NULL, id text NOT NULL, replaces text NOT NULL,
    revision bigint NOT NULL, made_time {time} NOT NULL, UNIQUE (id, station)
);
CREATE INDEX revisions_of ON revisions (replaces, station);
CREATE TABLE seal_links (
    station text, key text, number bigint, hash text, previous text NOT NULL, id text NOT NULL,
    end_time {time} NOT NULL, PRIMARY KEY (station, key, number, hash)
);
CREATE TABLE seal_notes (
    station text NOT NULL, kind text NOT NULL, number bigint NOT NULL, id text NOT NULL,
    noted_time {time} NOT NULL, is_first {boolean} NOT NULL, text text NOT NULL
);
CREATE INDEX seal_notes_by_station ON seal_notes (station, kind, number);
CREATE TABLE set_aside (
    number {serial}, received_time {time} NOT NULL, station text NOT NULL, topic text NOT NULL,
    reason text NOT NULL, bytes integer NOT NULL, beginning text NOT NULL
);
CREATE TABLE set_aside_counts (station text PRIMARY KEY, messages bigint NOT NULL)
"""

_IS_REVISED = "SELECT 1 FROM revisions r WHERE r.station = m.station AND r.replaces = m.id"
# The rest of an hour that was reviewed while it ran is not revised.
_HOUR_IS_REVISED = (
    "SELECT 1 FROM revisions r WHERE r.station = m.station AND r.replaces = m.replaces "
    "AND m.revised IS NOT TRUE AND m.end_time <= r.made_time"
)
_IS_REVISED_AGAIN = (
    "SELECT 1 FROM revisions own JOIN revisions r ON r.station = own.station AND r.replaces = own.replaces "
    "AND (r.revision, r.number) > (own.revision, own.number) WHERE own.station = m.station AND own.id = m.id"
)


def _column(name: str) -> str:
    return '"limit"' if name == "limit" else name


def columns_of(table: Table) -> list[str]:
    return [*_COMMON, *map(_column, table.fields)]


def _first_script() -> Iterator[str]:
    yield from _BOOKKEEPING.split(";")
    for kind, table in TABLES.items():
        types = [*_COMMON.values(), *(f"{{{name}}}" for name in table.fields.values())]
        columns = ", ".join(map(" ".join, zip(columns_of(table), types, strict=True)))
        # The key of a partitioned table must hold the time.
        yield f"CREATE TABLE {table.stored} ({columns}, PRIMARY KEY (id, station, end_time)){{partitioned}}"
        order = "seconds, station, end_time" if kind == "interval" else "station, end_time"
        yield f"CREATE INDEX {table.view}_by_station ON {table.stored} ({order})"
        shown = ", ".join(column for column in columns_of(table) if column != "replaces")
        gone = (_HOUR_IS_REVISED if kind == "verdict" else _IS_REVISED, _IS_REVISED_AGAIN)
        standing = " AND ".join(f"NOT EXISTS ({query})" for query in gone)
        where = "" if kind in ("health", "seal") else f" WHERE {standing}"
        yield f"CREATE VIEW {table.view} AS SELECT {shown} FROM {table.stored} m{where}"


# Each brings the tables from one version to the next. The words in braces are the engine's.
SCRIPTS = (tuple(_first_script()),)
