"""A Flask application with the login, the layout and the guards that every page has.

Every view lies directly under the root and every link is relative, so that a proxy may put it under a path.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from ipaddress import ip_address
from pathlib import Path
from urllib.parse import urlencode, urlsplit

from flask import Flask, abort, g, make_response, redirect, render_template, request, send_from_directory
from jinja2 import FileSystemLoader
from werkzeug.exceptions import HTTPException
from werkzeug.wrappers import Response

from daemon.common.errors import InputError, StationError
from daemon.common.json_text import to_json
from daemon.serving.cache import Busy
from daemon.serving.logins import Logins
from daemon.serving.passwords import Passwords

LOCAL_NAME = "LOCAL_NAME"  # if configured, the page answers only to this name and to those of loopback

_TYPES = {".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",  # another site cannot even play a clip
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True, slots=True)
class Heading:
    name: str
    place: str
    views: Mapping[str, str]  # the menu: each title by its address, with "" for the first screen
    footer: str = ""


def make_app(folder: Path, passwords: Passwords, heading: Callable[[], Heading]) -> Flask:
    """The `templates` and `static` of `folder` are laid over the shared ones."""
    folders = folder, Path(__file__).parent
    app = Flask(__name__, static_folder=None)
    app.config["PROVIDE_AUTOMATIC_OPTIONS"] = False
    app.jinja_loader = FileSystemLoader([each / "templates" for each in folders])
    app.jinja_options = {"trim_blocks": True, "lstrip_blocks": True}
    app.context_processor(lambda: {"heading": heading(), "visitor": g.get("visitor"), "here": _here()})
    app.before_request(lambda: _check_host(app.config.get(LOCAL_NAME)))
    Logins(app, passwords)

    @app.get("/static/<name>")
    def static(name: str) -> Response:
        kind = _TYPES.get(Path(name).suffix) or abort(404)
        holder = next((each for each in folders if (each / "static" / name).is_file()), folder)
        return send_from_directory(holder / "static", name, mimetype=kind)

    @app.after_request
    def add_headers(response: Response) -> Response:
        response.headers.update(_HEADERS)
        if request.endpoint == "static":
            response.headers["Cache-Control"] = "no-cache"
        return response

    app.register_error_handler(Busy, lambda _: Response(status=204))  # the page asks again
    app.register_error_handler(HTTPException, _refused)
    app.register_error_handler(InputError, lambda error: _refusal(400, str(error)))
    for failure in (StationError, OSError):
        app.register_error_handler(failure, lambda error: _refusal(503, str(error)))
    return app


def json_response(body: object) -> Response:
    """Bytes are taken to be JSON already."""
    return Response(body if isinstance(body, bytes) else to_json(body), mimetype="application/json")


def _here() -> str:
    return request.full_path.removeprefix("/").removesuffix("?")


def _check_host(local_name: str | None) -> None:
    """Otherwise any web site could point its own name at 127.0.0.1 and listen to the clips."""
    if local_name and not _is_local(request.environ.get("HTTP_HOST", "localhost"), local_name):
        abort(421, "Open this page as localhost or 127.0.0.1.")


def _is_local(host_header: str, local_name: str) -> bool:
    try:
        name = (urlsplit(f"//{host_header}").hostname or "").removesuffix(".")
        return name in ("localhost", local_name.lower()) or ip_address(name).is_loopback
    except ValueError:
        return False


def _refused(error: HTTPException) -> Response:
    if error.code == 401 and request.method == "GET" and _wants_page():
        return redirect(f"login?{urlencode({'next': _here()})}", 303)
    is_stock = error.code == 404 and error.description == type(error).description
    response = _refusal(error.code or 500, "There is nothing here." if is_stock else str(error.description))
    response.headers.extend(each for each in error.get_headers() if each[0] != "Content-Type")
    return response


def _refusal(status: int, why: str) -> Response:
    why = why.encode(errors="replace").decode()
    if _wants_page() and "visitor" in g:
        return make_response(render_template("refusal.html", why=why), status)
    return Response(f"{why}\n", status, mimetype="text/plain")


def _wants_page() -> bool:
    """Whether a person came here in a browser, rather than a script or a player."""
    return "text/html" in request.headers.get("Accept", "") and request.path.count("/") == 1
