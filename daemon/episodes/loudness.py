"""How far each stored row goes towards breaking a limit over a window.

This only says where in a verdict's window the sound was. Whether a limit was broken is for the rules to say.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import pairwise

import numpy as np

from daemon.common.spans import Span
from daemon.compliance.conditions import Observation, WeatherLimits
from daemon.compliance.exemptions import Exempt, Role
from daemon.compliance.heard import Heard
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.proof import TINY
from daemon.compliance.rule import Context
from daemon.episodes.episode import Alarm
from daemon.episodes.rows import Mask, Places, Rows
from daemon.events.event import Event
from daemon.events.kinds import STEADY_SOURCES
from daemon.measuring.day_levels import day_metrics
from daemon.measuring.record import THIRD_OCTAVE_KEYS
from daemon.yaml_files.schedule import Hours
from dsp.frame import Floats

_HALF_A_SAMPLE_S = 0.05  # an allowance that is used up exactly is passed


@dataclass
class Loudness:
    kind: str  # of its pieces
    window_s: float  # 0 for a maximum, which each row breaks by itself
    loud: Mask  # above the limit
    shares: Floats  # a window whose rows add up to more than 1 is over the limit
    doubted: Mask  # counts only towards a suspicion
    pause_s: float = 300  # that separates two bouts of loud rows
    # A window's level and limit, from its rows. None where only the rule itself can tell an excess.
    figures: Callable[[Places], tuple[float | None, float]] | None = None
    sector: str | None = None
    band_hz: float | None = None

    def leave_out(self, rows: Mask) -> None:
        self.loud &= ~rows
        self.shares[rows] = 0


def against_limit(rows: Rows, limit: Limit, window_s: float, context: Context) -> Loudness:
    metric, kind = limit.metric, limit.metric.kind
    limits_db = _by_minute(rows, context.zone, limit.at_local, [when.hours for when, _ in limit.levels_db])
    added_db = np.full(limits_db.size, limit.correction_db)
    if kind == "day":
        periods = day_metrics(context.lden)[metric.name]
        added_db += _by_minute(
            rows,
            context.zone,
            lambda _, minute: next(period.penalty_db for period in periods if minute in period.hours),
            [period.hours for period in periods],
        )
    levels_db = rows.level_db("LAeq" if kind in ("exposure", "day", "percentile") else metric.name)
    if kind == "maximum" and metric.name[2] != "S":  # a log may have only the Leq, which it must have reached
        levels_db = np.fmax(levels_db, rows.level_db(f"L{metric.weighting}eq"))
    spread_db = 10 * math.log10(window_s) if kind == "exposure" else 0.0
    if sector := limit.identity.sector:
        tops_db = np.fmax(levels_db, rows.level_db("LAFmax")) if kind == "percentile" else levels_db
        added_db += rows.located_db(sector, tops_db + added_db + spread_db > limits_db)
    with np.errstate(invalid="ignore"):
        margins_db = np.fmax(levels_db + added_db + spread_db - limits_db, -math.inf)  # and so is NaN
    loud = margins_db > TINY
    averaged = limit.percent is None and kind in ("average", "exposure", "band", "day")
    if averaged:
        shares = np.exp(margins_db * (math.log(10) / 10)) * rows.measured_s / window_s
    elif kind == "maximum":
        window_s, shares = 0, np.where(loud, 1 + margins_db, 0)
    else:
        percent = limit.percent or metric.percent or 100
        above = rows.share_above(limits_db - added_db + TINY) if kind == "percentile" else loud
        loud, shares = above > 0, above * rows.measured_s / (percent / 100 * window_s - _HALF_A_SAMPLE_S)

    def figures(window: Places) -> tuple[float | None, float]:
        limit_db = float(limits_db[window][margins_db[window].argmax()])
        if averaged:
            return limit_db + 10 * math.log10(shares[window].sum()), limit_db
        return (limit_db + float(margins_db[window].max()) if kind == "maximum" else None), limit_db

    return Loudness("level", window_s, loud, shares, np.zeros_like(loud), figures=figures, sector=sector)


def tone(rows: Rows, window_s: float, alarm: Alarm) -> Loudness:
    """The rows in which the verdict's band stood out from its neighbours."""
    band_hz = alarm.verdict["working"]["band_hz"]
    place = THIRD_OCTAVE_KEYS.index(f"{band_hz:g}")
    below_db, own_db, above_db = (
        rows.level_db(f"third_octave_{key}") for key in THIRD_OCTAVE_KEYS[place - 1 : place + 2]
    )
    loud = own_db - (below_db + above_db) / 2 > (alarm.verdict["limit"] or 0)
    shares = loud * rows.measured_s / (window_s / 2)
    return Loudness("tone", window_s, loud, shares, np.zeros_like(loud), 30, band_hz=band_hz)


def steady(rows: Rows, window_s: float, alarms: Sequence[Alarm], heard: Heard) -> Loudness:
    """The rows that stayed above the limit, unless a person has put them down to something else."""
    limit_db = min((alarm.verdict["limit"] or 0) for alarm in alarms)
    loud = rows.share_above(np.full(rows.starts.size, limit_db)) >= 0.5
    edges = sorted({edge for span in heard.spans for edge in (span.start, span.end)})
    own: list[Span] = []
    others: list[Span] = []
    for span in pairwise(edges):
        if labels := heard.labels_at(span[0]):
            (others if labels.isdisjoint(STEADY_SOURCES) else own).append(span)
    by_label = all(alarm.verdict.get("certainty") == "confirmed" for alarm in alarms if alarm.proven)
    doubted = ~rows.touching(own) & by_label
    loudness = Loudness("steady", window_s, loud, loud * rows.measured_s / window_s, doubted, 30)
    loudness.leave_out(rows.touching(others))
    return loudness


def bad_weather(reports: Sequence[Observation], rows: Rows, limits: WeatherLimits | None) -> Mask:
    """A report speaks for the time since the one before it, and until the next."""
    spans: list[Span] = []
    for index, report in enumerate(reports):
        if limits and limits.faults(report):
            before, after = reports[max(0, index - 1)], reports[index + 1 : index + 2]
            since = before.at if before.until >= report.at else report.at
            spans.append((since, min([report.until, *(each.at for each in after)])))
    return rows.touching(spans) & ~rows.coarse


def exempt_rows(rows: Rows, exempt: Exempt, heard: Heard, events: Sequence[Event]) -> tuple[Mask, Mask]:
    """The seconds that are exempt, and those that only look so."""
    # Only an event or a labelled span makes a second exempt.
    spans = [(span.start - 1, span.end) for span in heard.spans]
    spans += [(event.start - 1, event.end + 1) for event in events if exempt.entry_for(event)]
    places = np.flatnonzero(rows.touching(spans) & ~rows.coarse)
    roles = np.full(rows.starts.size, Role.COUNTS)
    roles[places] = [exempt.role_at(heard, start)[0] for start in rows.starts[places].astype(int).tolist()]
    return roles == Role.EXEMPT, roles == Role.LOOKS_EXEMPT


def _by_minute(
    rows: Rows, zone: tzinfo, at_local: Callable[[int, int], float], hours: Sequence[Hours | None]
) -> Floats:
    """`at_local` takes a weekday and a minute, and changes only at midnight and at the ends of `hours`."""
    edges = np.array(
        sorted({0, *(edge % 1440 for each in hours if each for edge in (each.first, each.last))})
    )
    table = np.array([[at_local(weekday, edge) for edge in edges.tolist()] for weekday in range(7)], float)
    weekdays, minutes, places = rows.local_minutes(zone)
    return table[weekdays, edges.searchsorted(minutes, "right") - 1][places]
