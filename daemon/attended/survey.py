"""What a survey at a property line measured, from readings in any of their forms or from recordings."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from daemon.attended.hand_samples import tally
from daemon.attended.readings import MAX_READINGS, Readings, check_levels
from daemon.common.decibels import energy_average, level
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.metric import parse_metric
from daemon.measuring.histogram import exceeded_level
from daemon.measuring.record import OVERLOAD, THIRD_OCTAVE_KEYS, Record
from daemon.yaml_files.units import parse_frequency, parse_level
from dsp.frame import THIRD_OCTAVE_BANDS

# Form NPCS-29, from 20 Hz to 12.5 kHz.
_FORM_BANDS = [f"third_octave_{key}" for key in THIRD_OCTAVE_KEYS[2:-2]]


@dataclass
class Survey:
    levels_db: dict[str, float] = field(default_factory=dict)  # results, by the name of their metric
    counts: dict[int, int] = field(default_factory=dict)  # hand samples, tallied
    extraneous: int = 0
    recorded_s: float | None = None
    overload: bool = False

    @property
    def third_octave_db(self) -> dict[float, float]:
        named = {band_hz: f"third_octave_{band_hz:g}" for band_hz in THIRD_OCTAVE_BANDS}
        return {band_hz: self.levels_db[name] for band_hz, name in named.items() if name in self.levels_db}


def typed_survey(readings: Readings, limits: Sequence[Limit], tones: bool) -> Survey:
    """Raises ValueError for readings that do not fit these limits."""
    metrics = [limit.metric for limit in limits]
    bands = [metric.name for metric in metrics if metric.kind == "band"] or (_FORM_BANDS if tones else [])
    sampled = any(metric.kind == "percentile" or metric.name == "LAeq" for metric in metrics)
    numbered = readings.named and all(re.match(r"\d", name) for name in readings.groups)
    if readings.named and not (numbered and sampled and not bands):
        known = [metric.name for metric in metrics] + (_FORM_BANDS if tones else [])
        return Survey(_by_name(readings, bands, known))
    if numbered:
        return Survey(counts=_typed_tally(readings))
    if sampled:
        check_levels(readings, marks=True)
        return Survey(counts=tally(readings.levels_db), extraneous=len(readings.marks))
    if bands:
        if readings.marks or len(readings.levels_db) != len(bands):
            first, last = (name.rpartition("_")[2] for name in (bands[0], bands[-1]))
            raise ValueError(
                f"should be {len(bands)} levels, from {first} to {last} Hz, not {len(readings.levels_db)}; "
                "or name each band, as in {1000: 45}"
            )
        return Survey(dict(zip(bands, readings.levels_db, strict=True)))
    if len(metrics) > 1:
        raise ValueError(f"should name each level, as in {{{metrics[0]}: 60, {metrics[1]}: 70}}")
    check_levels(readings, metrics[0].weighting, marks=True)
    return Survey({metrics[0].name: max(readings.levels_db)}, extraneous=len(readings.marks))


def _by_name(readings: Readings, bands: list[str], known: list[str]) -> dict[str, float]:
    if readings.marks:
        raise ValueError(f"'{readings.marks[0][:60]}' is not a level in dB")
    levels_db: dict[str, float] = {}
    for typed, group in readings.groups.items():
        name = typed
        if bands and re.match(r"\d", typed):
            band_hz = parse_frequency(typed)
            # Form NPCS-29 heads the 31.5 Hz column "30".
            name = f"{bands[0].rpartition('_')[0]}_{31.5 if 30 <= band_hz <= 32 else band_hz:g}"
        metric = parse_metric(name)
        if metric.name in levels_db or (len(group) > 1 and metric.kind != "maximum"):
            raise ValueError(f"'{typed}' should have one level")
        levels_db[metric.name] = parse_level(max(group))
    if levels_db.keys().isdisjoint(known):
        raise ValueError(f"names nothing that is judged here; allowed: {', '.join(known)}")
    return levels_db


def _typed_tally(readings: Readings) -> dict[int, int]:
    counts = {}
    for typed, group in readings.groups.items():
        whole = len(group) == 1 and group[0] % 1 == 0 and 0 <= group[0] <= MAX_READINGS
        if not (re.fullmatch(r"\d\d|1\d\d", typed) and whole) or readings.marks:
            raise ValueError(f"'{typed}' is not a line of a tally: whole decibels and a count, as in 63: 53")
        counts[int(typed)] = int(group[0])
    if not any(counts.values()):
        raise ValueError("the tally is empty")
    return {level_db: count for level_db, count in sorted(counts.items(), reverse=True) if count}


def recorded_survey(records: Iterable[Record], limits: Sequence[Limit], tones: bool) -> Survey:
    """The recordings as one window. Clipping makes false harmonics, so bands do without that time."""
    wanted = {limit.metric: limit.percent for limit in limits}
    wanted |= {parse_metric(name): 50.0 for name in _FORM_BANDS if tones}
    series: dict[str, list[float]] = {metric.name: [] for metric in wanted}
    survey, recorded_s = Survey(), 0.0
    for record in records:
        clipped = OVERLOAD in record.flags
        survey.overload |= clipped
        recorded_s += record.duration_s if record.measured else 0
        for metric in wanted:
            if metric.kind == "percentile":
                series[metric.name] += record.laf_db
            elif (level_db := metric.level_in(record)) is not None and not (
                clipped and metric.kind == "band"
            ):
                series[metric.name].append(level_db)
    for metric, percent in wanted.items():
        levels_db = series[metric.name]
        if not levels_db or metric.kind == "day":
            continue
        if percent or metric.percent:
            survey.levels_db[metric.name] = exceeded_level(levels_db, percent or metric.percent)
        elif metric.kind in ("maximum", "minimum"):
            survey.levels_db[metric.name] = max(levels_db) if metric.kind == "maximum" else min(levels_db)
        else:
            spread_db = level(recorded_s) if metric.kind == "exposure" else 0
            survey.levels_db[metric.name] = energy_average(levels_db) + spread_db
    survey.recorded_s = recorded_s
    return survey
