"""A station's page, put together from its views."""

from functools import partial
from pathlib import Path

from flask import Flask

from daemon.serving.app import Heading, make_app
from daemon.serving.passwords import FILE_NAME, Passwords
from daemon.serving.server import Server, serve
from daemon.site.load import Site
from daemon.web import calendar, changes, clips, complaints, downloads, history, now, review
from daemon.web.data import Data

_VIEWS = {
    "": "Now",
    "history": "History",
    "calendar": "Calendar",
    "review": "Review",
    "complaints": "Complaints",
}


def station_app(site: Site) -> Flask:
    data = Data(site)
    passwords = Passwords(site.settings.storage.directory / FILE_NAME)
    app = make_app(Path(__file__).parent, passwords, partial(_heading, site))
    for view in (now, history, calendar, review, complaints, clips, changes, downloads):
        app.register_blueprint(view.routes(data))
    if passwords.path.exists():
        data.resume_rework()
    return app


def start_server(site: Site, host: str, port: int) -> Server:
    return serve(station_app(site), host, port)


def _heading(site: Site) -> Heading:
    station = site.settings.station
    place = station.location or "Noise monitoring station"
    return Heading(station.name or station.id, place, _VIEWS, f"Times are the station's: {station.timezone}.")
