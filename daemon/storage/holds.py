"""Periods that retention must leave alone, because they have been handed over as evidence."""

from sqlite3 import Connection

from daemon.common.localtime import HOUR_S
from daemon.common.spans import Span, joined


def held_spans(connection: Connection) -> list[Span]:
    """Whole hours, and one more either side, which the windows and events at the edges reach into."""
    query = "SELECT kind, start_s, end_s FROM changes WHERE kind IN ('held', 'released') ORDER BY number"
    spans: list[Span] = []
    for kind, start, end in connection.execute(query):
        if kind == "held":
            spans.append((start, end))
        else:
            parts = [((first, min(last, start)), (max(first, end), last)) for first, last in spans]
            spans = [(first, last) for pair in parts for first, last in pair if first < last]
    return joined(((start // HOUR_S - 1) * HOUR_S, (1 - -end // HOUR_S) * HOUR_S) for start, end in spans)
