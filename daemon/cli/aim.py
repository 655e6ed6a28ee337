"""noisepost aim"""

import sys
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import SiteFile, duration_option
from daemon.common.errors import InputError, StationError

if TYPE_CHECKING:
    from daemon.site.direction import Direction

_RIGHT_DEG = 3


def aim(
    site_file: SiteFile,
    bearing: Annotated[
        float | None,
        typer.Option(metavar="DEGREES", help="Your true bearing from the array, to see how it is turned."),
    ] = None,
    claps: Annotated[int, typer.Option(metavar="N", min=1, help="How many claps to listen for.")] = 5,
    wait: Annotated[str, typer.Option(metavar="TIME", help="How long to listen.")] = "2 min",
) -> None:
    """Aim the array: clap from the yard's side, and read the bearing."""
    from daemon.site.load import load_site
    from daemon.station import aiming

    site = load_site(site_file)
    if not (direction := site.settings.direction):
        raise InputError(f"{site_file}: has no `direction` section, so there is no array to aim")
    if bearing is not None and not 0 <= bearing <= 360:
        raise InputError(f"--bearing: {bearing:g} must be compass degrees, from 0 to 360")
    wait_s = duration_option(wait, "--wait")
    print(
        "Stand 5 to 20 m from the array, and clap every few seconds. A running station measures the claps "
        "too; `noisepost exclude` takes that time out.",
        file=sys.stderr,
    )
    bearings_deg: list[float] = []
    with suppress(KeyboardInterrupt), closing(aiming.claps(site, wait_s)) as heard:
        for bearing_deg in heard:
            print(
                f"Clap: {'no clear direction' if bearing_deg is None else _describe(direction, bearing_deg)}",
                flush=True,
            )
            bearings_deg += [] if bearing_deg is None else [bearing_deg]
            if len(bearings_deg) == claps:
                break
    if not bearings_deg:
        raise StationError("no clap could be placed; come closer, or wait for a quieter moment")
    if (found_deg := aiming.agreed_bearing(bearings_deg)) is None:
        raise StationError("the claps disagree; stand in one place, away from walls, and check the channels")
    print(f"The claps come from {_describe(direction, found_deg)}.")
    if bearing is not None:
        _advise(direction, (bearing - found_deg + 180) % 360 - 180)


def _describe(direction: "Direction", bearing_deg: float) -> str:
    names = [name for name, arc in direction.arcs.items() if arc.depth_deg(bearing_deg) >= 0]
    text = (
        f"{round(bearing_deg) % 360} degrees, in {'sector ' + ' and '.join(names) if names else 'no sector'}"
    )
    if (axis_deg := direction.geometry.mirror_axis_deg) is not None:
        text += f" (or from its mirror image, {round(2 * axis_deg - bearing_deg) % 360} degrees)"
    return text


def _advise(direction: "Direction", clockwise_deg: float) -> None:
    from daemon.station.aiming import turned

    if abs(clockwise_deg) <= _RIGHT_DEG:
        print("That is where you stand: the array is aimed.")
        return
    way = "anticlockwise" if clockwise_deg > 0 else "clockwise"
    print(f"Seen from above, turn the array {abs(clockwise_deg):.0f} degrees {way}.")
    print("Or leave it as it is, and put this in the site file:\n  microphones:")
    for channel, position in turned(direction, clockwise_deg).items():
        print(f"    {channel}: [{', '.join(f'{round(each, 4) + 0.0:g}' for each in position)}]")
    print("Then aim again from a quarter of the way round, which shows up channels in the wrong order.")
