"""noisepost calibrate"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import AsJson, SiteFile, console, duration_option
from daemon.common.errors import InputError, StationError

if TYPE_CHECKING:
    from daemon.calibration.calibration import Calibration
    from daemon.site.load import Site


def calibrate(
    site_file: SiteFile,
    level: Annotated[
        float | None,
        typer.Option(
            metavar="DB", help="The calibrator's level. Otherwise 94 or 114, whichever it reads near."
        ),
    ] = None,
    wait: Annotated[str, typer.Option(metavar="TIME", help="How long to listen for the tone.")] = "60s",
    as_json: AsJson = False,
) -> None:
    """Listen for a sound calibrator, and use the sensitivity that it shows from now on."""
    from daemon.calibration.sensitivity import find_sensitivity
    from daemon.common.json_text import to_json
    from daemon.site.load import load_site
    from daemon.station.calibrate_alone import calibrate_alone
    from daemon.station.control import ask

    site = load_site(site_file)
    wait_s = min(duration_option(wait, "--wait"), 600)
    if level is None and find_sensitivity(site) is None:
        if not sys.stdin.isatty():
            raise InputError(
                f"{site_file}: a first calibration cannot tell a 94 dB calibrator from a 114 dB one; "
                "give --level 94 or --level 114"
            )
        level = typer.prompt("The calibrator's level in dB, 94 or 114", type=float, err=True)
    if level is not None and not 70 <= level <= 140:
        raise InputError(f"--level: {level:g} must be from 70 to 140 dB")
    print("Put the calibrator on the microphone and switch it on.", file=sys.stderr)
    with console(stderr=True).status("listening") as spinner:
        reply = ask(
            site.settings.storage.directory,
            "calibrate",
            progress=spinner.update,
            level_db=level,
            wait_s=wait_s,
        )
        running = reply is not None
        reply = reply or {"calibration": calibrate_alone(site, level, wait_s, spinner.update)}
    if "error" in reply:
        raise (InputError if reply.get("bad_input") else StationError)(reply["error"])
    if running:
        _exclude_earlier_tone(site, reply["calibration"], reply["began"])
    print(to_json(reply["calibration"]) if as_json else _describe(reply["calibration"], running))


def _exclude_earlier_tone(site: "Site", calibration: "Calibration", began: float) -> None:
    """The calibrator is often put on before the command is typed."""
    from daemon.calibration.field import tone_began
    from daemon.cli.reviewing import author, publish_reviews
    from daemon.review import corrections
    from daemon.storage.store import open_store

    with open_store(site.settings.storage.directory, writable=True) as store:
        since = tone_began(list(store.records(began - 1800, began)), calibration)
        if since is not None:
            corrections.exclude(store, since, began, "calibration", author(), began)
            publish_reviews(store, site)
            print(f"The {began - since:.0f} s before this command are excluded too.", file=sys.stderr)


def _describe(calibration: "Calibration", running: bool) -> str:
    lines = [
        f"Heard {calibration['level_db']:g} dB at {calibration['frequency_hz']:.0f} Hz, steady within "
        f"{calibration['spread_db']:.2f} dB, with {calibration['distortion_and_noise']:.1%} distortion "
        "and noise.",
        f"Full scale is now {calibration['full_scale_db']:.2f} dB.",
    ]
    if calibration["drift_db"] is not None:
        before = "the last calibration" if calibration["previous_basis"] == "calibrator" else "the site file"
        weight = (
            "SIGNIFICANT: results before now are in doubt by that much"
            if calibration["significant"]
            else "not significant"
        )
        lines.append(
            f"By {before} it read {calibration['reading_db']:.2f} dB. "
            f"The drift of {calibration['drift_db']:+.2f} dB is {weight}."
        )
    then = "; measuring goes on 5 s after the tone stops" if running else " before you start the station"
    return "\n".join([*lines, f"Take the calibrator off{then}."])
