"""Audible discrete tones, from one-third-octave medians (OAR 340-035-0035(1)(f)(B))."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from daemon.common.decibels import exceeded_rank
from daemon.compliance.ordinance.definition import Ordinance, Tones, weather_limits
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.sliding import TINY, coverage_reasons
from daemon.compliance.rule import Context, Rule
from daemon.compliance.verdict import Status, Verdict
from daemon.compliance.window import Window
from daemon.measuring.record import OVERLOAD, Record
from dsp.frame import OCTAVE_BANDS, THIRD_OCTAVE_BANDS


@dataclass(frozen=True, slots=True)
class Peak:
    """A band that stands above both its neighbours."""

    band_hz: float
    level_db: float
    above_neighbours_db: float
    allowed_db: float
    excused: bool

    @property
    def is_tone(self) -> bool:
        return not self.excused and self.above_neighbours_db > self.allowed_db + TINY


def find_peaks(
    bands_db: Mapping[float, float], tones: Tones, octave_limits_db: Mapping[float, float]
) -> list[Peak]:
    """The peaks in the regulated range, the worst first. Levels and limits are keyed by nominal frequency."""
    peaks = []
    for index, band_hz in enumerate(THIRD_OCTAVE_BANDS[1:-1], start=1):
        allowed_db = next((span.max for span in tones.ranges if span.lowest <= band_hz <= span.highest), None)
        below, level_db, above = (
            bands_db.get(band, math.nan) for band in THIRD_OCTAVE_BANDS[index - 1 : index + 2]
        )
        if allowed_db is not None and level_db > below and level_db > above:
            quiet_db = octave_limits_db.get(OCTAVE_BANDS[index // 3], -math.inf) - tones.excused_below
            peaks.append(
                Peak(
                    band_hz, level_db, level_db - (below + above) / 2, allowed_db, level_db <= quiet_db + TINY
                )
            )
    return sorted(peaks, key=lambda peak: (peak.excused, peak.allowed_db - peak.above_neighbours_db))


class ToneRule(Rule):
    """Medians move slowly and cost a sort, so they are taken once a minute."""

    def __init__(
        self, standard: str, ordinance: Ordinance, octaves: list[Limit], min_coverage: float, context: Context
    ) -> None:
        assert ordinance.tones is not None
        weather = weather_limits(ordinance.weather)
        super().__init__(standard, "tones", context.conditions(weather), ordinance.tones.window)
        self._tones = ordinance.tones
        self._citation = ordinance.citation
        self._octaves = octaves
        self._context = context
        self._needed_s = max(min_coverage * self.lookback_s - TINY, TINY)
        self._window = Window(self.lookback_s)
        self._has_bands = True
        self._status: Status = "inconclusive"

    def add(self, record: Record) -> None:
        if not self.conditions.usable or OVERLOAD in record.flags:
            return
        self._has_bands = record.third_octave_db is not None and record.duration_s <= 10
        if self._has_bands and record.third_octave_db is not None:
            self._window.add(record.start, record.duration_s, samples=record.third_octave_db.tolist())

    def retract(self, since: float) -> None:
        self._window.retract(since)

    def glance(self, now: float) -> tuple[Status, float]:
        return self._status, -math.inf

    def verdict(self, now: float) -> Verdict:
        start = now - self.lookback_s
        self._window.slide(now)
        medians_db = self._medians_db()
        peaks = find_peaks(medians_db, self._tones, self._octave_limits_db(start, now))
        worst = next((peak for peak in peaks if not peak.excused), None)
        reasons = self._reasons(start, now, medians_db, tone=bool(worst and worst.is_tone))
        self._status = "inconclusive" if reasons else "exceeded" if worst and worst.is_tone else "within"
        caveats = {"source_unattributed"}.union(*(limit.caveats for limit in self._octaves))
        working: dict[str, Any] = {
            "window_s": self.lookback_s,
            "coverage": min(1.0, self._window.valid_s / self.lookback_s),
            "band_hz": worst.band_hz if worst else None,
            "tones": [asdict(peak) for peak in peaks if peak.above_neighbours_db > peak.allowed_db],
            "median_db": {f"{band_hz:g}": level_db for band_hz, level_db in medians_db.items()},
        }
        if worst and worst.is_tone:
            working["note"] = f"a tone in the {worst.band_hz:g} Hz band"
        return Verdict(
            self.standard, self.metric, self._status, worst.above_neighbours_db if worst else None,
            worst.allowed_db if worst else None, self._citation, start, now, reasons, tuple(sorted(caveats)),
            working,
        )  # fmt: skip

    def _medians_db(self) -> dict[float, float]:
        """At the receiver. A band with any reading absent has no median."""
        if not len(self._window):
            return {}
        ordered = np.sort(self._window.samples().reshape(-1, len(THIRD_OCTAVE_BANDS)).T)
        medians = ordered[:, len(self._window) - exceeded_rank(len(self._window), 50)]
        correction_db = self._octaves[0].correction_db if self._octaves else 0.0
        columns = zip(THIRD_OCTAVE_BANDS, medians.tolist(), ordered[:, -1].tolist(), strict=True)
        return {band_hz: median + correction_db for band_hz, median, top in columns if not math.isnan(top)}

    def _octave_limits_db(self, start: float, end: float) -> dict[float, float]:
        """In an hour that spans a change of limit, a tone has the benefit of the higher one."""
        return {
            OCTAVE_BANDS[limit.metric.band_index]: max(
                limit.at(instant, self._context.zone) for instant in (start, end - 1)
            )
            for limit in self._octaves
        }

    def _reasons(
        self, start: float, end: float, medians_db: Mapping[float, float], tone: bool
    ) -> tuple[str, ...]:
        if not self._context.origin.time_known and any(limit.depends_on_time for limit in self._octaves):
            return ("unknown_time",)
        if not self._has_bands:
            return ("not_measured",)
        if self._window.valid_s < self._needed_s:
            clipped = self.conditions.spans(OVERLOAD, start, end)
            return coverage_reasons(self.conditions, start, end) + ("overload",) * bool(clipped)
        lowest = min(span.lowest for span in self._tones.ranges)
        highest = max(span.highest for span in self._tones.ranges)
        # A third of an octave is a factor of 1.26: the neighbours of the outermost bands are needed too.
        needed = [band_hz for band_hz in THIRD_OCTAVE_BANDS if lowest / 1.3 <= band_hz <= highest * 1.3]
        return () if tone or all(band_hz in medians_db for band_hz in needed) else ("not_measured",)
