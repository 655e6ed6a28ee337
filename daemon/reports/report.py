"""One self-contained HTML file on a span of a store's time."""

import time
from functools import partial
from pathlib import Path
from typing import Any

from daemon.common.errors import InputError
from daemon.common.formats import whence
from daemon.common.localtime import instant
from daemon.common.wording import Row, explain, working_rows
from daemon.episodes.episode import Episode
from daemon.episodes.find import joined_episodes
from daemon.measuring.record import OCTAVE_KEYS, THIRD_OCTAVE_KEYS
from daemon.pipeline.bodies import (
    VerdictFields,
)
from daemon.reports import chart, figures, history
from daemon.reports.coverage import account_for
from daemon.reports.events import LOUDEST_OF_EACH, events_from
from daemon.reports.findings import RESULTS, findings, forms_in_use
from daemon.reports.levels import Period, levels_from
from daemon.reports.long_spans import Sum, sum_of, sum_of_rows
from daemon.reports.rejudged import rejudged
from daemon.reports.rendering import write_page
from daemon.reports.rose import rose_from
from daemon.reports.scope import Scope, find_scope
from daemon.reports.station import calibrations_around, changes, described
from daemon.reports.weather import weather_thresholds
from daemon.site.load import Site
from daemon.storage.store import open_store

# The most rows of each table. The report says what it leaves out.
MOST = {
    "gravest": 3, "findings": 3, "names": 6, "rules": 20, "warnings": 5, "episodes": 400, "hours": 32 * 24,
    "days": 400, "gaps": 40, "changes": 100, "labels": 200,
}  # fmt: skip


def write_report(directory: Path, site: Site, start: float, end: float, output: Path) -> None:
    """`start` and `end` may be infinite. `output` is replaced only once the report is whole."""
    with open_store(directory) as store:
        write_scope(find_scope(store, site, start, end), output)


def write_scope(scope: Scope, output: Path, *, from_rows: bool = False) -> None:
    """Unless it is to be `from_rows`, a long span is read from the files of each day's totals."""
    helpers = {
        "most": MOST, "loudest_of_each": LOUDEST_OF_EACH, "results": RESULTS, "history": history,
        "figures": figures, "frame": chart, "whence": whence, "working_steps": partial(_steps, scope),
        "bands": {"octave": OCTAVE_KEYS, "third_octave": THIRD_OCTAVE_KEYS},
    }  # fmt: skip
    write_page(
        "report.html", _contents(scope, (sum_of_rows if from_rows else sum_of)(scope)) | helpers, output
    )


def _contents(scope: Scope, found: Sum) -> dict[str, Any]:
    store, site = scope.store, scope.latest.site
    totals = found.totals
    levels = levels_from(scope, totals.levels)
    if levels is None:
        causes = dict.fromkeys(explain(cause) for _, _, cause in store.gaps(scope.start, scope.end))
        raise InputError(
            " ".join(
                [f"{store.path}: has no levels for {scope.clock.span(scope.start, scope.end)}.", *causes]
            )
        )
    settings, episodes = store.settings(scope.start, scope.end), joined_episodes(totals.episodes, scope.clock)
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
        "hours_by_date": _by_date(scope, levels.hours[: MOST["hours"]]),
        "coverage": account_for(scope, levels),
        "reviews": [
            each
            for each in store.reviews(scope.start, scope.end)
            if each.start < scope.end and each.end > scope.start
        ],
        "verification": found.verification,
        "days_from_files": found.days_from_files,
        "rejudged": rejudged(scope),
        "rose": scope.with_array and rose_from(totals.directions, scope.with_array),
        "episodes": episodes,
        "gravest": _gravest(episodes),
        "rules": findings(scope, totals.outcomes, episodes),
        "forms": forms_in_use(scope),
        "events": events_from(scope, totals.events),
        "weather": totals.weather if totals.weather.reported_s else None,
        "thresholds": weather_thresholds(scope),
        "alerts": totals.alerts,
        "made": time.time(),
    }


def _by_date(scope: Scope, hours: list[Period]) -> dict[str, list[Period]]:
    dates: dict[str, list[Period]] = {}
    for hour in hours:
        dates.setdefault(
            f"{scope.clock.local(hour.start):%Y-%m-%d %A}" if scope.clock.known else "", []
        ).append(hour)
    return dates


def _steps(scope: Scope, verdict: VerdictFields) -> list[Row]:
    working = verdict["working"]
    if "max_at" in working:
        working = working | {"max_at": scope.clock.at(instant(working["max_at"]))}
    return working_rows(working)


def _gravest(episodes: list[Episode]) -> list[Episode]:
    """As many as the first page has room for, in order of time."""
    ranked = sorted(episodes, key=lambda episode: episode.excesses[0].severity, reverse=True)
    return sorted(ranked[: MOST["gravest"]], key=lambda episode: episode.start)
