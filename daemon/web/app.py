"""The routes, as a WSGI application. Nothing here changes anything."""

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from http import HTTPStatus
from ipaddress import ip_address
from pathlib import Path
from typing import BinaryIO
from urllib.parse import parse_qsl, urlsplit
from wsgiref.types import StartResponse, WSGIEnvironment

from daemon.common.errors import InputError, StationError
from daemon.site.load import Site
from daemon.web.cache import Busy
from daemon.web.data import Data

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; media-src 'self'; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",  # another site cannot even play a clip
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}


@dataclass(frozen=True, slots=True)
class Response:
    status: HTTPStatus
    body: bytes | BinaryIO = b""
    headers: dict[str, str] = field(default_factory=dict)


class App:
    def __init__(self, site: Site, local_name: str | None) -> None:
        """With `local_name`, it answers only to that name and to those of loopback."""
        self._data = Data(site)
        self._local_name = local_name
        self._files = {
            f"/{path.name}": _content(HTTPStatus.OK, path.read_bytes(), _TYPES[path.suffix])
            for path in Path(__file__).with_name("static").iterdir()
            if path.suffix in _TYPES
        }
        self._files["/"] = self._files["/index.html"]

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        try:
            response = self._respond(environ)
        except Busy:
            response = Response(HTTPStatus.NO_CONTENT)  # the page asks again
        except (InputError, StationError, OSError) as error:
            response = _refusal(HTTPStatus.SERVICE_UNAVAILABLE, str(error))
        status, body = response.status, response.body
        start_response(f"{status.value} {status.phrase}", list((_HEADERS | response.headers).items()))
        head = environ["REQUEST_METHOD"] == "HEAD"
        if isinstance(body, bytes):
            return [] if head else [body]
        if head:
            body.close()
            return []
        wrapped: Iterable[bytes] = environ["wsgi.file_wrapper"](body)
        return wrapped

    def _respond(self, environ: WSGIEnvironment) -> Response:
        if self._local_name and not _is_local(environ.get("HTTP_HOST", "localhost"), self._local_name):
            # Otherwise any web site could point its own name at 127.0.0.1 and listen to the clips.
            return _refusal(HTTPStatus.MISDIRECTED_REQUEST, "Open this page as localhost or 127.0.0.1.")
        if environ["REQUEST_METHOD"] not in ("GET", "HEAD"):
            return _refusal(HTTPStatus.METHOD_NOT_ALLOWED, "This page is read-only.", {"Allow": "GET, HEAD"})
        path = environ["PATH_INFO"]
        if path in self._files:
            return self._files[path]
        if path.startswith("/data/"):
            query = dict(parse_qsl(environ["QUERY_STRING"]))
            if body := self._data.json(
                path.removeprefix("/data/"), query.get("span", ""), query.get("rule", "")
            ):
                return _content(HTTPStatus.OK, body, "application/json")
        if (named := re.fullmatch(r"/clips/(\w+)\.flac", path)) and (clip := self._data.clip(named[1])):
            return _clip(clip, environ.get("HTTP_RANGE", ""))
        return _refusal(HTTPStatus.NOT_FOUND, "There is nothing here.")


def _is_local(host_header: str, local_name: str) -> bool:
    try:
        name = (urlsplit(f"//{host_header}").hostname or "").removesuffix(".")
        return name in ("localhost", local_name.lower()) or ip_address(name).is_loopback
    except ValueError:
        return False


def _content(status: HTTPStatus, body: bytes, kind: str, more: dict[str, str] | None = None) -> Response:
    headers = {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": str(len(body))}
    return Response(status, body, headers | (more or {}))


def _refusal(status: HTTPStatus, why: str, more: dict[str, str] | None = None) -> Response:
    return _content(status, f"{why}\n".encode(errors="replace"), "text/plain", more)


def _clip(path: Path, range_header: str) -> Response:
    """One range of bytes is honoured; anything else gets the whole file, as RFC 9110 allows."""
    file = path.open("rb")
    size = os.fstat(file.fileno()).st_size
    status, first, end = HTTPStatus.OK, 0, size
    headers = {"Content-Type": "audio/flac", "Accept-Ranges": "bytes"}
    if asked := re.fullmatch(r"bytes=(?:(\d{1,18})-(\d{1,18})?|-(\d{1,18}))", range_header):
        first = max(0, size - int(asked[3])) if asked[3] else int(asked[1])
        end = min(size, int(asked[2]) + 1) if asked[2] else size
        if first >= end:
            file.close()
            whole = {"Content-Range": f"bytes */{size}"}
            return _refusal(HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE, "The clip has no such bytes.", whole)
        status, headers["Content-Range"] = HTTPStatus.PARTIAL_CONTENT, f"bytes {first}-{end - 1}/{size}"
    file.seek(first)
    return Response(status, file, headers | {"Content-Length": str(end - first)})
