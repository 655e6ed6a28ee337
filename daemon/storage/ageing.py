"""How old the data is, by time that the station can vouch for: the time that it has spent measuring."""

import math

from daemon.common.localtime import DAY_S
from daemon.storage.store import PRUNED_TO, Store

# Each of these shows that the station was running at a time.
_WITNESSES = (
    ("seconds", "start_s", "1"),
    ("intervals", "end_s", "NOT superseded"),
    ("days", "end_s", "NOT superseded"),
)
_LONGEST_PAUSE_S = 2 * DAY_S


def older_than(store: Store, age_s: float) -> float | None:
    """The time before which all data has that age, or None if none has.

    No clock is asked. A stop counts only if it is under a hundredth of the age, and under two days,
    because a longer one cannot be told from a clock that leapt ahead.
    """
    at, step_s = store.end_before(math.inf) or -math.inf, min(age_s / 100, _LONGEST_PAUSE_S)
    pruned_to = store.state(PRUNED_TO, -math.inf)
    while at > -math.inf:
        reached = min([at, *_nearest(store, "min", ">=", at - step_s)])
        earlier = max(_nearest(store, "max", "<", reached), default=-math.inf)
        # Where the seconds are gone, a day's result may be all that shows for its day.
        if reached - earlier <= (step_s if reached > pruned_to else _LONGEST_PAUSE_S):
            reached = earlier
        if at - reached >= age_s:
            return at - age_s
        at, age_s = earlier, age_s - (at - reached)
    return None


def _nearest(store: Store, end: str, side: str, at: float) -> list[float]:
    order = "ASC" if end == "min" else "DESC"
    found = (
        store.one(
            f"SELECT {time} FROM {table} WHERE {time} {side} ? AND {where} ORDER BY 1 {order} LIMIT 1", at
        )
        for table, time, where in _WITNESSES
    )
    return [time for time in found if time is not None]
