"""A stint is a stretch of measuring in which the time made no jump, so all of it has the same error."""

from dataclasses import dataclass
from typing import Literal

from daemon.common.localtime import DAY_S, HOUR_S

EARLIEST = 1_577_836_800  # 2020: a clock that says less is wrong, whatever the kernel thinks of it
LONG_STOP_S = 30 * DAY_S
_DRIFT_S = 600  # more than a clock that nothing corrects loses in months

# `kept`: by NTP, GPS or a real-time clock. `unproven`: nothing speaks for it or against it.
Basis = Literal["kept", "unproven", "guessed"]


@dataclass(frozen=True, slots=True)
class Stint:
    boot: str | None
    offset_s: float  # the station's time less monotonic time
    system_offset_s: float  # the same for the system's time
    since: int
    basis: Basis
    leap_s: float  # the jump with which it began, while that is in doubt
    last_review: int  # the number of the last one before it

    def is_corrected_by(self, step_s: float, synchronised: bool, now: float) -> bool:
        """Whether a step of the system's clock shows that this stint was misdated by that much."""
        takes_back_leap = abs(self.leap_s + step_s) < max(_DRIFT_S, abs(self.leap_s) / 10)
        if abs(self.leap_s) > HOUR_S and takes_back_leap and now - self.since < DAY_S:
            return True
        if self.basis == "unproven":
            return synchronised and _DRIFT_S < abs(step_s) < LONG_STOP_S
        return synchronised and self.basis == "guessed"
