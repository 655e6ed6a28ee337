"""The live microphone: its calibration, its gain, and whether its signal is to be believed."""

from contextlib import suppress

from daemon.calibration.background import Background
from daemon.calibration.calibration import Calibration
from daemon.calibration.field import calibration_from
from daemon.calibration.metering import Metering
from daemon.calibration.sensitivity import (
    Sensitivity,
    applies_to,
    due_at,
    require_sensitivity,
    save_calibration,
)
from daemon.calibration.watcher import BACKGROUND, Doubt, Watcher
from daemon.capture.cutter import Second
from daemon.capture.mixer import describe_change
from daemon.common.localtime import HOUR_S, rfc3339
from daemon.measuring.record import GAIN_CHANGED, NO_SIGNAL, Record
from daemon.site.load import Site
from daemon.storage import writing
from daemon.storage.journal import Journal
from dsp.calibrator import ToneCheck

_STUCK_ALERT_S = 4


class Microphone:
    def __init__(self, site: Site, sensitivity: Sensitivity, journal: Journal) -> None:
        self.gain_problem: str | None = None
        self.stuck_s = 0
        self._journal = journal
        self._since: float | None = journal.state("uncalibrated_since")
        self._metering: Metering | None = None
        self._expected: int | None = None
        self._calibrated_gain: dict[str, str] | None = None
        self.site, self.sensitivity = site, sensitivity
        self._watcher = Watcher(site.settings.microphone.noise_floor_db)
        self._watched_hour: int | None = None
        memory = journal.state("watcher", {})
        with suppress(KeyError, TypeError):  # there is none yet, or it is damaged
            self._watcher.recall(memory)
            if memory["basis"] != self._basis:
                self._watcher.background = Background()
        self.doubts: list[Doubt] = self._watcher.doubts
        self.new_doubts: list[Doubt] = []  # whose earlier seconds are yet to be flagged

    def follow(self, site: Site, sensitivity: Sensitivity) -> None:
        def meter_settings(site: Site) -> object:
            return site.settings.input, site.settings.microphone, site.settings.station.timezone

        if (sensitivity, meter_settings(site)) != (self.sensitivity, meter_settings(self.site)):
            self._metering = self._calibrated_gain = self.gain_problem = None
        basis, self.site, self.sensitivity = self._basis, site, sensitivity
        self._watcher.noise_floor_db = site.settings.microphone.noise_floor_db
        if basis != self._basis:
            self._watcher.background = Background()
            self._note_doubts()

    @property
    def _basis(self) -> list[object]:
        """When this changes, the gain and the background of before are no guide."""
        return [applies_to(self.site), self.sensitivity.calibrated_at]

    @property
    def due_at(self) -> float:
        """A microphone that has never met a calibrator is counted from its first second here."""
        return due_at(self.site, self.sensitivity.calibrated_at or self._since)

    @property
    def signal_problem(self) -> str | None:
        stuck = self.stuck_s >= _STUCK_ALERT_S
        return "there is no signal: every sample is zero, or stuck at one value" if stuck else None

    @property
    def fault_problem(self) -> str | None:
        return next((doubt.text for doubt in self.doubts if doubt.sign != BACKGROUND), None)

    @property
    def background_problem(self) -> str | None:
        return next((doubt.text for doubt in self.doubts if doubt.sign == BACKGROUND), None)

    @property
    def problem(self) -> str | None:
        return self.signal_problem or self.fault_problem or self.gain_problem or self.background_problem

    def calibration_problem(self, now: float) -> str | None:
        if now < (due := self.due_at):
            return None
        date = rfc3339(int(due), self.site.settings.station.timezone)[:10]
        if due == due_at(self.site, None):
            return f"the laboratory calibration ran out on {date}"
        return f"a field calibration has been due since {date}; run `noisepost calibrate`"

    def note_first_use(self, now: float, trusted: bool) -> None:
        """A first boot may be in 1970, so a time from an untrusted clock is replaced once it is trusted."""
        provisional = self._since is None or (trusted and not self._journal.state("since_is_trusted"))
        if provisional:
            self._since, self._metering = now, None
            self._journal.set_state("uncalibrated_since", now)
            self._journal.set_state("since_is_trusted", trusted)

    def measure(self, second: Second, flags: frozenset[str]) -> Record:
        if self._metering is None:
            settings = self.site.settings
            self._metering = Metering(
                settings.input.sample_rate, self.sensitivity, settings.microphone.noise_floor_db, self.due_at
            )
        elif second.broken_by or second.start != self._expected:
            self._metering.meter.reset()  # so that the splice is not heard as a click
        self._expected = second.start + 1
        flags = flags | {GAIN_CHANGED} if self.gain_problem else flags
        record = self._metering.second(second.samples, second.start, flags)
        self.stuck_s = self.stuck_s + 1 if NO_SIGNAL in record.flags else 0
        record = self._watcher.add(record, second.samples)
        if self._watcher.doubts != self.doubts or record.start // HOUR_S != self._watched_hour:
            self._watched_hour = record.start // HOUR_S
            self._note_doubts()
        return record

    def _note_doubts(self) -> None:
        self.new_doubts += [doubt for doubt in self._watcher.doubts if doubt not in self.doubts]
        self.doubts = self._watcher.doubts
        self._journal.set_state("watcher", self._watcher.memory() | {"basis": self._basis})

    def check_gain(self, gain: dict[str, str]) -> None:
        """Holds the mixer against how it stood at the calibration, or else when first seen."""
        if self._calibrated_gain is None:
            first = self._journal.state("gain", {})
            if first.get("basis") != self._basis:
                first = {"basis": self._basis, "controls": self.sensitivity.gain or gain}
                self._journal.set_state("gain", first)
            self._calibrated_gain = first["controls"]
        change = describe_change(self._calibrated_gain or {}, gain, self.site.settings.input.channel)
        self.gain_problem = change and f"the gain has changed since calibration: {change}"

    def calibrate(
        self, tone: ToneCheck, level_db: float | None, gain: dict[str, str] | None, now: float
    ) -> Calibration:
        calibration = calibration_from(tone, level_db, self.sensitivity, self.site, gain, now)
        save_calibration(self.site.settings.storage.directory, calibration)
        self._journal.write(writing.add_calibration, now, calibration)
        self.follow(self.site, require_sensitivity(self.site))
        return calibration
