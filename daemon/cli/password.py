"""noisepost password"""

import getpass
import sys
from pathlib import Path
from typing import Annotated

import typer

from daemon.cli.common import warn
from daemon.common.errors import InputError


def password(
    file: Annotated[
        Path, typer.Argument(metavar="SITE.yaml", help="The site file, or a fleet file.", show_default=False)
    ],
    name: Annotated[
        str | None, typer.Option("--name", metavar="NAME", help="The reviewer; otherwise your user name.")
    ] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Take the reviewer's login away.")] = False,
    listing: Annotated[bool, typer.Option("--list", help="Only list the reviewers.")] = False,
) -> None:
    """Set a reviewer's password for the page. It is asked for, or read from a pipe."""
    from daemon.cli.reviewing import author
    from daemon.serving.passwords import Passwords

    passwords = Passwords(_passwords_path(file))
    name = author() if name is None else name
    if listing:
        print("\n".join(passwords.hashes()) or "No password is set, so the page is read-only.")
    elif remove:
        passwords.remove(name)
        print(f"{name} can no longer log in.")
        if not passwords.hashes():
            warn("no password is left: the page is read-only, and shows clips and complaints to anyone")
    else:
        print(f"{passwords.set(name, _typed(name))} can now log in to the page. No restart is needed.")


def _passwords_path(file: Path) -> Path:
    from daemon.fleet.settings import load_fleet
    from daemon.serving.passwords import FILE_NAME
    from daemon.site.load import load_site
    from daemon.yaml_files.document import fold
    from daemon.yaml_files.reading import read_yaml

    if "station" not in map(fold, read_yaml(file).data):
        return load_fleet(file).passwords_path
    return load_site(file).settings.storage.directory / FILE_NAME


def _typed(name: str) -> str:
    from daemon.common.formats import printable
    from daemon.serving.passwords import LONGEST

    if not sys.stdin.isatty():
        return sys.stdin.readline(LONGEST + 2).rstrip("\r\n")
    first = getpass.getpass(f"New password for {printable(name)}: ")
    if getpass.getpass("The same again: ") != first:
        raise InputError("the two passwords differ; nothing was changed")
    return first
