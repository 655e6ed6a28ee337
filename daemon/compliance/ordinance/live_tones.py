"""Discrete tones at a station, over a sliding window."""

import math
from collections import deque
from dataclasses import asdict

import numpy as np

from daemon.compliance.exemptions import Exempt, Role
from daemon.compliance.finding import Finding
from daemon.compliance.identity import AUTOMATIC_SOURCE, MOST_TO_REVIEW, Identity
from daemon.compliance.ordinance.definition import Ordinance, weather_limits
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.tones import Peak, find_peaks, needed_bands
from daemon.compliance.proof import AS_READ, TINY, Lean, prove
from daemon.compliance.rule import Context, Rule
from daemon.compliance.verdict import COVERAGE, UNIDENTIFIED, Outcome, Verdict
from daemon.compliance.window import Window
from daemon.measuring.record import LN_FROM_LEQ, OVERLOAD, UNKNOWN_TIME, UNLOCATED, Record
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Floats

Medians = dict[float, float]


class ToneRule(Rule):
    """Medians move slowly and cost a sort, so they are taken once a minute."""

    def __init__(
        self,
        standard: str,
        ordinance: Ordinance,
        octaves: list[Limit],
        min_coverage: float,
        identity: Identity,
        exempt: Exempt,
        context: Context,
    ) -> None:
        assert ordinance.tones is not None
        weather = weather_limits(ordinance.weather)
        super().__init__(standard, "tones", context.conditions(weather), ordinance.tones.window)
        self.needs_hour = any(limit.depends_on_time for limit in octaves)
        self.waits_for_labels = bool(exempt) and context.origin.has_events
        self._tones = ordinance.tones
        self._citation = ordinance.citation
        self._octaves = octaves
        self._sector = identity.sector
        self.exempt = exempt
        self._context = context
        self._needed_s = max(min_coverage * self.lookback_s - TINY, TINY)
        self._window: Window[Role] = Window(self.lookback_s)
        self._suspects: deque[tuple[int, str]] = deque()  # seconds that look exempt, with their events
        self._has_bands = True
        self._outcome: Outcome = "inconclusive"

    def add(self, record: Record) -> None:
        if OVERLOAD in record.flags or not self.conditions.counts(record):
            return
        self._has_bands = record.third_octave_db is not None and record.duration_s <= 10
        if self._has_bands and record.third_octave_db is not None:
            role, event = self.exempt.role_at(self._context.heard, record.start)
            self._window.add(role, record.start, record.duration_s, (0, 0), record.third_octave_db.tolist())
            if event and role is Role.LOOKS_EXEMPT:
                self._suspects.append((record.start, event.id))

    def retract(self, since: float) -> None:
        self._window.retract(since)

    def glance(self, now: float) -> tuple[Outcome, float]:
        return self._outcome, -math.inf

    def verdict(self, now: float) -> Verdict:
        start = now - self.lookback_s
        self._window.slide(now)
        while self._suspects and self._suspects[0][0] < start:
            self._suspects.popleft()
        finding = self._find(start, now)
        self._outcome = finding.outcome
        return finding.verdict(self.standard, self.metric, start, now)

    def _find(self, start: float, end: float) -> Finding:
        ordered = self._ordered(Role.EXEMPT)
        medians_db = self._medians_db(ordered, len(ordered) / 2)
        peaks = self._peaks(ordered, AS_READ, start, end)
        worst = next((peak for peak in peaks if not peak.excused), None)
        value_db, limit_db = (worst.above_neighbours_db, worst.allowed_db) if worst else (None, None)
        caveats = frozenset({"source_unattributed"}).union(*(limit.caveats for limit in self._octaves))
        finding = Finding(value_db, limit_db, self._citation, caveats=caveats).showing(
            {
                "window_s": self.lookback_s,
                "coverage": min(1.0, self._window.valid_s / self.lookback_s),
                "band_hz": worst.band_hz if worst else None,
                "tones": [asdict(peak) for peak in peaks if peak.above_neighbours_db > peak.allowed_db],
                "median_db": {f"{band_hz:g}": level_db for band_hz, level_db in medians_db.items()},
            }
        )
        if reasons := self._hindrances(start, end):
            return finding.doubted(*reasons)

        def is_over(lean: Lean) -> bool:
            if self._context.origin.step_s > 1 and (lean.favours(LN_FROM_LEQ) or lean.opposes(LN_FROM_LEQ)):
                return lean.opposes(LN_FROM_LEQ)  # a row's mean says nothing of its median
            if not needed_bands(self._tones) <= medians_db.keys() and lean.opposes("not_measured"):
                return True
            if self._sector and lean.favours(UNLOCATED):
                return False  # the array shares out only the A-weighted level
            doubted = self._suspects and lean.favours(UNIDENTIFIED)
            counted = self._ordered(Role.EXEMPT, Role.LOOKS_EXEMPT) if doubted else ordered
            return any(peak.is_tone for peak in self._peaks(counted, lean, start, end))

        finding = finding.given(prove(is_over))
        if worst and worst.is_tone:
            finding = finding.noting(f"a tone in the {worst.band_hz:g} Hz band")
        if finding.outcome == "suspected":
            ids = list(dict.fromkeys(event_id for _, event_id in self._suspects))
            finding = finding.qualified(AUTOMATIC_SOURCE).showing({"to_review": ids[:MOST_TO_REVIEW]})
        return finding

    def _hindrances(self, start: float, end: float) -> tuple[str, ...]:
        if self.needs_hour and not self._context.origin.time_known:
            return (UNKNOWN_TIME,)
        if not self._has_bands:
            return ("not_measured",)
        if sum(sums.valid_s for sums in self._window.sums if sums.tag is not Role.EXEMPT) < self._needed_s:
            clipped = self.conditions.touches(OVERLOAD, start, end)
            return self.conditions.coverage_reasons(start, end) + (OVERLOAD,) * clipped
        return ()

    def _ordered(self, *left_out: Role) -> Floats:
        """A row for each record, with each band sorted by itself from the quietest up."""
        samples = self._window.samples([sums for sums in self._window.sums if sums.tag not in left_out])
        return np.sort(samples.reshape(-1, len(THIRD_OCTAVE_BANDS)).T).T

    def _peaks(self, ordered: Floats, lean: Lean, start: float, end: float) -> list[Peak]:
        """In an hour that spans a change of limit, a tone has the benefit of the higher one."""
        zone, count = self._context.zone, len(ordered)
        limits_db = {
            OCTAVE_BANDS[limit.metric.band_index]: max(limit.at(start, zone), limit.at(end - 1, zone))
            for limit in self._octaves
        }
        whole = self.lookback_s / self._context.origin.step_s
        if count >= whole or not lean.favours(COVERAGE):
            return find_peaks(self._medians_db(ordered, count / 2), self._tones, limits_db)
        # At best, the time that is not counted was quiet in the band and loud on either side of it.
        quiet_db, loud_db = self._medians_db(ordered, whole / 2), self._medians_db(ordered, count - whole / 2)
        return find_peaks(quiet_db, self._tones, limits_db, loud_db) if loud_db else []

    def _medians_db(self, ordered: Floats, louder: float) -> Medians:
        """The level that `louder` records reach, at the receiver. A band with any reading absent has none."""
        if not 0 < louder <= len(ordered):
            return {}
        correction_db = self._octaves[0].correction_db if self._octaves else 0.0
        columns = zip(
            THIRD_OCTAVE_BANDS, ordered[-math.ceil(louder)].tolist(), ordered[-1].tolist(), strict=True
        )
        return {band_hz: median + correction_db for band_hz, median, top in columns if not math.isnan(top)}
