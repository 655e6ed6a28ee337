"""A year of days as a heat map, and one week beside the week before."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from flask import Blueprint, render_template, request
from werkzeug.wrappers import Response

from daemon.common.errors import InputError
from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S, HOUR_S, midnight
from daemon.common.spans import Span
from daemon.common.typed_times import parse_day
from daemon.episodes.find import clock_of
from daemon.pipeline.bodies import level_in
from daemon.pipeline.messages import rounded
from daemon.reports.day_files import stored_episodes
from daemon.site.model import Settings
from daemon.storage.store import Store
from daemon.web.course import END, LAEQ, MEASURED_S, START, read_course
from daemon.web.data import Data
from daemon.web.spans import Times

LEVELS = {"LAeq": "24 hours", "Lnight": "Night", "Lday": "Day", "Ldn": "Ldn"}
_SHADES = 8
_WEEK = timedelta(7)


@dataclass(frozen=True, slots=True)
class Day:
    level_db: float | None
    coverage: float
    alert: str  # "exceeded", "suspected" or ""


def routes(data: Data) -> Blueprint:
    view = Blueprint("calendar", __name__)

    @view.get("/calendar")
    def page() -> str:
        site, level = data.site(), request.args.get("level", "LAeq")
        if level not in LEVELS:
            raise InputError(f"level: must be one of {', '.join(LEVELS)}")
        with data.store() as store:
            times = Times.of(site, store)
            week = _asked_week(times)
            year = min(max(request.args.get("year", (week + timedelta(3)).year, int), 1970), 2099)
            days = _days(store, site.settings, times, year, level)
        known_db = [day.level_db for day in days.values() if day.level_db is not None]
        lowest_db = int(min(known_db, default=0))
        shade_db = max(1, -(-(int(max(known_db, default=0)) + 1 - lowest_db) // _SHADES))
        return render_template(
            "calendar.html",
            level=level,
            levels=LEVELS,
            year=year,
            week=week,
            one_week=_WEEK,
            days=days,
            months=_months(year, days),
            shades_db=[lowest_db + shade * shade_db for shade in range(_SHADES)],
            shade_of=lambda level_db: int((level_db - lowest_db) // shade_db),
        )

    @view.get("/data/weeks")
    def weeks() -> Response:
        def read(store: Store) -> Json:
            site = data.site()
            times = Times.of(site, store)
            monday = _asked_week(times)
            return {
                "weeks": [_week(store, site.settings, times, first) for first in (monday, monday - _WEEK)]
            }

        return data.answer(read)

    return view


def _asked_week(times: Times) -> date:
    """Its Monday."""
    try:
        day = (
            parse_day(text[:40])
            if (text := request.args.get("week"))
            else times.local(times.latest - 1).date()
        )
    except ValueError as error:
        raise InputError(f"week: {error}") from None
    day = min(max(day, date(1970, 1, 1)), date(2099, 12, 31))
    return day - timedelta(day.weekday())


def _months(year: int, days: dict[date, Day]) -> dict[str, list[list[date | None]]]:
    """From the first month with anything stored to the last; each as weeks that begin on Monday."""
    numbers = [day.month for day in days]
    return {
        calendar.month_name[month]: [
            [date(year, month, number) if number else None for number in week]
            for week in calendar.Calendar().monthdayscalendar(year, month)
        ]
        for month in range(min(numbers, default=1), max(numbers, default=0) + 1)
    }


def _days(store: Store, settings: Settings, times: Times, year: int, level: str) -> dict[date, Day]:
    span = [midnight(date(each, 1, 1), times.zone) for each in (year, year + 1)]
    levels: dict[date, tuple[float | None, float]] = {
        date.fromisoformat(body["date"]): (level_in(body, level), body["coverage"])
        for body in store.messages("day", span[0], span[1])
    }
    today = times.local(times.latest - 1).date()
    if today.year == year and today not in levels:  # a day is stored only once it has ended
        so_far = read_course(store, settings, (midnight(today, times.zone), times.latest), HOUR_S).total()
        if so_far is not None:
            levels[today] = so_far[LAEQ] if level == "LAeq" else None, so_far[MEASURED_S] / DAY_S
    marks = _marks(store, times, (span[0], span[1]))
    return {
        day: Day(*found, marks[day] if day in marks else _alert(store, day, times))
        for day, found in levels.items()
        if found[1] > 0
    }


def _marks(store: Store, times: Times, span: Span) -> dict[date, str]:
    """The gravest episode of each day that the stored totals cover from end to end."""
    stored = stored_episodes(store, clock_of(store, times.zone), span)
    before, after = ({times.local(noons[edge]).date() for noons in stored} for edge in (1, 0))
    marks = dict.fromkeys(before & after, "")
    for episode in (each for episodes in stored.values() for each in episodes):
        for day in marks.keys() & {times.local(at).date() for at in (episode.start, episode.end - 0.001)}:
            marks[day] = "exceeded" if marks[day] == "exceeded" else episode.outcome
    return marks


def _alert(store: Store, day: date, times: Times) -> str:
    """The graver kind that a rule raised that day. The search ends at the first, of what may be hundreds."""
    span = [midnight(day + timedelta(after), times.zone) for after in (0, 1)]
    query = (
        "SELECT 1 FROM alerts WHERE end_s > ? AND end_s <= ? AND NOT superseded AND instr(body, ?) "
        """AND instr(body, '"state":"raised"') AND NOT instr(body, '"standard":"station"') LIMIT 1"""
    )
    signs = {"exceeded": '"status":"exceeded"', "suspected": '"certainty":"suspected"'}
    return next((kind for kind, sign in signs.items() if store.one(query, *span, sign)), "")


def _week(store: Store, settings: Settings, times: Times, monday: date) -> Json:
    """Hours are placed by the clock, so that two weeks line up across a clock change."""
    days = [monday + timedelta(count) for count in range(8)]
    midnights = [midnight(day, times.zone) for day in days]
    course = read_course(store, settings, (midnights[0], midnights[-1]), HOUR_S)
    hours = []
    for step in course.in_steps(np.arange(midnights[0], midnights[-1], HOUR_S, dtype=float)):
        local = times.local(step[START])
        place = local.weekday() * 24 + local.hour
        length = max(1, round((step[END] - step[START]) / HOUR_S))
        hours.append({"start": place, "end": place + length, "LAeq": rounded(step[LAEQ])})
    by_day = {times.local(step[START]).date(): step for step in course.in_steps(np.array(midnights, float))}
    total = course.total()
    return {
        "title": f"{monday:%-d %b} to {days[6]:%-d %b %Y}",
        "hours": hours,
        "LAeq": None if total is None else rounded(total[LAEQ]),
        "coverage": 0 if total is None else total[MEASURED_S] / (midnights[-1] - midnights[0]),
        "days": [
            {"date": day.isoformat(), "LAeq": rounded(by_day[day][LAEQ]) if day in by_day else None}
            for day in days[:7]
        ],
    }
