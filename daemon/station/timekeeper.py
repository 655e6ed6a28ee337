"""Decides how far the system's clock is believed, and puts the store right when it has been wrong."""

import logging
import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path

from daemon.common.formats import elapsed
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.measuring.record import CLOCK_GUESSED, CLOCK_UNSYNCHRONISED
from daemon.station import clock as machine
from daemon.station.clock import Clock
from daemon.station.core import Core
from daemon.station.stint import EARLIEST, LONG_STOP_S, Basis, Stint
from daemon.storage import writing
from daemon.storage.redating import Correction, date_again
from daemon.storage.seconds import flag_bits
from daemon.storage.set_aside import call_back, set_aside
from daemon.storage.store import Store

log = logging.getLogger(__name__)

_STINT = "stint"  # its key in the store's state
_GUESSED = flag_bits(frozenset({CLOCK_GUESSED}))
_SLACK_S = 2  # a smaller step is simply followed
_RETRY_S = 60  # for how long a correction waits for a store that takes nothing


class Timekeeper:
    def __init__(self, core: Core, clock: Clock, settle: Callable[[], object]) -> None:
        """`settle` is called before the store is changed, to finish what is under way."""
        self._core, self._clock, self._settle = core, clock, settle
        self._was_set = False  # by hand, while the time was guessed
        self._weight_s: int | None = None  # how much measured time the clock contradicts, while it does
        self._insists_since = 0.0  # an uptime
        self._failing_since: float | None = None
        self._start()

    @property
    def is_synchronised(self) -> bool:
        """Whether the station's time is one that the kernel vouches for."""
        follows = abs(self._clock.step_s) <= _SLACK_S and self.stint.basis != "guessed"
        return follows and self._clock.synchronised is not False

    @property
    def flags(self) -> frozenset[str]:
        flags = [CLOCK_UNSYNCHRONISED] * (not self.is_synchronised)
        return frozenset(flags + [CLOCK_GUESSED] * (self.stint.basis == "guessed"))

    @property
    def problem(self) -> str | None:
        """Why a synchronised clock is not believed."""
        if not self._clock.synchronised or self.is_synchronised or self._failing_since is not None:
            return None
        if self._system_now() < EARLIEST:
            return "the clock is synchronised to a time before 2020; the station counts on by itself"
        return (
            f"the clock is synchronised, but {elapsed(self._clock.lead_s)} behind the stored results; "
            "the station counts on by itself"
        )

    def look(self) -> None:
        clock, before_s = self._clock, self._clock.system_offset_s
        clock.refresh()
        moved_s = clock.system_offset_s - before_s
        if abs(moved_s) > _SLACK_S:
            self._weight_s = None  # it says something else now
        if self.stint.basis == "guessed":
            self._was_set |= moved_s > _SLACK_S and clock.step_s > 0
            if (clock.synchronised or self._was_set) and self._system_now() >= EARLIEST:
                self._meet_step()
            else:
                self._was_set = False
        elif abs(clock.step_s) > _SLACK_S:
            self._meet_step()
        else:
            clock.set_offset(clock.system_offset_s)
            self._weight_s = self._failing_since = None
            if clock.synchronised and self.stint.basis == "unproven":
                self._keep(replace(self.stint, basis="kept"))

    def _start(self) -> None:
        core, clock, last = self._core, self._clock, None
        with suppress(TypeError):
            last = Stint(**core.journal.state(_STINT, {}))
        leap_s = 0.0
        if last and last.boot and last.boot == machine.boot_id():
            leap_s, now = clock.system_offset_s - last.offset_s, clock.uptime_s() + last.offset_s
            moved_s = clock.system_offset_s - last.system_offset_s
            is_steady = abs(moved_s) <= _SLACK_S
            self._was_set = last.basis == "guessed" and min(moved_s, leap_s) > _SLACK_S
            settles_a_guess = self._was_set or (last.basis == "guessed" and bool(clock.synchronised))
            corrected = last.is_corrected_by(leap_s, settles_a_guess, now)
            if now > core.now - HOUR_S and (corrected or (is_steady and last.basis != "unproven")):
                self.stint = last
                clock.set_offset(last.offset_s)
                self.look()
                return
        self._was_set = False
        now, behind_s = self._system_now(), core.now - self._system_now()
        if behind_s > HOUR_S or (behind_s > 0 and not clock.synchronised):
            clock.set_offset(math.ceil(core.now) - clock.uptime_s())
            self._keep(self._stint(clock.offset_s(), core.now, "guessed", 0))
            if behind_s > HOUR_S and self._believes(now, math.inf):
                self._set_aside(leap_s)
        elif now < EARLIEST or not (clock.synchronised is not False or self._has_kept_time(last)):
            self._keep(self._stint(clock.offset_s(), clock.began_s + clock.offset_s(), "guessed", 0))
        else:
            self._follow(clock.began_s + clock.offset_s(), leap_s)

    def _has_kept_time(self, last: Stint | None) -> bool:
        """Where the machine does not say, a clock that takes up just where a better one stopped has not."""
        kept = machine.kept_time_while_off()
        if kept is None and last and last.basis == "kept":
            return self._system_now() - self._core.now > HOUR_S
        return kept is not False

    def _meet_step(self) -> None:
        clock, stint, now = self._clock, self.stint, self._system_now()
        shift_s = round(clock.step_s)
        if stint.is_corrected_by(shift_s, bool(clock.synchronised or self._was_set), clock.now()):
            overlap_s = self._end_before(stint.since) - (stint.since + shift_s)
            if overlap_s > HOUR_S and not self._believes(stint.since + shift_s, stint.since):
                return
            if not _SLACK_S < overlap_s <= HOUR_S:
                shift_s += math.ceil(overlap_s) if 0 < overlap_s <= _SLACK_S else 0
                if self._date_again(shift_s):
                    return
                self._failing_since = self._failing_since or clock.uptime_s()
                if clock.uptime_s() - self._failing_since < _RETRY_S:
                    return
        if self._core.now - now <= HOUR_S:
            self._follow(now, shift_s)
            if shift_s > DAY_S and stint.basis != "guessed":
                self._warn_of_leap(shift_s)
        elif self._believes(now, math.inf):
            self._set_aside(clock.step_s)

    def _believes(self, cut: float, until: float) -> bool:
        """Whether the clock outweighs the results that are dated from `cut` to `until`, which it contradicts.

        It must have said so for as long as they took to measure, or for a day.
        """
        clock = self._clock
        if cut < EARLIEST:
            return False
        if self._weight_s is None:
            counted = "SELECT 1 FROM seconds WHERE start_s >= ? AND start_s < ? AND NOT flags & ? LIMIT ?"
            query, values = f"SELECT count(*) FROM ({counted})", (cut, until, _GUESSED, DAY_S)
            self._weight_s = self._core.journal.read(lambda store: store.one(query, *values), DAY_S)
            self._insists_since = clock.uptime_s()
        if self._weight_s < DAY_S and self._is_back_from_a_leap(cut):
            return True
        if not clock.synchronised:
            self._insists_since = clock.uptime_s()
            return False
        return self._weight_s <= HOUR_S or clock.uptime_s() - self._insists_since >= self._weight_s

    def _is_back_from_a_leap(self, now: float) -> bool:
        before, query = self._end_before(now), "SELECT min(start_s) FROM seconds WHERE start_s >= ?"
        after = self._core.journal.read(lambda store: store.one(query, now), None)
        return bool(after and before >= EARLIEST and after - before > LONG_STOP_S and after - now > DAY_S)

    def _follow(self, since: float, leap_s: float) -> None:
        """Takes the system's time from here on. What is stored keeps its times."""
        reached, query = self._end_before(math.inf), "SELECT 1 FROM chores WHERE end_s BETWEEN ? AND ?"
        if self._core.journal.read(lambda store: store.one(query, reached + 1, since), None):
            leap_s = 0  # it returns to what was set aside, which bears it out
        self._keep(self._stint(self._clock.system_offset_s, since, self._basis(), leap_s))
        self._core.journal.write(call_back, self._system_now(), reached, lasting=True)
        self._begin(reached)

    def _date_again(self, shift_s: int) -> bool:
        core, clock, old = self._core, self._clock, self.stint
        correction, now = Correction(old.since, shift_s, old.last_review), self._system_now()
        reached, old_clips = self._end_before(min(old.since, old.since + shift_s + 1)), list[Path]()
        stint = replace(
            self._stint(clock.system_offset_s, now, "kept", 0),
            since=math.ceil(max(core.now, old.since)) + shift_s,
        )
        if old.basis == "guessed" and shift_s > LONG_STOP_S:
            # One source says that the station was off for that long, and it may yet take that back.
            stint = replace(stint, since=old.since + shift_s, leap_s=shift_s, last_review=old.last_review)

        def work(store: Store) -> None:
            old_clips[:] = date_again(store, correction, now, core.recorder.messages, core.recorder.posts)
            call_back(store.connection, now, reached)

        if not self._change(work, stint):
            return False
        for clip in old_clips:
            with suppress(OSError):
                clip.unlink()
        log.info("The clock was set: what was measured on it is dated again, by %+d s", shift_s)
        core.fault("clock_jump", None)
        self._begin(reached)
        return True

    def _set_aside(self, leap_s: float) -> None:
        now = math.floor(self._system_now())
        leap_s = 0 if self._is_back_from_a_leap(now) else leap_s
        stint = replace(self._stint(self._clock.system_offset_s, now, self._basis(), leap_s), since=now)
        behind = elapsed(self._core.now - now)
        if self._change(lambda store: set_aside(store.connection, now, now), stint):
            self._begin(-math.inf)
            text = f"the clock went back by {behind}; what is dated after now is set aside, not deleted"
            self._core.fault("clock_jump", text, again=True)

    def _change(self, work: Callable[[Store], None], stint: Stint) -> bool:
        """Changes the store and the stint in one transaction, and goes on from there."""

        def both(store: Store) -> None:
            work(store)
            writing.set_state(store.connection, _STINT, asdict(stint))

        if self._core.journal.failure:
            return False
        self._settle()
        if not self._core.change_history(both):
            return False
        self.stint = stint
        self._clock.set_offset(stint.offset_s)
        self._core.resume()
        return True

    def _begin(self, reached: float) -> None:
        self._clock.set_offset(self.stint.offset_s)
        self._was_set, self._weight_s, self._failing_since = False, None, None
        self._core.upkeep.wake()
        if reached >= EARLIEST and self.stint.since - reached > LONG_STOP_S:
            self._warn_of_leap(self.stint.since - reached)

    def _warn_of_leap(self, leap_s: float) -> None:
        self._core.fault(
            "clock_jump",
            f"the clock is {elapsed(leap_s)} ahead of the last stored second. Unless the station was off for "
            "that long, the clock is wrong; nothing is deleted on its word",
        )

    def _stint(self, offset_s: float, since: float, basis: Basis, leap_s: float) -> Stint:
        review = self._core.journal.read(lambda store: store.one("SELECT max(number) FROM reviews"), 0)
        since = math.floor(since) if since > self._core.now else math.ceil(self._core.now)
        return Stint(
            machine.boot_id(), offset_s, self._clock.system_offset_s, since, basis, leap_s, review or 0
        )

    def _keep(self, stint: Stint) -> None:
        self.stint = stint
        self._core.journal.set_state(_STINT, asdict(stint))

    def _basis(self) -> Basis:
        return "kept" if self._clock.synchronised or machine.kept_time_while_off() else "unproven"

    def _end_before(self, at: float) -> float:
        """Of the last second that was measured before then."""
        held = [record.end for record in self._core.journal.held if record.start < at]
        return max([self._core.journal.read(lambda store: store.end_before(at), None) or -math.inf, *held])

    def _system_now(self) -> float:
        return self._clock.uptime_s() + self._clock.system_offset_s
