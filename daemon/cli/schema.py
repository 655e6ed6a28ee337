"""`noisepost schema`"""

from typing import Annotated

import typer

from daemon.common.errors import InputError, suggestion

_HELP = "site, or a message type: second, interval, day, event, verdict, alert, health or summary."


def schema(name: Annotated[str, typer.Argument(metavar="NAME", help=_HELP, show_default=False)]) -> None:
    """Print the JSON Schema of the site file or of a message."""
    from daemon.schemas import NAMES, schema_text

    if name.casefold() not in NAMES:
        raise InputError(f"'{name}' has no schema; {suggestion(name, NAMES)}")
    print(schema_text(name.casefold()), end="")
