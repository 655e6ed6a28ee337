"""A reviewer's changes. Each is on record when it is answered; the verdicts follow."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Blueprint, request
from werkzeug.wrappers import Response

from daemon.common.errors import InputError
from daemon.common.spans import Span
from daemon.events.kinds import LASTING, parse_label
from daemon.pipeline.messages import Messages
from daemon.review import corrections
from daemon.review.corrections import checked_text
from daemon.review.selection import event_by_id
from daemon.serving.app import json_response
from daemon.serving.logins import reviewer
from daemon.storage.clip_records import delete_clip
from daemon.storage.store import Store
from daemon.web.data import Data
from daemon.web.spans import Times


def routes(data: Data) -> Blueprint:
    view = Blueprint("changes", __name__, url_prefix="/data")

    @contextmanager
    def reviewing() -> Iterator[Store]:
        with data.changing() as store:
            yield store
        data.reworker.ask()

    def messages() -> Messages | None:
        settings = data.site().settings
        return Messages.unique(settings.station) if settings.mqtt else None

    def span(store: Store) -> Span:
        if not (request.form.get("from") and request.form.get("to")):
            raise InputError("From and To are both needed")
        return Times.of(data.site(), store).asked_span(0)

    @view.post("/label")
    def label() -> Response:
        with reviewing() as store:
            event = event_by_id(store, request.form.get("event", ""))
            number = corrections.label(store, event, _label(), _reason(), reviewer(), time.time(), messages())
        return json_response({"number": number})

    @view.post("/label-span")
    def label_span() -> Response:
        if (named := _label()) not in LASTING:
            raise InputError(f"Label: only single sounds can be {named}")
        with reviewing() as store:
            number = corrections.label_span(store, *span(store), named, _reason(), reviewer(), time.time())
        return json_response({"number": number})

    @view.post("/exclude")
    def exclude() -> Response:
        if not (reason := _reason()):
            raise InputError("Reason: say why this time must not count")
        with reviewing() as store:
            number = corrections.exclude(store, *span(store), reason, reviewer(), time.time())
        return json_response({"number": number})

    @view.post("/withdraw")
    def withdraw() -> Response:
        number, now = asked_number(), time.time()
        with reviewing() as store:
            if not (
                corrections.withdraw_label(store, number, now, messages(), reviewer())
                or corrections.withdraw(store, number, now, reviewer())
            ):
                raise InputError(f"No label or exclusion {number} is in force")
        return json_response({})

    @view.post("/delete-clip")
    def remove_clip() -> Response:
        with data.changing() as store:
            event = event_by_id(store, request.form.get("event", ""))
            if not delete_clip(store, event["id"], reviewer(), _reason(), time.time()):
                raise InputError("This sound has no clip")
        return json_response({})

    return view


def asked_number() -> int:
    return min(max(request.values.get("number", 0, int), 0), 2**62)


def _label() -> str:
    try:
        return parse_label(checked_text(request.form.get("label", ""), "Label"))
    except ValueError as error:
        raise InputError(str(error)) from None


def _reason() -> str:
    return checked_text(request.form.get("reason", ""), "Reason")
