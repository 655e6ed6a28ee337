"""The chart of any span, with all that happened in it."""

import math
from dataclasses import asdict

import numpy as np
from flask import Blueprint, render_template, request
from werkzeug.wrappers import Response

from daemon.common.json_text import Json
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.common.spans import Span
from daemon.episodes.find import clock_of
from daemon.events.kinds import LASTING
from daemon.measuring.record import THIRD_OCTAVE_KEYS
from daemon.pipeline.messages import rounded
from daemon.reports.rose import rose_of
from daemon.serving.axis import Axis
from daemon.serving.cache import Cache
from daemon.serving.logins import visitor
from daemon.storage.complaints import complaints
from daemon.storage.store import Store
from daemon.web import sounds, words
from daemon.web.course import BANDS, CLIPPED, END, LAEQ, LAFMAX, START, read_course
from daemon.web.data import Data
from daemon.web.plain import episode_bodies, level_sentence
from daemon.web.spans import CLIPS_KEPT_S, LONGEST_S, Times
from dsp.frame import Floats

_MARKED, _LISTED, _MOST_NOTES = 150, 15, 100
_LONGEST_ROSE_S = 2 * DAY_S
_MOST_WEATHER_REPORTS = 60_000
_LENGTHS_S = {"Hour": HOUR_S, "Day": DAY_S, "Week": 7 * DAY_S, "Month": 30 * DAY_S, "Year": 365 * DAY_S}


def routes(data: Data) -> Blueprint:
    view = Blueprint("history", __name__)
    episodes_found = Cache[bytes]()

    @view.get("/history")
    def page() -> str:
        return render_template("history.html", lengths_s=_LENGTHS_S, longest_s=LONGEST_S, lasting=LASTING)

    @view.get("/data/history")
    def history() -> Response:
        return data.answer(lambda store: _history(data, store))

    @view.get("/data/findings")
    def findings() -> Response:
        """Apart from the chart, which need not wait for them."""
        busy = data.reworker.busy

        def read(store: Store) -> Json:
            times = Times.of(data.site(), store)
            episodes, is_whole = episode_bodies(store, times.asked_span(CLIPS_KEPT_S), times)
            return {
                "episodes": episodes,
                "whole": is_whole,
                "reworking": busy,
                "failure": data.reworker.problem,
            }

        return data.kept(episodes_found, (request.full_path, busy), 15, read)

    return view


def _history(data: Data, store: Store) -> Json:
    site, reworking = data.site(), data.reworker.busy
    times = Times.of(site, store)
    span = times.asked_span(DAY_S)
    if not (request.args.get("from") or request.args.get("to")) and (stored := store.span()):
        span = max(span[0], min(stored[0], span[1] - 10)), span[1]  # a short store fills the chart
    course = read_course(store, site.settings, span, Axis(*span, times.zone).step_s)
    axis = Axis(*span, times.zone, course.grain_s * 0.95)  # a day may have 25 hours
    (count, peaks), searched = sounds.survey(store, clock_of(store, times.zone), span, _MARKED)
    rose = rose_of(store, site.settings, *span) if span[1] - span[0] <= _LONGEST_ROSE_S else None
    return {
        "axis": axis.body(),
        "reworking": reworking,
        "zone": str(times.zone),
        "latest": times.latest,
        "address": times.address("", *span),
        "typed": [times.typed(edge) for edge in span],
        "title": times.written(*span),
        "sentence": level_sentence(course, span, times),
        "mark": times.asked("mark"),
        "points": [_point(step, axis) for step in course.in_steps(axis.edges())],
        "bands": THIRD_OCTAVE_KEYS,
        "weather": _weather(store, axis),
        "rose": rose and asdict(rose),
        "event_count": count,
        "searched": searched,
        "peaks": [{"id": peak.id, "at": peak.at, "level": peak.level_db} for peak in peaks],
        "events": [
            words.event_body(event, data.may_play(store, event))
            for peak in peaks[:_LISTED]
            for event in store.find_events(peak.id, 1)
        ],
    } | _notes(store, span, times)


def _point(step: Floats, axis: Axis) -> Json:
    bands_db = step[BANDS] if axis.step_s < DAY_S else np.zeros(0)  # only today would have them
    return {
        "start": step[START],
        "end": step[END],
        "clock": axis.clock(step[START]),
        "LAeq": rounded(step[LAEQ]),
        "LAFmax": rounded(step[LAFMAX]) if axis.step_s < DAY_S else None,
        "overload": bool(step[CLIPPED]),
        "bands": [round(each) if math.isfinite(each) else None for each in bands_db.tolist()],
    }


def _weather(store: Store, axis: Axis) -> list[Json]:
    """The strongest wind of each step, and whether it rained. Nothing if there are too many reports."""
    span = axis.start - HOUR_S, axis.end
    within = "FROM weather WHERE at_s >= ?1 AND at_s < ?2"
    count = store.one(f"SELECT count(*) FROM (SELECT 1 {within} LIMIT {_MOST_WEATHER_REPORTS})", *span)
    query = (
        f"SELECT min(at_s), max(until_s), max(wind_mph), max(gust_mph), max(raining) {within} "
        "GROUP BY CAST(at_s / ?3 AS INTEGER) ORDER BY 1"
    )
    if count == _MOST_WEATHER_REPORTS:
        return []
    rows = store.connection.execute(query, (*span, axis.step_s)).fetchall()
    following = [row[0] for row in rows[1:]] + [math.inf]
    return [
        {
            "start": start,
            "end": end,
            "clock": axis.clock(start),
            "wind": wind,
            "gust": gust,
            "rain": bool(rain),
        }
        for (start, until, wind, gust, rain), next_start in zip(rows, following, strict=False)
        if (end := min(until, next_start)) > axis.start
    ]


def _notes(store: Store, span: Span, times: Times) -> Json:
    """What people have added."""
    is_trusted = visitor().sees_private
    noted = complaints(store, *span, most=_MOST_NOTES) if is_trusted else []
    return {
        "spans": [
            {
                "number": review.number,
                "start": review.start,
                "end": review.end,
                "label": review.source,
                "when": times.written(review.start, review.end),
                "why": ", by ".join(filter(None, (review.reason or "No reason given", review.author)))
                if is_trusted
                else "",
            }
            for review in store.reviews(*span)
            if not (review.event_id or review.withdrawn) and review.start < span[1] and review.end > span[0]
        ],
        "complaints": [
            {"at": each.at, "when": times.typed(each.at), "remark": each.remark} for each in noted
        ],
    }
