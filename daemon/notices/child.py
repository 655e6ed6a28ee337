"""The courier's process: it reads a notice and its URL, and prints SENT or the cause of failure."""

import json
import logging
import os
import re
import sys
from contextlib import redirect_stdout, suppress
from io import StringIO

SENT = "sent"
NOT_UNDERSTOOD = "Apprise does not know that service, or the URL lacks a part that it needs"

# What to look for in Apprise's log, and what to say of it.
_CAUSES = {
    r"Connection refused": "the server refused the connection",
    r"Name or service not known|name resolution|No address associated": "the server's name was not found",
    r"unreachable|No route to host": "the network is unreachable",
    r"CERTIFICATE_VERIFY_FAILED": "the server's certificate was not accepted",
    r"\[SSL|STARTTLS": "TLS failed; check the port, and whether the service's name should end in s",
    r"timed out": "the server did not answer in time",
    r"error=40[13]\b|\(53[045], b": "the server refused the password or token",
    r"error=(\d{3})\b": "the server answered with HTTP status {}",
    r"\(([45]\d\d), b": "the mail server answered with code {}",
}


def is_understood(url: str) -> bool:
    from apprise import Apprise

    logging.getLogger("apprise").disabled = True
    return Apprise().add(url)


def send(url: str, title: str, text: str, tone: str) -> str:
    from apprise import Apprise, AppriseAsset, NotifyFormat

    log = StringIO()
    handler = logging.StreamHandler(log)
    # The payload is logged too, and the text of an alert can hold any of these words.
    handler.addFilter(lambda record: record.levelno >= logging.WARNING or "Exception" in str(record.msg))
    logger = logging.getLogger("apprise")
    logger.handlers, logger.propagate, logger.disabled = [handler], False, False
    logger.setLevel(logging.DEBUG)
    # With no address for images, no service is told to fetch Apprise's logo from the internet.
    apprise = Apprise(
        asset=AppriseAsset(app_id="noisepost", app_desc="noisepost", image_url_mask="", image_url_logo="")
    )
    if not apprise.add(url):
        return NOT_UNDERSTOOD
    if apprise.notify(text, title, tone, NotifyFormat.TEXT):
        return SENT
    causes = (
        cause.format(*found.groups())
        for sign, cause in _CAUSES.items()
        if (found := re.search(sign, log.getvalue()))
    )
    return next(causes, "the server did not take it")


if __name__ == "__main__":
    with suppress(OSError):
        os.nice(10)
    with redirect_stdout(sys.stderr):
        outcome = send(**json.load(sys.stdin))
    print(outcome)
