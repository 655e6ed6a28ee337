"""A report or an evidence bundle for a span. One is made at a time."""

import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from flask import Blueprint, abort, send_file
from werkzeug.wrappers import Response

from daemon.common.errors import InputError, StationError
from daemon.common.localtime import DAY_S
from daemon.serving.logins import require_private, reviewer
from daemon.station.control import ask
from daemon.web.data import Data
from daemon.web.spans import Times

_MOST_DAYS = 400
_PREFIX = ".download-"


def routes(data: Data) -> Blueprint:
    view = Blueprint("downloads", __name__)
    making = threading.Lock()

    def download(suffix: str, folder: Path | None, write: Callable[[float, float, Path], object]) -> Response:
        with data.store() as store:
            times = Times.of(data.site(), store)
        start, end = times.asked_span(DAY_S)
        if end - start > _MOST_DAYS * DAY_S:
            raise InputError(f"A download covers at most {_MOST_DAYS} days. Choose a shorter span.")
        if not making.acquire(blocking=False):
            abort(429, "Another download is being made. Try again in a minute.")
        try:
            for left in data.directory.glob(f"{_PREFIX}*"):  # by a server that was killed
                shutil.rmtree(left, ignore_errors=True)
            data.reworker.finish()  # so that it shows the verdicts as reviewed
            with suppress(StationError):
                ask(data.directory, "flush")
            with TemporaryDirectory(prefix=_PREFIX, dir=folder) as made:
                edges = (f"{times.local(edge):%Y-%m-%d-%H%M}" for edge in (start, end))
                path = Path(made, f"{data.given.settings.station.id}-{'-to-'.join(edges)}{suffix}")
                write(start, end, path)
                return send_file(path.absolute(), as_attachment=True, conditional=False)
        finally:
            making.release()

    @view.get("/report")
    def report() -> Response:
        from daemon.reports.report import write_report

        require_private()
        return download(".html", None, partial(write_report, data.directory, data.given))

    @view.post("/evidence")
    def evidence() -> Response:
        """A change, since it keeps the span from retention. It may be too large for a /tmp in memory."""
        from daemon.reports.bundle import write_bundle

        return download(".zip", data.directory, partial(write_bundle, data.given, author=reviewer()))

    return view
