"""Whether a running station has taken up its site file as it is now."""

from contextlib import suppress
from pathlib import Path

from daemon.common.errors import StationError
from daemon.site.load import Site
from daemon.station.control import ask
from daemon.station.last_good import recall
from daemon.yaml_files.document import fold

_RELOAD = "`sudo systemctl reload noisepost`, or SIGHUP, loads it"


def running_site(site_file: Path) -> Site | None:
    """The settings of the station that runs on this file, if one does."""
    with suppress(StationError):
        if (last := recall(site_file)) and ask(last.site.settings.storage.directory, "snapshot", timeout_s=5):
            return last.site
    return None


def unloaded_changes(site: Site, running: Site) -> str | None:
    """A sentence that names the sections that differ. Comments and layout make no difference."""
    now, then = (
        {fold(key): value for key, value in each.document.data.items()} | _other_files(each)
        for each in (site, running)
    )
    changed = [name for name in now | then if now.get(name) != then.get(name)]
    if not changed:
        return None
    moved = site.settings.storage.directory != running.settings.storage.directory
    remedy = "a new storage.directory needs a restart" if moved else _RELOAD
    return f"the running station still has other settings than this file, in {', '.join(changed)}; {remedy}"


def _other_files(site: Site) -> dict[str, str]:
    return {Path(path).name: text for path, text in list(site.texts.items())[1:]}
