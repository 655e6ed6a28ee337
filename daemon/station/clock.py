"""The station's time: the system's, unless that is known to be behind what is already stored."""

import ctypes
import math
import time
from ctypes import c_char, c_long, c_uint

_UNSYNCHRONISED_US = 16_000_000  # the kernel's error bound reaches this some 9 h after the last correction


class _Timex(ctypes.Structure):
    _fields_ = (
        ("modes", c_uint), ("offset", c_long), ("freq", c_long), ("maxerror", c_long), ("rest", c_char * 256),
    )  # fmt: skip


_LIBC = ctypes.CDLL(None)


def kernel_is_synchronised() -> bool | None:
    """Whether NTP or GPS is correcting the clock. None where the system does not say."""
    timex = _Timex()
    if not hasattr(_LIBC, "adjtimex") or _LIBC.adjtimex(ctypes.byref(timex)) < 0:
        return None
    return bool(timex.maxerror < _UNSYNCHRONISED_US)


class Clock:
    def __init__(self) -> None:
        self.synchronised: bool | None = None
        self._held_offset_s = -math.inf
        self.refresh()

    def refresh(self) -> None:
        self.synchronised = kernel_is_synchronised()
        if self.synchronised or not self.lead_s:
            self._held_offset_s = -math.inf

    def offset_s(self) -> float:
        """The station's time less monotonic time."""
        return max(self._system_offset_s(), self._held_offset_s)

    def now(self) -> float:
        return time.monotonic() + self.offset_s()

    @property
    def lead_s(self) -> float:
        """How far the station's time is ahead of the system's."""
        return max(0.0, self._held_offset_s - self._system_offset_s())

    def go_on_from(self, instant: float) -> None:
        """Counts on from `instant` until the system's clock passes it or is synchronised."""
        self._held_offset_s = max(self._held_offset_s, instant - time.monotonic())

    def _system_offset_s(self) -> float:
        while True:
            before, wall, after = time.monotonic(), time.time(), time.monotonic()
            if after - before < 0.01:  # or else this thread was interrupted between the readings
                return wall - after
