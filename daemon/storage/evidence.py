"""Which times hold the evidence of an exceedance. When room runs out, these go last."""

import math

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.storage.store import Store

_KEY_CLIPS = 10  # of an hour
_SETTLED_S = 2 * DAY_S  # later verdicts no longer reach back this far
# A suspected exceedance is evidence too: a review may yet confirm it.
_EXCEEDED = (
    "SELECT start_s, end_s FROM verdicts WHERE end_s > ? AND end_s <= ? AND NOT superseded "
    """AND (instr(body, '"status":"exceeded"') OR instr(body, '"certainty":"suspected"'))"""
)


class Evidence:
    """It remembers what it has looked up, so make a new one when the history has been changed."""

    def __init__(self) -> None:
        self._hours: dict[int, set[int]] = {}  # by the day on which their verdicts end
        self._key_events: dict[int, set[str]] = {}  # by hour
        self._settled = -math.inf

    def refresh(self, now: float) -> None:
        """Forgets the last days, whose verdicts are still coming."""
        self._hours = {day: hours for day, hours in self._hours.items() if (day + 1) * DAY_S < self._settled}
        self._key_events = {
            hour: ids
            for hour, ids in self._key_events.items()
            if now - 60 * DAY_S < hour * HOUR_S < self._settled
        }
        self._settled = now - _SETTLED_S

    def holds(self, store: Store, at: float) -> bool:
        """Whether an exceeded verdict rests on the hour of this time."""
        hour, day = int(at // HOUR_S), int(at // DAY_S)
        return hour in self._hours_of(store, day) or hour in self._hours_of(store, day + 1)

    def is_key(self, store: Store, event_id: str, at: float) -> bool:
        """Whether this is one of the loudest events of such an hour."""
        hour = int(at // HOUR_S)
        if hour not in self._key_events:
            query = (
                "SELECT id FROM events WHERE end_s > ?1 AND end_s <= ?2 + 3600 "
                "AND start_s >= ?1 AND start_s < ?2 AND NOT superseded AND json_valid(body) "
                f"ORDER BY json_extract(body, '$.LAFmax') DESC LIMIT {_KEY_CLIPS}"
            )
            found = store.connection.execute(query, (hour * HOUR_S, (hour + 1) * HOUR_S))
            self._key_events[hour] = {found_id for (found_id,) in found}
        return event_id in self._key_events[hour]

    def _hours_of(self, store: Store, day: int) -> set[int]:
        if day not in self._hours:
            self._hours[day] = {
                hour
                for start, end in store.connection.execute(_EXCEEDED, (day * DAY_S, (day + 1) * DAY_S))
                for hour in range(int(max(start, end - _SETTLED_S) // HOUR_S), math.ceil(end / HOUR_S))
            }
        return self._hours[day]
