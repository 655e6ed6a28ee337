"""noisepost collect"""

import logging
import os
import signal
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import warn
from daemon.common.errors import StationError

if TYPE_CHECKING:
    from daemon.fleet.settings import Fleet


def collect(
    fleet_file: Annotated[
        Path, typer.Argument(metavar="FLEET.yaml", help="The fleet file.", show_default=False)
    ],
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Serve here; otherwise web.host, 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="0 for any free one; otherwise web.port, 8090.")
    ] = None,
    seals: Annotated[
        str | None, typer.Option(metavar="STATION", help="Only print its seals, for `verify --seals`.")
    ] = None,
    retire: Annotated[
        str | None, typer.Option(metavar="STATION", help="Only take it off the page. Its data stays.")
    ] = None,
) -> None:
    """Store many stations' messages in one database, and serve the fleet page."""
    from daemon.fleet.engines import connect
    from daemon.fleet.seals import export
    from daemon.fleet.settings import load_fleet
    from daemon.fleet.standing import take_off

    fleet = load_fleet(fleet_file)
    if seals is None and retire is None:
        _run(fleet, host or fleet.settings.web.host, fleet.settings.web.port if port is None else port)
        return
    with closing(connect(fleet)) as database:
        database.migrate()
        for line in export(database, seals) if seals is not None else ():
            print(line)
        if retire is not None:
            take_off(database, retire)


def _run(fleet: "Fleet", host: str, port: int) -> None:
    from daemon.fleet.collector import Collector
    from daemon.serving.server import serve
    from daemon.web.fleet import fleet_app

    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "  # the journal adds its own
    logging.basicConfig(level=logging.INFO, format=f"{stamp}%(levelname)s %(message)s")
    collector = Collector(fleet)
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: collector.stop())
    collector.begin()
    with ExitStack() as parts:
        try:
            page = parts.enter_context(
                closing(serve(fleet_app(fleet, lambda: collector.problem), host, port))
            )
        except StationError as error:  # another collector on this machine may be serving it
            warn(f"{error}. Collecting goes on without a page")
        else:
            print(page.url, flush=True)
            if not page.on_loopback and not fleet.passwords_path.exists():
                warn(
                    f"anyone on the network can read the page; `noisepost password {fleet.path}` adds a login"
                )
        collector.run()
