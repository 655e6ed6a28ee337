"""`noisepost init`"""

import shlex
import shutil
import sys
from enum import StrEnum
from itertools import count
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import warn
from daemon.common.errors import InputError, StationError

_SERVICE_SITE = ("etc", "noisepost", "site.yaml")


class Kind(StrEnum):
    RAILYARD = "railyard"
    PROPERTY_LINE = "property-line"
    ROADSIDE = "roadside"


def init(
    path: Annotated[Path, typer.Argument(metavar="[SITE.yaml]", help="The file to write.")] = Path(
        "site.yaml"
    ),
    kind: Annotated[
        Kind | None,
        typer.Option(case_sensitive=False, help="Asked for on a terminal; otherwise property-line."),
    ] = None,
    station_id: Annotated[
        str | None, typer.Option("--id", metavar="NAME", help="The station's name; by default the host's.")
    ] = None,
    storage: Annotated[Path | None, typer.Option(metavar="DIR", help="Where to keep the data.")] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file, keeping a copy as .bak.")] = False,
) -> None:
    """Write a commented site file, with this machine's time zone and microphone."""
    from daemon.common.zones import system_zone
    from daemon.site.load import read_site
    from daemon.site.starter import Starter, host_station_id

    path = path / "site.yaml" if path.is_dir() else path
    if path.exists() and not force:
        raise InputError(f"{path}: already exists; give another name, or --force to replace it")
    if storage and storage.exists() and not storage.is_dir():
        raise InputError(f"--storage: {storage} is not a folder")
    starter = Starter(
        kind or _choose("What does the station listen to?", list(Kind)) or Kind.PROPERTY_LINE,
        host_station_id() if station_id is None else station_id,
        system_zone().key,
        _microphone(),
        storage and storage.absolute(),
    )
    text = starter.text()
    if mistakes := read_site(path, {str(path.absolute()): text})[1].mistakes:
        raise InputError("\n".join(cause.replace("station.id", "--id", 1) for _, cause in mistakes))
    _write(path, text)

    heard = f"microphone {starter.device}" if starter.device else "no microphone"
    print(f"Wrote {path}: {starter.kind} station {starter.station_id}, {starter.timezone}, {heard}.")
    if starter.kind == Kind.RAILYARD:
        print(
            "It keeps clips: a few seconds of sound around each event, so that its source can be confirmed.\n"
            "Sounds that are like a voice are left out. `clips: no` in the file turns clips off."
        )
    print("\nNext:")
    steps = starter.next_steps(shlex.quote(str(path)), path.absolute().parts[-3:] == _SERVICE_SITE)
    for number, step in enumerate(steps, start=1):
        print(f"{number}. {step}")


def _microphone() -> str | None:
    """The only one there is, or the one that a person picks. A guess could measure with a webcam."""
    from daemon.capture.devices import list_inputs

    try:
        names = [*dict.fromkeys(device.stable_name for device in list_inputs() if device.is_hardware)]
    except StationError as error:
        warn(str(error))
        return None
    if len(names) < 2:
        return names[0] if names else None
    chosen = _choose("Which is the measurement microphone?", names)
    if chosen is None:
        warn(f"there are several microphones, so none was chosen: {'; '.join(names)}")
    return chosen


def _choose(question: str, choices: list[str]) -> str | None:
    """None if there is nobody to ask. It asks on standard error, which an installer leaves on the screen."""
    if not (sys.stdin and sys.stdin.isatty() and sys.stderr.isatty()):
        return None
    numbered = {str(number): choice for number, choice in enumerate(choices, start=1)}
    answers = numbered | {choice.casefold(): choice for choice in choices}
    print(
        question, *(f"  {number}. {choice}" for number, choice in numbered.items()), sep="\n", file=sys.stderr
    )
    while True:
        print(f"1 to {len(choices)}: ", end="", file=sys.stderr, flush=True)
        if not (answer := sys.stdin.readline()):
            raise InputError("\nno answer, so nothing was written")
        if choice := answers.get(answer.strip().casefold()):
            return choice


def _write(path: Path, text: str) -> None:
    try:
        if path.exists():
            copies = (path.with_name(f"{path.name}.bak{number or ''}") for number in count())
            copy = next(copy for copy in copies if not copy.exists())
            shutil.copy2(path, copy)
            warn(f"the old file is kept as {copy}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from error
