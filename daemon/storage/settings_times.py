"""From when each of the stored settings governs, whatever the clock said as it was stored."""

import math
from sqlite3 import Connection

from daemon.measuring.record import CLOCK_UNSYNCHRONISED
from daemon.storage.seconds import flag_bits


def settings_times(connection: Connection) -> dict[int, float]:
    """By rowid. They never run backwards, although the first release could store them so."""
    query = "SELECT rowid, at_s FROM settings WHERE json_valid(texts) ORDER BY rowid"
    stated: list[tuple[int, float]] = connection.execute(query).fetchall()
    (last,) = connection.execute("SELECT max(start_s) + 1 FROM seconds").fetchone()
    times: dict[int, float] = {}
    reached = -math.inf
    for place, (rowid, at) in enumerate(stated):
        if at < reached and at < min(times.values()) <= (last or -math.inf):
            following = next((later for _, later in stated[place:] if later >= reached), max(last, reached))
            at = _boot_in_the_past(connection, reached, following)
        elif at < reached:  # the earlier ones were dated ahead
            times = {earlier: min(since, at) for earlier, since in times.items()}
        times[rowid] = reached = at
    return times


def _boot_in_the_past(connection: Connection, after: float, before: float) -> float:
    """The first start on an unsynchronised clock between these times, or else the last start of any kind."""
    query = (
        "SELECT end_s, (SELECT flags & ? FROM seconds WHERE start_s = end_s) FROM gaps "
        "WHERE cause = 'stopped' AND end_s > ? AND end_s <= ? ORDER BY end_s"
    )
    starts = connection.execute(
        query, (flag_bits(frozenset({CLOCK_UNSYNCHRONISED})), after, before)
    ).fetchall()
    return float(next((at for at, flagged in starts if flagged), starts[-1][0] if starts else before))
