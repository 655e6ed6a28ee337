"""noisepost demo"""

import json
import logging
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from daemon.cli.common import console, duration_option

_UNWATCHED_S = 60


def demo(
    duration: Annotated[
        str | None, typer.Option(metavar="TIME", help="Such as 60s. Otherwise until Ctrl-C; 60 s in a pipe.")
    ] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="For the broker; otherwise any.")] = None,
    stations: Annotated[
        int | None, typer.Option(min=1, max=200, help="Show a fleet of so many stations instead.")
    ] = None,
) -> None:
    """Play a synthetic railyard through a whole station. It needs no microphone and no broker."""
    from daemon.common.resources import CONFIG
    from daemon.common.zones import system_zone
    from daemon.demo.broker import HOST, free_port, start_broker
    from daemon.demo.screen import Screen
    from daemon.demo.sound import YardPlayer, store_history
    from daemon.site.load import load_site
    from daemon.station.station import Station
    from daemon.web.app import start_server

    logging.basicConfig(level=logging.ERROR, format="%(message)s")  # the subscriber shows the alerts
    unattended_s = None if sys.stdout.isatty() else _UNWATCHED_S
    duration_s = duration_option(duration, "--duration") if duration else unattended_s
    port = port or free_port()
    start_broker(port)
    if stations:
        _show_fleet(stations, port, duration_s)
        return
    out = console()
    with TemporaryDirectory(prefix="noisepost-demo-") as folder:
        path = Path(folder, "site.yaml")
        sections = {
            "station": {"id": "demo", "name": "Demo yard", "timezone": system_zone().key},
            "storage": {"directory": "data"},
            "mqtt": {"host": HOST, "port": port},
        }
        own = "".join(f"{key}: {json.dumps(section)}\n" for key, section in sections.items())
        path.write_text((CONFIG / "demo.yaml").read_text() + own)
        site = load_site(path)
        out.print("A yard verdict takes an hour, so the first hour of a synthetic yard is played at once...")
        store_history(site)
        with (
            closing(start_server(site, HOST, 0)) as page,
            closing(Screen(out, (HOST, port), "noisepost/#")),
        ):
            out.print(
                f"\nStatus page:  {page.url}\n"
                f"Subscribe:    mosquitto_sub -h {HOST} -p {port} -t 'noisepost/#' -v\n"
                f"Site file:    {path} (for `noisepost events`, `report` and the rest)\n\n"
                "This is what a subscriber receives. Ctrl-C ends it.\n",
                soft_wrap=True,
            )
            station = Station(site, partial(YardPlayer, site))
            station.obey_signals()
            _stop_after(duration_s, station.stop)
            station.run()


def _show_fleet(count: int, port: int, duration_s: float | None) -> None:
    from daemon.demo.broker import HOST
    from daemon.demo.fleet import Invented, publishing, store_history, write_fleet
    from daemon.fleet.collector import Collector
    from daemon.serving.server import serve
    from daemon.web.fleet import fleet_app

    with TemporaryDirectory(prefix="noisepost-demo-") as folder:
        fleet = write_fleet(Path(folder), port, count)
        print(f"A day and a night of {count} invented stations are stored first...", flush=True)
        stations = [Invented(number, fleet.settings.timezone) for number in range(count)]
        store_history(fleet, stations)
        collector = Collector(fleet)
        for stop in (signal.SIGTERM, signal.SIGINT):
            signal.signal(stop, lambda *_: collector.stop())
        with (
            closing(serve(fleet_app(fleet, lambda: collector.problem), HOST, 0)) as page,
            publishing(port, stations, lambda: not collector.problem),
        ):
            print(
                f"\nFleet page:  {page.url}\n"
                f"Subscribe:   mosquitto_sub -h {HOST} -p {port} -t 'noisepost/#' -v\n"
                f"Database:    {fleet.kept('.sqlite3')}\n\n"
                "The first station is over its limit, and the third falls silent. Ctrl-C ends it.\n",
                flush=True,
            )
            logging.getLogger("daemon.fleet.watch").setLevel(logging.INFO)
            _stop_after(duration_s, collector.stop)
            collector.run()


def _stop_after(duration_s: float | None, stop: Callable[[], None]) -> None:
    if duration_s is not None:
        timer = threading.Timer(min(duration_s, threading.TIMEOUT_MAX), stop)
        timer.daemon = True
        timer.start()
