"""Serves clips: as they were recorded, raised to an audible level, and as a picture."""

import io
from pathlib import Path

from flask import Blueprint, abort, request, send_file
from werkzeug.wrappers import Response

from daemon.common.localtime import instant
from daemon.pipeline.bodies import EventBody
from daemon.review.selection import fitting_id
from daemon.serving.app import json_response
from daemon.serving.logins import require_private
from daemon.site.model import Events
from daemon.web.data import Data
from daemon.web.listening import HIGHEST_HZ, LOWEST_HZ, Sound

_LEAD_S = 0.7


def routes(data: Data) -> Blueprint:
    view = Blueprint("clips", __name__)

    @view.get("/clips/<name>.flac")
    def recorded(name: str) -> Response:
        path, _ = _find(data, name)
        return _send(path.absolute(), path.stat().st_size, "audio/flac")

    @view.get("/clips/<name>.wav")
    def audible(name: str) -> Response:
        wav = Sound.of(_find(data, name)[0]).wav()
        return _send(io.BytesIO(wav), len(wav), "audio/wav")

    @view.get("/data/picture")
    def picture() -> Response:
        path, event = _find(data, request.args.get("event", ""))
        sound = Sound.of(path)
        first_s, last_s = _place(sound, event, data.site().settings.events)
        return json_response(
            {
                "length_s": sound.length_s,
                "hz": (LOWEST_HZ, HIGHEST_HZ),
                "columns": sound.spectrogram(),
                "event_s": (first_s, last_s),
                "play_from_s": max(0, first_s - _LEAD_S),
            }
        )

    return view


def _find(data: Data, name: str) -> tuple[Path, EventBody | None]:
    require_private()
    if not data.has_store():
        abort(404)
    with data.store() as store:
        events = fitting_id(store, name)
        event = events[0] if len(events) == 1 else None
        path = store.clip(event["id"] if event else name)
    if not path or not data.may_hear(event):
        abort(404)
    return path, event


def _send(clip: Path | io.BytesIO, size: int, kind: str) -> Response:
    """One range of bytes is honoured; anything else gets the whole file, as RFC 9110 allows."""
    ranges = request.range.ranges if request.range and request.range.units == "bytes" else []
    if len(ranges) != 1 or ranges[0][0] < -size:
        request.environ.pop("HTTP_RANGE", None)
    response = send_file(clip, kind)
    response.accept_ranges = "bytes"
    return response


def _place(sound: Sound, event: EventBody | None, settings: Events) -> tuple[float, float]:
    """Where the event's maximum lies in its clip. Another sound in the clip may be louder."""
    at_s = sound.loudest_s
    if event:
        start, end = instant(event["start"]), instant(event["end"])
        if abs(settings.clip_before + end - start + settings.clip_after - sound.length_s) < 0.05:
            at_s = settings.clip_before + instant(event["max_at"]) - start
    return max(0, at_s - 0.3), min(sound.length_s, at_s + 0.3)
