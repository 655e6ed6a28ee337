"""Complaints, each beside what the station heard at its time."""

import time
from dataclasses import dataclass

from flask import Blueprint, redirect, render_template, request
from werkzeug.wrappers import Response

from daemon.common.errors import InputError
from daemon.common.json_text import Json
from daemon.common.localtime import HOUR_S
from daemon.review.corrections import checked_text
from daemon.serving.logins import require_private, reviewer
from daemon.site.load import Site
from daemon.storage.complaints import Complaint, add_complaint, complaints, withdraw_complaint
from daemon.storage.store import Store
from daemon.web.changes import asked_number
from daemon.web.course import read_course
from daemon.web.data import Data
from daemon.web.plain import EPISODES_BUDGET_S, episode_bodies, level_sentence
from daemon.web.spans import Times

_A_PAGE = 5  # each needs the episodes of its own hour
_AROUND_S = HOUR_S // 2  # people seldom know the time better
_CLOCKS_DIFFER_S = 600


@dataclass(frozen=True, slots=True)
class Heard:
    complaint: Complaint
    sentence: str
    episodes: list[Json]
    address: str


def routes(data: Data) -> Blueprint:
    view = Blueprint("complaints", __name__)

    def listing(problem: str = "") -> str:
        number = min(max(request.args.get("page", 1, int), 1), 10**6)
        with data.store() as store:
            site = data.site()
            times = Times.of(site, store)
            found = complaints(store, most=_A_PAGE + 1, skipped=(number - 1) * _A_PAGE)
            heard = [
                _heard(store, site, times, each, EPISODES_BUDGET_S / 2 / len(found))
                for each in found[:_A_PAGE]
            ]
        more = len(found) > _A_PAGE
        return render_template(
            "complaints.html", heard=heard, times=times, page=number, more=more, problem=problem
        )

    @view.get("/complaints")
    def page() -> Response | tuple[str, int]:
        """With `time`, it only looks that time up."""
        require_private()
        if "time" not in request.args:
            return listing(), 200
        with data.store() as store:
            times = Times.of(data.site(), store)
        try:
            return redirect(_address(times, _asked_time(times)), 303)
        except InputError as error:
            return listing(str(error)), 400

    @view.post("/complaints")
    def note() -> Response | tuple[str, int]:
        try:
            with data.changing() as store:
                times = Times.of(data.site(), store)
                at, remark = _asked_time(times), checked_text(request.form.get("remark", ""), "Remark")
                add_complaint(store, at, remark, reviewer(), time.time())
        except InputError as error:
            return listing(str(error)), 400
        return redirect(_address(times, at), 303)

    @view.post("/withdraw-complaint")
    def withdraw() -> Response:
        with data.changing() as store:
            if not withdraw_complaint(store, asked_number(), reviewer(), time.time()):
                raise InputError(f"No complaint {asked_number()} is in force")
        return redirect("complaints", 303)

    return view


def _asked_time(times: Times) -> float:
    if (at := times.asked("time")) is None:
        raise InputError("Time: say when the noise was heard, such as 2am or 2026-06-10 02:00")
    if at > time.time() + _CLOCKS_DIFFER_S:
        raise InputError(f"Time: {times.typed(at)} has not come yet")
    return at


def _address(times: Times, at: float) -> str:
    return f"{times.address('history', at - _AROUND_S, at + _AROUND_S)}&mark=@{at:.0f}"


def _heard(store: Store, site: Site, times: Times, complaint: Complaint, budget_s: float) -> Heard:
    span = complaint.at - _AROUND_S, complaint.at + _AROUND_S
    sentence = level_sentence(read_course(store, site.settings, span, 60), span, times)
    episodes = episode_bodies(store, span, times, budget_s)[0]
    return Heard(complaint, sentence, episodes, _address(times, complaint.at))
