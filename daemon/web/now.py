"""The first screen."""

from flask import Blueprint, abort, render_template, request, send_file
from werkzeug.wrappers import Response

from daemon.serving.app import json_response
from daemon.serving.logins import require_private
from daemon.web.data import Data


def routes(data: Data) -> Blueprint:
    view = Blueprint("now", __name__)

    @view.get("/")
    def page() -> str:
        return render_template("now.html")

    @view.get("/data/<name>")
    def part(name: str) -> Response:
        body = data.json(name, request.args.get("span", ""), request.args.get("rule", ""))
        return json_response(body or abort(404))

    @view.get("/clips/<name>.flac")
    def clip(name: str) -> Response:
        require_private()
        if not request.range or len(request.range.ranges) > 1:
            request.environ.pop("HTTP_RANGE", None)
        return send_file(data.clip(name) or abort(404), "audio/flac")

    return view
