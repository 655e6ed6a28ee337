"""noisepost serve"""

import signal
import sys
from contextlib import closing
from typing import Annotated

import typer

from daemon.cli.common import SiteFile, warn


def serve(
    site_file: SiteFile,
    host: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Listen here; otherwise web.host, 127.0.0.1.")
    ] = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="0 for any free one; otherwise web.port, 8080.")
    ] = None,
) -> None:
    """Serve the station's page until stopped."""
    for stop in (signal.SIGTERM, signal.SIGINT):
        signal.signal(stop, lambda *_: sys.exit(0))
    from daemon.serving.passwords import FILE_NAME, Passwords
    from daemon.site.load import load_site
    from daemon.web.app import start_server

    site = load_site(site_file)
    web = site.settings.web
    with closing(start_server(site, host or web.host, web.port if port is None else port)) as server:
        if not server.on_loopback and not Passwords(site.settings.storage.directory / FILE_NAME).hashes():
            warn(
                "the page has no password: anyone who can reach this port can read it and hear its clips. "
                f"`noisepost password {site_file}` sets one"
            )
        print(server.url, flush=True)
        if server.name_on_network:
            print(f"From a phone on the same network, open {server.name_on_network}", file=sys.stderr)
        while True:
            signal.pause()
