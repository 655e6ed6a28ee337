"""noisepost verify"""

from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from daemon.cli.common import flush, warn
from daemon.common.formats import printable

if TYPE_CHECKING:
    from daemon.evidence.findings import Verification


def verify(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="SITE.yaml|BUNDLE.zip", help="A station, or what `evidence` wrote.", show_default=False
        ),
    ],
    seals: Annotated[
        Path | None,
        typer.Option(metavar="FILE.jsonl", help="Seal messages that someone else kept, one a line."),
    ] = None,
) -> None:
    """Check that what is stored is what was sealed. The exit status is 1 if it is not."""
    if not (_check_bundle if _is_zip(file) else _check_station)(file, seals):
        raise typer.Exit(1)


def _is_zip(file: Path) -> bool:
    if file.suffix.lower() == ".zip" or not file.is_file():
        return file.suffix.lower() == ".zip"
    with file.open("rb") as opened:
        return opened.read(4) == b"PK\3\4"


def _check_bundle(file: Path, seals: Path | None) -> bool:
    from daemon.evidence.bundle import verify_bundle

    checked = verify_bundle(file, seals)
    manifest, zone = checked.manifest, checked.zone
    period = " to ".join(_time(at, zone) for at in (manifest["start_s"], manifest["end_s"]))
    print(printable(f"Station {manifest['station']}, {period}"))
    print_verification(checked.verification, zone)
    return checked.verification.holds


def _check_station(file: Path, seals: Path | None) -> bool:
    from daemon.evidence.station import verify_store
    from daemon.station.last_good import site_in_force
    from daemon.storage.store import open_store

    site, mistake = site_in_force(file)
    if mistake:
        warn(f"the station's last good settings are used, because of this: {mistake}")
    station, directory = site.settings.station, site.settings.storage.directory
    flush(site)
    with open_store(directory) as store:
        found = verify_store(store, kept_file=seals, station=station.id)
        if store.one("SELECT 1 FROM chores WHERE kind = 'salvage'"):
            warn("rows are still being carried over from a damaged database; check again later")
        if not found.differences and not found.fingerprint and store.one("PRAGMA user_version") == 1:
            print("Not sealed: an earlier release stored all of this. Sealing begins at the next start.")
            return True
    print_verification(found, station.timezone)
    return found.holds


def print_verification(found: "Verification", zone: tzinfo) -> None:
    def at(time: float) -> str:
        return _time(time, zone)

    if found.fingerprint:
        newest = f", the newest made {at(found.sealed_to)}" if found.sealed_to is not None else ""
        print(f"Key {found.fingerprint}; {found.seals} seal{'s' * (found.seals != 1)}{newest}")
    if found.sealed_from is not None:
        print(f"Sealed only from {at(found.sealed_from)} on. What is older was stored without seals.")
    if found.has_unsealed_end:
        print("What has been stored since the newest seal waits for the next.")
    if found.kept_to is not None:
        print(f"{found.kept} of the kept seals agree, up to {at(found.kept_to)}.")
    for title, findings in (("On record, and sealed:", found.entries), ("Not as sealed:", found.differences)):
        print(*[f"\n{title}"] * bool(findings), end="\n" * bool(findings))
        for each in findings:
            by = f" (by {each.author}, {at(each.made or 0)})" if each.author else ""
            print(printable(f"  {each.when(at)}: {each.text}{by}"))
    if found.holds:
        but = ", but some hours were sealed anew after damage" * found.is_damaged
        print(f"\nVerified: all is as sealed{but}.")
    else:
        print("\nNOT VERIFIED" + ("." if found.differences else ": there are no seals."))


def _time(at: float, zone: tzinfo) -> str:
    from daemon.common.formats import clock
    from daemon.common.localtime import rfc3339

    return clock(rfc3339(int(min(max(at, -(2**35)), 2**37)), zone))
