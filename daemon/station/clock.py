"""The station's time, and what the machine can tell about its own clock.

The station counts on monotonic time. It follows a step of the system's clock only when told to.
"""

import ctypes
import time
from contextlib import suppress
from ctypes import c_char, c_long, c_uint
from pathlib import Path

_UNSYNCHRONISED_US = 16_000_000  # the kernel's error bound reaches this some 9 h after the last correction
_CHIP_AGREES_S = 300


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


def boot_id() -> str | None:
    """Monotonic times compare only while this stays the same."""
    with suppress(OSError):
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    return None


def kept_time_while_off(system: Path = Path("/sys")) -> bool | None:
    """Whether a real-time clock backs the system's time. None in a container or a virtual machine.

    A chip without its battery, as on a Pi 5, starts again in 1970 while the system takes up a saved time.
    """
    chips = list(system.glob("class/rtc/rtc*/since_epoch"))
    for chip in chips:
        with suppress(OSError, ValueError):
            if abs(int(chip.read_text()) - time.time()) < _CHIP_AGREES_S:
                return True
    return False if (system / "firmware/devicetree/base/model").exists() else None


class Clock:
    def __init__(self) -> None:
        self.refresh()
        self._offset_s = self.system_offset_s
        self.began_s = self.uptime_s()

    def refresh(self) -> None:
        self.synchronised = kernel_is_synchronised()
        while True:
            before, wall, after = time.monotonic(), time.time(), time.monotonic()
            if after - before < 0.01:  # or else this thread was interrupted between the readings
                self.system_offset_s = wall - after
                return

    def offset_s(self) -> float:
        """The station's time less monotonic time."""
        return self._offset_s

    def set_offset(self, offset_s: float) -> None:
        self._offset_s = offset_s

    def uptime_s(self) -> float:
        return time.monotonic()

    def now(self) -> float:
        return self.uptime_s() + self._offset_s

    @property
    def step_s(self) -> float:
        """How far the system's time is ahead of the station's."""
        return self.system_offset_s - self._offset_s

    @property
    def lead_s(self) -> float:
        """How far the station's time is ahead of the system's."""
        return max(0.0, -self.step_s)
