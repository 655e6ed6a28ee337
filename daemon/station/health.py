"""The `health` message."""

import math
import os
import shutil
import time
from contextlib import suppress
from pathlib import Path

from daemon import __version__
from daemon.capture.listener import Listener
from daemon.common.localtime import DAY_S, rfc3339
from daemon.pipeline.bodies import (
    CalibrationHealth,
    DiskHealth,
    HealthBody,
    InputHealth,
    as_json,
)
from daemon.pipeline.messages import Message
from daemon.station.clock import Clock
from daemon.station.core import Core
from daemon.station.microphone import Microphone
from daemon.storage.retention import quota_bytes, stored_bytes

_THERMOMETER = Path("/sys/class/thermal/thermal_zone0/temp")


class Health:
    def __init__(self, core: Core, microphone: Microphone, clock: Clock) -> None:
        self.latest: HealthBody | None = None
        self._core = core
        self._microphone = microphone
        self._clock = clock
        self._began = time.monotonic()
        self._cpu_mark = self._began, _cpu_s()
        self._cpu_percent: float | None = None

    def message(self, listener: Listener, calibrating: bool) -> Message:
        core, clock, now = self._core, self._clock, int(self._clock.now())
        link = core.publisher and core.publisher.link
        refusal = core.publisher and core.publisher.refusal
        feed = core.publisher and core.publisher.weather
        fields = {
            "version": __version__,
            "uptime_s": int(time.monotonic() - self._began),
            "input": self._input(listener, calibrating),
            "gaps": {"count": core.gaps, "seconds": core.gaps_s},
            "clock": {"synchronised": clock.synchronised, "ahead_of_system_s": round(clock.lead_s, 1)},
            "calibration": self._calibration(now),
            "broker": link and {"connected": link.client is not None, "problem": link.problem or refusal},
            "outbox_depth": core.outbox_depth(),
            "weather": feed
            and {"fresh": now < feed.fresh_until and not feed.problem, "problem": feed.problem},
            "disk": self._disk(),
            "cpu_percent": self._cpu(),
            "temperature_c": _temperature_c(),
            "alerts": [
                {key: as_json(alert)[key] for key in ("standard", "metric", "text")}
                | {"since": alert["end"], "certainty": alert.get("certainty", "measured")}
                for alert in core.recorder.raised.values()
            ],
        }
        message = core.recorder.messages.build("health", now, now, fields)
        self.latest = message.body
        return message

    def _input(self, listener: Listener, calibrating: bool) -> InputHealth:
        states = {
            "missing": listener.problem,
            "calibrating": calibrating,
            "no_signal": self._microphone.signal_problem,
            "starting": not listener.has_heard,
            "doubtful": self._microphone.doubts,
            "ok": True,
        }
        opened = listener.opened
        return {
            "state": next(state for state, holds in states.items() if holds),
            "device": opened.name if opened else None,
            "sample_rate": listener.settings.sample_rate,
            "problem": listener.problem or self._microphone.problem,
        }

    def _calibration(self, now: float) -> CalibrationHealth:
        sensitivity, due = self._microphone.sensitivity, self._microphone.due_at
        at, zone = sensitivity.calibrated_at, self._core.site.settings.station.timezone
        return {
            "basis": sensitivity.basis,
            "full_scale_db": round(sensitivity.full_scale_db, 2),
            "at": None if at is None else rfc3339(at, zone),
            "age_days": None if at is None else round((now - at) / DAY_S, 1),
            "due": rfc3339(int(due), zone) if math.isfinite(due) and due < 2**37 else None,
            "overdue": now >= due,
        }

    def _disk(self) -> DiskHealth:
        journal, free_bytes = self._core.journal, None
        with suppress(OSError):
            free_bytes = shutil.disk_usage(journal.directory).free
        return {
            "free_bytes": free_bytes,
            "stored_bytes": stored_bytes(journal.directory, self._core.housekeeping.clip_bytes),
            "quota_bytes": quota_bytes(self._core.site.settings.storage),
            "problem": journal.failure,
        }

    def _cpu(self) -> float | None:
        """The main process's share of one core, over the last 10 s or more."""
        (then, used_then_s), now, used_s = self._cpu_mark, time.monotonic(), _cpu_s()
        if now - then >= 10:
            self._cpu_percent = round(100 * (used_s - used_then_s) / (now - then), 1)
            self._cpu_mark = now, used_s
        return self._cpu_percent


def _cpu_s() -> float:
    return sum(os.times()[:4])


def _temperature_c() -> float | None:
    try:
        return round(int(_THERMOMETER.read_text()) / 1000, 1)
    except (OSError, ValueError):
        return None
