"""One self-contained HTML file on a span of a store's time."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from daemon import __version__
from daemon.common.errors import InputError
from daemon.common.formats import against, elapsed, whence
from daemon.common.localtime import instant
from daemon.common.wording import ABSENT, Row, explain, working_rows
from daemon.compliance.verdict import STATION
from daemon.measuring.record import OCTAVE_KEYS, THIRD_OCTAVE_KEYS
from daemon.pipeline.bodies import (
    AlertBody,
    VerdictBody,
)
from daemon.reports import chart, figures, history
from daemon.reports.coverage import account_for
from daemon.reports.events import LOUDEST_OF_EACH, gather_events
from daemon.reports.export import replacing
from daemon.reports.levels import Period, measure
from daemon.reports.rejudged import rejudged
from daemon.reports.rose import Rose, rose_of
from daemon.reports.scope import Scope, find_scope
from daemon.reports.station import calibrations_around, changes, described
from daemon.reports.verdicts import arithmetic, outcomes
from daemon.reports.weather import gather_weather, weather_thresholds
from daemon.site.load import Site
from daemon.storage.store import open_store

# The most rows of each table. The report says what it leaves out.
MOST = {"hours": 32 * 24, "days": 400, "gaps": 40, "alerts": 30, "changes": 100, "labels": 200, "runs": 40}


def write_report(directory: Path, site: Site, start: float, end: float, output: Path) -> None:
    """`start` and `end` may be infinite. `output` is replaced only once the report is whole."""
    with open_store(directory) as store:
        write_scope(find_scope(store, site, start, end), output)


def write_scope(scope: Scope, output: Path) -> None:
    parts = _render(_contents(scope))
    with replacing(output) as file:
        file.writelines(parts)


def _contents(scope: Scope) -> dict[str, Any]:
    store, site = scope.store, scope.latest.site
    levels = measure(scope)
    if levels is None:
        causes = dict.fromkeys(explain(cause) for _, _, cause in store.gaps(scope.start, scope.end))
        raise InputError(
            " ".join(
                [f"{store.path}: has no levels for {scope.clock.span(scope.start, scope.end)}.", *causes]
            )
        )
    rules, settings = outcomes(scope), store.settings(scope.start, scope.end)
    return {
        "scope": scope,
        "clock": scope.clock,
        "settings": site.settings,
        "in_force": settings,
        "analyzed": store.state("analyzed"),
        "facts": described(scope),
        "siting": [
            (use.label, *each)
            for use in site.standards
            for each in use.position_warnings(site.settings.position)
        ],
        "calibrations": calibrations_around(scope),
        "changes": changes(settings),
        "levels": levels,
        "hours_by_date": _by_date(scope, levels.hours),
        "coverage": account_for(scope, levels),
        "reviews": [
            each
            for each in store.reviews(scope.start, scope.end)
            if each.start < scope.end and each.end > scope.start
        ],
        "verification": scope.verification,
        "rejudged": rejudged(scope),
        "rose": _rose(scope),
        "rules": rules,
        "events": gather_events(scope, rules),
        "weather": gather_weather(scope),
        "thresholds": weather_thresholds(scope),
        "alerts": _alerts(scope),
        "made": time.time(),
    }


def _rose(scope: Scope) -> Rose | None:
    with_array = [each.site.settings for each in scope.stretches if each.site.settings.direction]
    return rose_of(scope.store, with_array[-1], scope.start, scope.end) if with_array else None


def _by_date(scope: Scope, hours: list[Period]) -> dict[str, list[Period]]:
    dates: dict[str, list[Period]] = {}
    for hour in hours:
        dates.setdefault(
            f"{scope.clock.local(hour.start):%Y-%m-%d %A}" if scope.clock.known else "", []
        ).append(hour)
    return dates


def _alerts(scope: Scope) -> dict[str, Any]:
    """The first of the station's faults and of the rules' alerts, and how many there were."""
    listed: list[AlertBody] = []
    raised: Counter[tuple[str, str]] = Counter()
    counts: Counter[bool] = Counter()
    for alert in scope.store.messages("alert", scope.start, scope.end):
        is_fault = alert["standard"] == STATION
        counts[is_fault] += 1
        raised[alert["standard"], alert["metric"]] += alert["state"] == "raised"
        if counts[is_fault] <= MOST["alerts"]:
            listed.append(alert)
    faults = sum(count for (standard, _), count in raised.items() if standard == STATION)
    return {"listed": listed, "count": counts.total(), "raised": raised, "faults": faults}


def _render(contents: dict[str, Any]) -> Iterator[str]:
    scope: Scope = contents["scope"]

    def steps(verdict: VerdictBody) -> list[Row]:
        working = verdict["working"]
        if "max_at" in working:
            working = working | {"max_at": scope.clock.at(instant(working["max_at"]))}
        return working_rows(working)

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "db": _decibels, "share": _share, "duration": elapsed, "instant": instant, "explain": explain,
        "value": _value, "steps": steps, "arithmetic": arithmetic,
    }  # fmt: skip
    environment.globals |= contents | {
        "version": __version__, "most": MOST, "loudest_of_each": LOUDEST_OF_EACH, "absent": ABSENT,
        "history": history, "figures": figures, "frame": chart, "whence": whence,
        "bands": {"octave": OCTAVE_KEYS, "third_octave": THIRD_OCTAVE_KEYS},
    }  # fmt: skip
    return environment.get_template("report.html").generate()


def _decibels(level_db: float | None) -> str:
    """By way of the two decimals of a message, so that it agrees with what the other commands print."""
    return ABSENT if level_db is None or not math.isfinite(level_db) else f"{round(level_db, 2):.1f}"


def _value(verdict: VerdictBody) -> str:
    return against(verdict["value"], verdict["limit"], ABSENT)


def _share(share: float) -> str:
    """Only all of it is 100 %."""
    return f"{100 if share > 1 - 1e-9 else min(99.9, round(share * 100, 1)):g}\N{NO-BREAK SPACE}%"
