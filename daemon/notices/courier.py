"""Hands one notice to Apprise, in a process of its own.

Apprise takes 40 MB, can hang on a server, and logs parts of its URLs. So the URL goes in through a pipe,
and only one of our own sentences comes out.
"""

import json
import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

from daemon.common.errors import InputError
from daemon.common.json_text import Json, to_json
from daemon.common.text import read_text
from daemon.notices import child
from daemon.notices.notice import Notice
from daemon.site.notify import Recipient, checked_url

_PATIENCE_S = 120


def url_of(recipient: Recipient) -> str:
    """A file is read each time, so that a new password needs no reload."""
    if recipient.url_file is None:
        return recipient.url or ""
    try:
        return checked_url(read_text(recipient.url_file, 4096).strip())
    except ValueError as error:
        raise InputError(f"{recipient.url_file}: {error}") from None


def name_of(number: int, recipient: Recipient) -> str:
    """Even a URL's host can be a secret, as an ntfy topic is."""
    return f"notify entry {number} ({recipient.url_file or url_of(recipient).partition(':')[0]})"


class Source(NamedTuple):
    """The program that answers the questions of notices, and what else it is told."""

    module: str
    order: Json


class Courier:
    def __init__(self) -> None:
        self._child: subprocess.Popen[str] | None = None

    def send(self, recipient: Recipient, notice: Notice) -> str | None:
        """Why it failed, or None if the server took it."""
        try:
            order = {
                "title": notice.title,
                "text": notice.text,
                "tone": notice.tone,
                "url": url_of(recipient),
            }
            said = self._run(child.__name__, order)
        except InputError as error:
            return str(error)
        except OSError as error:
            return f"Apprise could not be started: {error.strerror}"
        if said is None:
            return f"the server did not answer within {_PATIENCE_S} s"
        return None if said == child.SENT else said or "Apprise ended without sending it"

    def complete(self, source: Source, notices: list[Notice]) -> list[Notice]:
        """With the answers to their questions; or as they are, if there are none to be had."""
        with suppress(OSError, ValueError):
            said = self._run(source.module, source.order | {"notices": [*map(asdict, notices)]})
            return [Notice(**fields) for fields in json.loads(said or "")]
        return [replace(notice, question=None) for notice in notices]

    def stop(self) -> None:
        """Cuts short a sending in another thread."""
        if self._child:
            self._child.kill()

    def _run(self, module: str, order: Json) -> str | None:
        """What it prints. None if it takes too long."""
        # Started beside the package, it finds this copy of noisepost and no other `daemon`.
        self._child = process = subprocess.Popen(
            [sys.executable, "-m", module], cwd=Path(__file__).parents[2], text=True,
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
        )  # fmt: skip
        with process:
            with suppress(subprocess.TimeoutExpired):
                return process.communicate(to_json(order), _PATIENCE_S)[0].strip()
            process.kill()
            return None
