"""Finds a command, runs it, and turns its failure into one message and an exit status."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from daemon import __version__
from daemon.cli.help import PlainCommand
from daemon.common.errors import InputError, StationError

# Each command is the function of its name in the module of its name.
_PANELS = {
    "Measuring": ("demo", "run", "analyze", "assess"),
    "Setting up": (
        "init",
        "check",
        "devices",
        "standards",
        "calibrate",
        "aim",
        "notify",
        "password",
        "selftest",
        "schema",
    ),
    "Reading and reviewing": (
        "status",
        "serve",
        "episodes",
        "events",
        "clip",
        "label",
        "exclude",
        "report",
        "export",
    ),
    "Keeping the record": ("verify", "evidence", "rejudge", "backup", "restore"),
    "Many stations": ("collect",),
}


def _print_version(asked: bool) -> None:
    if asked:
        print(f"noisepost {__version__}")
        raise typer.Exit


def _noisepost(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """An unattended noise monitoring station. Try `noisepost demo`."""


def _build(arguments: list[str]) -> typer.Typer:
    """Loads only the command that was named, if one was: the station may have 512 MB."""
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_noisepost)
    panels = {name: panel for panel, names in _PANELS.items() for name in names}
    for name in arguments[:1] if arguments and arguments[0] in panels else panels:
        command = getattr(import_module(f"daemon.cli.{name}"), name)
        app.command(name, cls=PlainCommand, rich_help_panel=panels[name])(command)
    return app


def run_command(arguments: list[str]) -> int:
    try:
        try:
            _build(arguments)(arguments, prog_name="noisepost")
        finally:
            sys.stdout.flush()
    except SystemExit as leaving:
        return int(leaving.code or 0)
    except BrokenPipeError:
        # The reader, such as `head`, has had enough. Python would complain again as it closes the stream.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, StationError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        print(f"{error.filename}: {error.strerror}" if error.filename else error, file=sys.stderr)
        return 1
    return 0
