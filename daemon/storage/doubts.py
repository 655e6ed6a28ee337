"""Takes back what was stored between the start of a microphone's fault and the station's being sure of it."""

from sqlite3 import Connection

from daemon.common.spans import Span
from daemon.measuring.record import MICROPHONE_DOUBTFUL
from daemon.storage import chores, seconds, writing


def doubt_seconds(connection: Connection, now: float, span: Span, why: str) -> None:
    """Flags them, and leaves their levels alone. Their intervals and verdicts are worked out again later."""
    bit = seconds.flag_bits(frozenset({MICROPHONE_DOUBTFUL}))
    query = "UPDATE seconds SET flags = flags | ?1 WHERE start_s >= ?2 AND start_s < ?3 AND NOT flags & ?1"
    if connection.execute(query, (bit, *span)).rowcount:
        writing.record_change(connection, now, "doubted", span, {"why": why})
        chores.add(connection, "work_out", span)
