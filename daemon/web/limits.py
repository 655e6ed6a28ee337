"""One rule against time: the quantity that it limits, and the limit. No other level is drawn with them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from daemon.common.decibels import level
from daemon.common.json_text import Json
from daemon.common.localtime import instant
from daemon.compliance.conditions import WeatherLimits
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.use import LiveOrdinance
from daemon.measuring.histogram import exceeded_level
from daemon.measuring.record import OVERLOAD, UNKNOWN_TIME
from daemon.pipeline.bodies import (
    VerdictBody,
)
from daemon.pipeline.messages import outcome_of, rounded, severity_of
from daemon.serving.axis import Axis
from daemon.site.load import Site
from daemon.storage import seconds
from daemon.storage.store import Store
from daemon.web.tape import Stretch
from dsp.frame import LEVEL_NAMES, Floats

_ABOVE_DB = 1e-4  # under the store's 0.01 dB, over the error of single precision
_MOST_RANKED_S = 7200  # a longer window's Ln is drawn from this many of its seconds, evenly spread


def sliding_limits(site: Site) -> dict[str, Limit]:
    """The limits whose quantity follows from the stored seconds alone, by standard/metric."""
    limits = [limit.resolved() for limit in site.limits]
    for use in site.standards:
        if isinstance(use, LiveOrdinance):
            limits += [replace(limit, min_coverage=use.min_coverage) for limit in use.resolved_limits()]
    return {
        f"{limit.standard}/{limit.metric}": limit
        for limit in limits
        if not limit.sounds and limit.metric.kind != "day"
    }


def columns_of(limit: Limit) -> list[int]:
    metric, packed = limit.metric, range(seconds.COLUMNS)
    if metric.kind == "percentile":
        return list(packed[seconds.LAF])
    if metric.kind == "band":
        bank = seconds.OCTAVES if metric.name.startswith("octave") else seconds.THIRD_OCTAVES
        return [packed[bank][metric.band_index]]
    return [LEVEL_NAMES.index("LAeq" if metric.kind == "exposure" else metric.name)]


def can_slide(limit: Limit, tape: Stretch) -> bool:
    """Not on a log of longer rows, nor where the limit needs an hour that is not known."""
    hour_unknown = limit.depends_on_time and tape.flagged(UNKNOWN_TIME).any()
    return not hour_unknown and bool((tape.durations_s <= 1).all())


def sliding_chart(limit: Limit, tape: Stretch, axis: Axis, store: Store) -> Json:
    """Each step shows its worst moment, so that no exceedance falls between two points.

    As in the rule, each second is held against the limit of its own time.
    """
    is_maximum = limit.metric.kind == "maximum"
    window_s = 1 if is_maximum else limit.window_s or 1
    tape = tape.between(axis.start - window_s, axis.end)
    minutes = range(int(axis.start - window_s) // 60, int(axis.end) // 60 + 1)
    by_minute_db = np.array([limit.at(60 * minute, axis.zone) for minute in minutes])
    limits_db = by_minute_db[(tape.starts // 60).astype(int) - minutes.start]
    excess_db = tape.levels(columns_of(limit))
    excess_db += (limit.correction_db - limits_db)[:, np.newaxis]
    counts = np.isfinite(excess_db[:, 0]) & ~_spoilt(limit.weather, tape.starts, store)
    if limit.metric.kind == "band":
        counts &= ~tape.flagged(OVERLOAD)
    starts, limits_db, excess_db = tape.starts[counts], limits_db[counts], excess_db[counts]
    firsts = starts.searchsorted(starts + 1 - window_s)
    scores, excess_at = _statistic(limit, excess_db, firsts)
    covered = np.arange(1, starts.size + 1) - firsts >= limit.min_coverage * window_s - 1e-9
    drawn = np.flatnonzero(covered & (starts >= axis.start))
    points = []
    for step in axis.steps(starts[drawn]):
        rows = drawn[step]
        worst = int(rows[::-1][scores[rows[::-1]].argmax()])
        points.append(
            {
                "start": starts[rows[0]],
                "end": starts[rows[-1]] + 1,
                "clock": axis.clock(starts[worst]),
                "value": rounded(float(limits_db[worst]) + excess_at(worst)),
                "limit": limits_db[worst],
            }
        )
    return {
        "kind": "sliding",
        "points": points,
        "limits": _runs(minutes, by_minute_db.tolist(), axis),
        "window_s": None if is_maximum else window_s,
        "median": limit.metric.kind == "band" and limit.percent == 50,
        "correction_db": rounded(limit.correction_db),
    }


def _statistic(
    limit: Limit, excess_db: NDArray[np.float32], firsts: NDArray[np.intp]
) -> tuple[Floats, Callable[[int], float]]:
    """For the window that ends with each row: a score that is higher when worse, and its excess in dB."""
    kind, rows = limit.metric.kind, np.arange(1, firsts.size + 1) - firsts

    def in_window(values: NDArray[np.floating]) -> Floats:
        # Extended precision: a quiet window is the small difference of two large sums.
        sums = np.cumsum(np.append(0, values), dtype=np.longdouble)
        return np.asarray(sums[1:] - sums[firsts], float)

    if kind == "maximum":
        return excess_db[:, 0].astype(float), lambda row: float(excess_db[row, 0])
    if limit.percent is None and kind in ("average", "exposure", "band"):
        energies = in_window(10 ** (excess_db[:, 0].astype(float) / 10)) / (1 if kind == "exposure" else rows)
        return energies, lambda row: level(energies[row])
    percent = limit.percent or (100.0 if kind == "minimum" else limit.metric.percent)

    def ranked_db(row: int) -> float:
        samples_db = excess_db[firsts[row] : row + 1 : math.ceil(rows[row] / _MOST_RANKED_S)]
        return exceeded_level(samples_db[~np.isnan(samples_db)], percent)

    return in_window(
        (excess_db > _ABOVE_DB).sum(axis=1) / (~np.isnan(excess_db)).sum(axis=1)
    ) / rows, ranked_db


def _spoilt(limits: WeatherLimits | None, starts: Floats, store: Store) -> NDArray[np.bool_]:
    """A report of wind or rain speaks for the time since the last report, and until the next."""
    spoilt = np.zeros(starts.size, bool)
    if limits is None or not starts.size:
        return spoilt
    reports = list(store.weather(starts[0], starts[-1] + 1))
    for before, report, after in zip([None, *reports], reports, [*reports[1:], None], strict=False):
        if limits.faults(report):
            first = before.at if before and report.at <= before.until else report.at
            last = min(report.until, after.at if after else math.inf)
            spoilt[slice(*starts.searchsorted([math.floor(first), last]))] = True
    return spoilt


def _runs(minutes: range, limits_db: list[float], axis: Axis) -> list[Json]:
    runs: list[Json] = []
    for minute, limit_db in zip(minutes, limits_db, strict=True):
        start, end = max(axis.start, 60 * minute), min(axis.end, 60 * minute + 60)
        if start >= end or limit_db == math.inf:
            continue
        if runs and (runs[-1]["end"], runs[-1]["limit"]) == (start, limit_db):
            runs[-1]["end"] = end
        else:
            runs.append({"start": start, "end": end, "limit": limit_db})
    return runs


def verdict_chart(verdicts: Iterable[VerdictBody], axis: Axis) -> Json:
    """For any other rule, its verdicts themselves: the worst in each step."""
    worst: dict[float, VerdictBody] = {}
    for verdict in verdicts:
        end = instant(verdict["end"])
        if verdict["value"] is not None and axis.start < end <= axis.end + 1:
            step = end // axis.step_s
            worst[step] = max(verdict, worst.get(step, verdict), key=severity_of)
    points = [
        {
            "start": instant(verdict["end"]),
            "end": instant(verdict["end"]),
            "clock": axis.clock(instant(verdict["end"])),
            "value": verdict["value"],
            "limit": verdict["limit"],
            "status": outcome_of(verdict),
        }
        for _, verdict in sorted(worst.items())
    ]
    return {"kind": "verdicts", "points": points}
