"""The queue of sounds to label."""

from collections.abc import Iterable, Iterator
from itertools import islice

from flask import Blueprint, render_template, request
from werkzeug.wrappers import Response

from daemon.common.json_text import Json
from daemon.common.localtime import HOUR_S, instant
from daemon.common.spans import Span
from daemon.events.kinds import LABELS
from daemon.measuring.record import EXCLUDED
from daemon.pipeline.bodies import EventBody
from daemon.review.selection import event_by_id, ids_to_review
from daemon.storage.store import Store
from daemon.web import sounds, words
from daemon.web.data import Data
from daemon.web.spans import CLIPS_KEPT_S, Times

# The key, the label, and the words on its button.
_KEYS = (
    ("c", "coupling", "Coupling"),
    ("r", "retarder", "Retarder"),
    ("t", "train", "Train"),
    ("b", "impact", "Other bang"),
    ("s", "squeal", "Other squeal"),
    ("h", "horn", "Horn"),
    ("v", "road-vehicle", "Vehicle"),
    ("m", "machine", "Machine"),
    ("p", "voice", "People"),
    ("a", "animal", "Animal"),
    ("w", "weather", "Weather"),
    ("o", "other", "Other"),
)
_WINDOW_S = 4 * HOUR_S
_LONGEST_QUEUE, _MOST_VERDICTS = 100, 40_000


def routes(data: Data) -> Blueprint:
    view = Blueprint("review", __name__)

    @view.get("/review")
    def page() -> str:
        return render_template("review.html", keys=_KEYS, labels=sorted(LABELS))

    @view.get("/data/queue")
    def queue() -> Response:
        return data.answer(lambda store: _queue(data, store))

    return view


def _queue(data: Data, store: Store) -> Json:
    """The sound asked for, then those that would settle a verdict, then the loudest of the rest."""
    site = data.site()
    times = Times.of(site, store)
    span = times.asked_span(CLIPS_KEPT_S)
    asked = [event_by_id(store, typed)] if (typed := request.args.get("event")) else []
    settling = _settling(store, span)
    peaks = (
        []
        if len(settling) == _LONGEST_QUEUE
        else sounds.loudest(store, span, _LONGEST_QUEUE, unreviewed=True)
    )
    rest = _events(store, (peak.id for peak in peaks))
    events = list({event["id"]: event for event in (*asked, *settling, *rest)}.values())[:_LONGEST_QUEUE]
    settles = {event["id"] for event in settling}
    arcs = site.settings.direction.arcs if site.settings.direction else {}
    return {
        "title": times.written(*span),
        "sectors": [
            {"name": name, "from": arc.from_deg, "width": arc.width_deg} for name, arc in arcs.items()
        ],
        "events": [
            words.event_body(event, data.may_play(store, event))
            | {
                "settles": event["id"] in settles,
                "around": times.address("history", instant(event["start"]) - 60, instant(event["end"]) + 60),
            }
            for event in events
        ],
    }


def _settling(store: Store, span: Span) -> list[EventBody]:
    """A verdict on the span may rest on sounds just outside it too."""
    start, end = span[0] - _WINDOW_S, span[1] + _WINDOW_S
    seen = {review.event_id for review in store.reviews(start, end) if not review.withdrawn}

    def near() -> Iterator[str]:
        for event_id in ids_to_review(store, *span, _MOST_VERDICTS):
            if event_id not in seen:
                seen.add(event_id)
                if store.one(
                    "SELECT 1 FROM events WHERE id = ? AND +end_s BETWEEN ? AND ?", event_id, start, end
                ):
                    yield event_id

    return _events(store, near())


def _events(store: Store, ids: Iterable[str]) -> list[EventBody]:
    found = (event for event_id in ids for event in store.find_events(event_id, 1))
    return list(islice((event for event in found if EXCLUDED not in event["flags"]), _LONGEST_QUEUE))
