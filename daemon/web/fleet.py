"""The fleet page: every station, worst first, and a chart of some of them."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import closing
from dataclasses import asdict
from pathlib import Path

from flask import Flask, abort, render_template, request
from werkzeug.wrappers import Response

from daemon.common.formats import clock, decibels, elapsed, printable
from daemon.common.json_text import Json
from daemon.common.localtime import HOUR_S
from daemon.fleet.engines import connect
from daemon.fleet.levels import CHARTED, courses
from daemon.fleet.settings import Fleet
from daemon.fleet.standing import WORST_FIRST, standings
from daemon.serving.app import Heading, json_response, make_app
from daemon.serving.axis import Axis
from daemon.serving.logins import require_private
from daemon.serving.passwords import Passwords

_MOST_COMPARED = 8
_MOST_POINTS = 400
_SPANS = {"6": "6 hours", "24": "24 hours", "168": "7 days", "720": "30 days"}  # by hours
_BADGES = {
    "silent": "exceeded", "exceeded": "exceeded", "fault": "inconclusive", "suspected": "suspected",
    "ok": "within",
}  # fmt: skip


def fleet_app(fleet: Fleet, collector_problem: Callable[[], str | None]) -> Flask:
    """Once a password is set, all of it needs a login."""
    settings = fleet.settings
    footer = (
        f"The night is {settings.night} at each station. The chart's times are those of {settings.timezone}."
    )
    heading = Heading(settings.name, "Noise monitoring stations", {"": "Stations"}, footer)
    app = make_app(Path(__file__).parent, Passwords(fleet.passwords_path), lambda: heading)
    app.jinja_env.filters.update(clock=clock, decibels=decibels, elapsed=elapsed, health=_health_words)

    @app.get("/")
    def stations() -> str:
        require_private()
        now = time.time()
        with closing(connect(fleet)) as database:
            found = standings(database, settings, now)
            set_aside = database.one("SELECT sum(messages) FROM set_aside_counts")
        counts = Counter(each.state for each in found)
        return render_template(
            "fleet.html", stations=found, counts={state: counts[state] for state in WORST_FIRST}, now=now,
            set_aside=set_aside, problem=collector_problem(), badges=_BADGES, spans=_SPANS, levels=CHARTED,
            most=_MOST_COMPARED,
        )  # fmt: skip

    @app.get("/data/levels")
    def levels() -> Response:
        require_private()
        names = list(map(printable, request.args.getlist("station")))
        hours, level = request.args.get("hours", "24"), request.args.get("level", "LAeq")
        if len(names) > _MOST_COMPARED or hours not in _SPANS or level not in CHARTED:
            abort(
                400,
                f"Give up to {_MOST_COMPARED} stations; hours of {', '.join(_SPANS)}; and LAeq or LAFmax.",
            )
        now = time.time()
        axis = Axis(now - int(hours) * HOUR_S, now, settings.timezone)
        with closing(connect(fleet)) as database:
            found = courses(database, names, level, (axis.start, axis.end), _MOST_POINTS)
        lines = [
            {
                "station": name,
                "points": [asdict(point) | {"clock": axis.clock(point.start)} for point in points],
            }
            for name, points in found.items()
        ]
        return json_response({"axis": axis.body(), "level": level, "lines": lines})

    return app


def _health_words(health: Json) -> str:
    """Whatever a station left out, or sent in another form, is passed over."""

    def field(*path: str) -> object:
        value: object = health
        for key in path:
            value = value.get(key) if isinstance(value, dict) else None
        return value

    words = []
    if isinstance(state := field("input", "state"), str):
        words.append(f"input {state.replace('_', ' ')}")
    if field("calibration", "overdue") is True:
        words.append("calibration overdue")
    if field("clock", "synchronised") is False:
        words.append("clock not synchronised")
    for form, path, unit in (
        ("{:.1f} GB free", ("disk", "free_bytes"), 1e9),
        ("{:.0f} °C", ("temperature_c",), 1),
        ("{:,.0f} to send", ("outbox_depth",), 1),
    ):
        if isinstance(figure := field(*path), int | float) and 0 < abs(figure) < 1e18:
            words.append(form.format(figure / unit))
    if isinstance(version := field("version"), str):
        words.append(f"version {version}")
    return printable(" · ".join(words)[:300])
