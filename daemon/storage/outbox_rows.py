"""Two ways in which a message for the outbox dirties fewer pages."""

import zlib
from sqlite3 import Connection

_RESERVED = 1000


def packed(text: str) -> bytes:
    """Most messages then need no overflow page."""
    return zlib.compress(text.encode())


def unpacked(payload: bytes | str) -> str:
    """Empty if it is spoilt. The first release stored plain text."""
    try:
        return payload if isinstance(payload, str) else zlib.decompress(payload).decode()
    except (zlib.error, TypeError, ValueError):
        return ""


class Numbers:
    """Reserves many numbers at once, since SQLite writes a page to note each one that is its highest yet.

    Other writers number their rows beyond the reserve. It is then given up, so that numbers only ever grow.
    A rollback may undo the reserve, so it takes a new one of these.
    """

    def __init__(self) -> None:
        self._last = self._end = 0

    def take(self, connection: Connection) -> int | None:
        """Call it inside a transaction. None leaves the choice to SQLite."""
        query = "SELECT max(seq) FROM sqlite_sequence WHERE name = 'outbox'"
        (end,) = connection.execute(query).fetchone()
        if not isinstance(end, int):
            return None
        if end != self._end or self._last == end:
            self._last, self._end = end, end + _RESERVED
            connection.execute("UPDATE sqlite_sequence SET seq = ? WHERE name = 'outbox'", (self._end,))
        self._last += 1
        return self._last
