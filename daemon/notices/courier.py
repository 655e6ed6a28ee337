"""Hands one notice to Apprise, in a process of its own.

Apprise takes 40 MB, can hang on a server, and logs parts of its URLs. So the URL goes in through a pipe,
and only one of our own sentences comes out.
"""

import subprocess
import sys
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from daemon.common.errors import InputError
from daemon.common.json_text import to_json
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


class Courier:
    def __init__(self) -> None:
        self._child: subprocess.Popen[str] | None = None

    def send(self, recipient: Recipient, notice: Notice) -> str | None:
        """Why it failed, or None if the server took it."""
        try:
            order = to_json(asdict(notice) | {"url": url_of(recipient)})
            # Started beside the package, it finds this copy of noisepost and no other `daemon`.
            self._child = process = subprocess.Popen(
                [sys.executable, "-m", child.__name__], cwd=Path(__file__).parents[2], text=True,
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL,
            )  # fmt: skip
        except InputError as error:
            return str(error)
        except OSError as error:
            return f"Apprise could not be started: {error.strerror}"
        with process:
            with suppress(subprocess.TimeoutExpired):
                said = process.communicate(order, _PATIENCE_S)[0].strip()
                return None if said == child.SENT else said or "Apprise ended without sending it"
            process.kill()
            return f"the server did not answer within {_PATIENCE_S} s"

    def stop(self) -> None:
        """Cuts short a sending in another thread."""
        if self._child:
            self._child.kill()
