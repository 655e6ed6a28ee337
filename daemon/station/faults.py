"""Alerts on the station itself: raised once, cleared once, and slower to clear if they come and go."""

from collections.abc import Mapping
from typing import Literal

from daemon.compliance.verdict import STATION, RuleName, Verdict
from daemon.pipeline.bodies import (
    AlertBody,
)
from daemon.pipeline.messages import Message, Messages

Fault = Literal[
    "input", "no_signal", "gain", "calibration", "calibrator", "clock", "clock_set_back",
    "clock_jump", "quota",
    "storage", "database", "site_file", "weather", "microphone", "background", "broker", "array",
    "array_channel", "notices", "seals",
]  # fmt: skip

_OVER: dict[Fault, str] = {
    "input": "the microphone is heard again",
    "no_signal": "the input has a signal again",
    "gain": "the mixer's gain is as it was calibrated",
    "calibration": "the calibration is in date",
    "calibrator": "the calibrator has been taken off",
    "clock": "the clock is synchronised",
    "clock_set_back": "the clock has caught up with the stored results",
    "clock_jump": "the clock has been put right, or has run for a day without a jump",
    "quota": "the store has room again",
    "storage": "results are being stored again",
    "database": "no more damage has been found for a day",
    "site_file": "the site file has been read",
    "weather": "the weather feed is back",
    "microphone": "the microphone's signal looks like sound again",
    "background": "the background is back, or the microphone has been calibrated",
    "notices": "notices are being sent again",
    "seals": "results are being sealed again",
    "array": "the array is heard again",
    "array_channel": "every channel of the array works again",
    "broker": "the broker takes every message again",
}
_RELAPSE_S = 600  # a fault that is back within this time is flapping
_FIRST_HOLD_S, _LAST_HOLD_S = 15, 900


class Faults:
    def __init__(self) -> None:
        self._hold_s: dict[Fault, float] = {}
        self._well_since: dict[Fault, float] = {}
        self._cleared_at: dict[Fault, float] = {}

    def update(
        self,
        fault: Fault,
        problem: str | None,
        now: float,
        raised: Mapping[RuleName, AlertBody],
        messages: Messages,
    ) -> list[Message]:
        """The alert, if any, that follows from how things stand now."""
        is_raised = (STATION, fault) in raised
        if problem is not None:
            self._well_since.pop(fault, None)
            if is_raised:
                return []
            relapse = fault in self._cleared_at and abs(now - self._cleared_at[fault]) < _RELAPSE_S
            longer_s = min(max(2 * self._hold_s.get(fault, 0), _FIRST_HOLD_S), _LAST_HOLD_S)
            self._hold_s[fault] = longer_s if relapse and fault != "site_file" else 0
            return [_alert(messages, "raised", fault, problem, now)]
        if not is_raised or abs(now - self._well_since.setdefault(fault, now)) < self._hold_s.get(fault, 0):
            return []
        self._cleared_at[fault] = now
        return [_alert(messages, "cleared", fault, _OVER[fault], now)]


def _alert(
    messages: Messages, state: Literal["raised", "cleared"], fault: Fault, text: str, now: float
) -> Message:
    status: Literal["exceeded", "within"] = "exceeded" if state == "raised" else "within"
    verdict = Verdict(STATION, fault, status, None, None, "", int(now), int(now))
    return messages.alert(state, " ".join(text.split())[:1000], verdict)
