"""noisepost restore"""

from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import SiteFile, progress_bar
from daemon.common.errors import InputError


def restore(
    site_file: SiteFile,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="What `backup` wrote.", show_default=False)],
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Take the place of data that is there, which is moved aside.")
    ] = False,
) -> None:
    """Put a backup into the station's folder. Stop the station first."""
    from daemon.site.load import load_site
    from daemon.storage import backup

    if not site_file.exists():
        raise InputError(
            f"{site_file}: there is no such file. The backup has a copy: unzip -j {file} 'settings/*'"
        )
    site = load_site(site_file)
    with progress_bar() as progress:
        task = progress.add_task("Restoring")
        replaced = backup.restore(
            site, file, overwrite, lambda done, total: progress.update(task, completed=done, total=total)
        )
    print(f"Restored into {site.settings.storage.directory}.")
    if replaced:
        print(f"What was there is now in {replaced}; delete that folder when you no longer need it.")
