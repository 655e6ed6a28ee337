"""The live array: it gives each second its directions, and says when it is lost or a channel is dead."""

from collections import Counter
from typing import Literal

from daemon.capture.cutter import Second
from daemon.measuring.locating import Locator, describe_dead
from daemon.measuring.record import Record
from daemon.site.model import Settings

_LOST_S = 8  # longer than its capture process takes to start
_DEAD_S = 10
_ALIVE_S = 10


class Array:
    """It counts only seconds that the microphone measured, so a lost microphone is not a lost array too."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._locator: Locator | None = None
        self._missed_s = self._heard_s = 0
        self._dead_s: Counter[int] = Counter()  # by channel; it runs down again while the channel works
        self._dead: set[int] = set()

    def follows(self, settings: Settings) -> bool:
        before = self._settings
        return (settings.direction, settings.input, settings.microphone) == (
            before.direction, before.input, before.microphone,
        )  # fmt: skip

    def locate(self, record: Record, second: Second) -> Record:
        direction = self._settings.direction
        if not direction or not record.levels_db:
            return record
        if second.array is None:
            self._missed_s, self._heard_s = self._missed_s + 1, 0
            return record
        self._missed_s, self._heard_s = 0, self._heard_s + 1
        if not self._locator or self._locator.finder.sample_rate != second.array_rate:
            own_clock = direction.beside(self._settings.input.device).device is not None
            positions_m = direction.geometry.positions_m
            self._locator = Locator(second.array_rate, positions_m, direction.arcs, own_clock=own_clock)
        record = self._locator.locate(record, second.array)
        for index, channel in enumerate(direction.channels):
            change = 1 if index in self._locator.dead else -1
            self._dead_s[channel] = min(_DEAD_S, max(0, self._dead_s[channel] + change))
        self._dead = {
            channel
            for channel, dead_s in self._dead_s.items()
            if dead_s == _DEAD_S or (dead_s and channel in self._dead)
        }
        return record

    def faults(self, cause: str | None) -> dict[Literal["array", "array_channel"], str | None]:
        """The faults whose state is known, each with its text if it holds. `cause` is the listener's."""
        if not self._settings.direction:
            return {"array": None, "array_channel": None}
        if self._missed_s >= _LOST_S:
            why = cause or "no whole second of sound comes from it"
            return {"array": f"the array is not heard, so no sound can be located: {why}"}
        if not self._heard_s:
            return {}
        known = bool(self._dead) or (self._heard_s >= _ALIVE_S and not any(self._dead_s.values()))
        return {"array": None, "array_channel": self._dead_channels()} if known else {"array": None}

    def _dead_channels(self) -> str | None:
        return describe_dead(sorted(self._dead), len(self._dead_s)) if self._dead else None
