"""noisepost backup"""

from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import SiteFile, progress_bar, warn


def backup(
    site_file: SiteFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.", show_default=False)],
) -> None:
    """Copy all that the station keeps into one file. It may go on running."""
    from daemon.station.control import ask
    from daemon.station.last_good import site_in_force
    from daemon.storage.backup import back_up

    site, mistake = site_in_force(site_file)
    if mistake:
        warn(f"the station's last good settings are used, because of this: {mistake}")
    ask(site.settings.storage.directory, "flush")
    with progress_bar() as progress:
        task = progress.add_task("Backing up")
        size = back_up(site, file, lambda done, total: progress.update(task, completed=done, total=total))
    print(f"{file}: {size / 1e6:,.1f} MB. `noisepost restore` puts it back.")
    print("Keep it private: it holds the key that signs the seals, and the site file as it is written.")
