"""The last settings that a station ran on, for a start at which its files cannot be used."""

import json
import logging
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from daemon.calibration.sensitivity import Sensitivity, require_sensitivity, stated_sensitivity
from daemon.common.errors import InputError, StationError
from daemon.common.files import replacing
from daemon.common.localtime import instant
from daemon.site.load import Site, load_site, site_from_texts
from daemon.storage.store import open_store
from dsp.response import Response

log = logging.getLogger(__name__)

FILE_NAME = "last-good.json"
_UNUSABLE = (InputError, StationError, OSError, ValueError, LookupError, TypeError)
_DIRECTORY = re.compile(r"""directory\s*:\s*(?:"([^"\n]+)"|'([^'\n]+)'|([^\s,}#][^\n,}#]*))""", re.IGNORECASE)


@dataclass(frozen=True)
class LastGood:
    site: Site
    sensitivity: Sensitivity


def remember(site: Site, sensitivity: Sensitivity) -> None:
    """A second copy lies where it can be found without the site file, if the storage folder does not."""
    text = json.dumps({"texts": site.texts, "sensitivity": asdict(sensitivity)}).encode()
    directory = site.settings.storage.directory
    is_usual = directory.resolve() == _usual_directory(site.path).resolve()
    for path in [directory / FILE_NAME] + [_spare(site.path)] * (not is_usual):
        with suppress(OSError):
            if not path.exists() or path.read_bytes() != text:
                with replacing(path) as file:
                    file.write(text)


def recall(site_file: Path) -> LastGood | None:
    """None if no station has run on this site file."""
    directories = [*_named_directories(site_file), _usual_directory(site_file)]
    files = [directory / FILE_NAME for directory in directories]
    for path in [*files[:-1], _spare(site_file), files[-1]]:
        with suppress(*_UNUSABLE):
            saved = json.loads(path.read_bytes())
            response = saved["sensitivity"]["response"]
            sensitivity = Sensitivity(
                **saved["sensitivity"] | {"response": response and Response(**response)}
            )
            return _up_to_date(_site(saved["texts"], site_file), sensitivity)
    for directory in directories:
        with suppress(*_UNUSABLE):
            return _from_store(directory, site_file)
    return None


def site_in_force(site_file: Path) -> tuple[Site, InputError | None]:
    """For a command that must find the station even while its site file has a mistake, which it is given."""
    try:
        return load_site(site_file), None
    except InputError as error:
        if last := recall(site_file):
            return last.site, error
        raise


def _from_store(directory: Path, site_file: Path) -> LastGood:
    """The first release kept no such file, but its store has the settings."""
    with open_store(directory) as store:
        settings, calibrations = store.settings(2**62, 2**62)[-1], store.calibrations()
        if store.state("data") is not None or settings.full_scale_db is None:
            raise LookupError
    site = _site(settings.texts, site_file)
    sensitivity = Sensitivity(settings.full_scale_db, "stated")
    with suppress(InputError):
        stated, response = stated_sensitivity(site)
        sensitivity = replace(stated or sensitivity, full_scale_db=settings.full_scale_db, response=response)
    for field in calibrations[-1:]:
        if field["full_scale_db"] == settings.full_scale_db:
            made = field["nominal_hz"], instant(field["at"]), field["gain"]
            sensitivity = Sensitivity(settings.full_scale_db, "calibrator", sensitivity.response, *made)
    return _up_to_date(site, sensitivity)


def _site(texts: dict[str, str], site_file: Path) -> Site:
    """The site file may have been moved, with its folder, since."""
    (name, text), *others = texts.items()
    if Path(name).name != site_file.name:
        raise LookupError
    return site_from_texts({str(site_file.absolute()): text, **dict(others)})


def _up_to_date(site: Site, sensitivity: Sensitivity) -> LastGood:
    """A calibration may have been made while the station was stopped."""
    with suppress(InputError):
        found = require_sensitivity(site)
        if (found.calibrated_at or 0) >= (sensitivity.calibrated_at or 0):
            return LastGood(site, found)
    return LastGood(site, sensitivity)


def _named_directories(site_file: Path) -> Iterator[Path]:
    """The file may no longer be YAML, so its text is searched."""
    with suppress(OSError, ValueError, RuntimeError), site_file.open(errors="replace") as file:
        for line in file.read(200_000).splitlines():
            if not line.lstrip().startswith("#") and (found := _DIRECTORY.search(line)):
                yield site_file.parent / Path("".join(found.groups("")).strip()).expanduser()


def _usual_directory(site_file: Path) -> Path:
    return site_file.parent / os.environ.get("STATE_DIRECTORY", "noisepost-data").split(":")[0]


def _spare(site_file: Path) -> Path:
    """Under systemd, the station may write only in its state directory."""
    folder = _usual_directory(site_file) if "STATE_DIRECTORY" in os.environ else site_file.parent
    return folder / f".{site_file.name}.{FILE_NAME}"
