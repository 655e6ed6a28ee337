"""The first screen."""

import math
from itertools import islice

from flask import Blueprint, abort, render_template, request
from werkzeug.wrappers import Response

from daemon.common.json_text import Json, to_json
from daemon.pipeline.bodies import VerdictBody
from daemon.serving.app import json_response
from daemon.serving.cache import Cache
from daemon.serving.logins import visitor
from daemon.site.load import Site
from daemon.storage.store import Store
from daemon.web import words
from daemon.web.data import Data
from daemon.web.plain import last_nights, now_sentence
from daemon.web.present import stored_verdicts
from daemon.web.recent import SPANS, RecentCharts

_EVENTS_SHOWN = 10
_LONGEST_RULE = 200


def routes(data: Data) -> Blueprint:
    """Each kind of work has its own cache, so that a chart never delays the level."""
    view = Blueprint("now", __name__)
    lists, charts, nightly = Cache[bytes](), Cache[bytes](), Cache[bytes]()
    recent = RecentCharts()

    @view.get("/")
    def page() -> str:
        return render_template("now.html")

    @view.get("/data/now")
    def now() -> Response:
        return json_response(words.now_body(data.site(), data.present()))

    @view.get("/data/words")
    def in_words() -> Response:
        site, present = data.site(), data.present()
        key = "words", present.state
        return data.kept(lists, key, 5, lambda store: {"now": now_sentence(store, site, present)})

    @view.get("/data/nights")
    def nights() -> Response:
        site, present = data.site(), data.present()
        return data.kept(
            nightly, present.state, 60, lambda store: {"nights": last_nights(store, site, present)}
        )

    @view.get("/data/verdicts")
    def verdicts() -> Response:
        site, present = data.site(), data.present()
        if present.health:  # the station may be measuring without a store
            return json_response(
                lists.get("verdicts", 2, lambda: to_json(_verdicts(site, present.verdicts)).encode())
            )
        key = "verdicts", present.second and present.second["end"]
        return data.kept(
            lists, key, 20, lambda store: _verdicts(site, stored_verdicts(store)) | {"stored": True}
        )

    @view.get("/data/events")
    def events() -> Response:
        return data.kept(lists, ("events", visitor().name), 2, lambda store: _events(data, store))

    @view.get("/data/<any(levels, limit):name>")
    def chart(name: str) -> Response:
        span, rule = request.args.get("span", ""), request.args.get("rule", "") if name == "limit" else ""
        if span not in SPANS or (name == "limit" and not 0 < len(rule) < _LONGEST_RULE):
            abort(404)
        site, present, (length_s, life_s) = data.site(), data.present(), SPANS[span]
        key = span, rule, present.state
        return data.kept(
            charts, key, life_s, lambda store: recent.chart(site, present, store, length_s, rule)
        )

    return view


def _verdicts(site: Site, verdicts: list[VerdictBody]) -> Json:
    return {"groups": words.verdict_groups(site, verdicts)}


def _events(data: Data, store: Store) -> Json:
    newest = islice(store.events(-math.inf, math.inf, newest_first=True), _EVENTS_SHOWN)
    return {"events": [words.event_body(event, data.may_play(store, event)) for event in newest]}
