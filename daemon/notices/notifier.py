"""Queues notices for each recipient, and sends them: in order, not too often, and for as long as it takes."""

import hashlib
import logging
import math
import shutil
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import datetime, timedelta, tzinfo
from pathlib import Path

from daemon.common.files import replacing
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.notices.courier import Courier, Source, name_of
from daemon.notices.notice import Notice, concerns, gathered, kind_of, of_alert
from daemon.notices.spool import Spool
from daemon.pipeline.bodies import AlertBody
from daemon.site.notify import Kind, Recipient

log = logging.getLogger(__name__)

FIRST_RETRY_S, _LAST_RETRY_S = 5, 900
_BURST = 5
_LEAP_S = 7 * DAY_S
_GATHERED_CHARACTERS = 3500  # ntfy and Telegram take about 4,000
_FAILURES_TO_TELL = 3
_KEPT_ANSWERS = 50

Summarise = Callable[[Recipient, float, float], Notice]  # of the time from one morning to the next


class _Line:
    """To one recipient. Its times are monotonic, except that of the last summary."""

    def __init__(self, folder: Path, name: str, recipient: Recipient) -> None:
        self.name, self.recipient = name, recipient
        self.spool = Spool(folder)
        self.cause: str | None = None
        self.failures = 0
        self.retry_at = -math.inf
        self._sent_up_to = -math.inf  # where the messages so far would end, sent evenly at the allowed rate
        self._summary_file = folder / "summary"
        self.summarised_to: float | None = None
        with suppress(OSError, ValueError):
            self.summarised_to = int(self._summary_file.read_text())

    @property
    def due_at(self) -> float:
        early_s = (min(_BURST, self.recipient.max_per_hour) - 1) * HOUR_S / self.recipient.max_per_hour
        return max(self.retry_at, self._sent_up_to - early_s) if len(self.spool) else math.inf

    def note_outcome(self, cause: str | None) -> None:
        now = time.monotonic()
        if cause is None:
            self._sent_up_to = max(self._sent_up_to, now) + HOUR_S / self.recipient.max_per_hour
            self.failures = 0
        else:
            if cause != self.cause:
                log.warning("No notice gets to %s: %s. It will be tried again.", self.name, cause)
            self.retry_at = now + min(FIRST_RETRY_S * 2.0 ** min(self.failures, 20), _LAST_RETRY_S)
            self.failures += 1
        self.cause = cause

    def note_summary(self, end: int) -> None:
        self.summarised_to = end
        with suppress(OSError):
            self._summary_file.parent.mkdir(parents=True, exist_ok=True)
            with replacing(self._summary_file) as file:
                file.write(b"%d\n" % end)


class Notifier:
    """Its methods are for one thread. A notice is on disk when they return, and is sent at least once."""

    def __init__(self, folder: Path) -> None:
        self.source: Source | None = None
        self._folder = folder
        self._answers: dict[Notice, Notice] = {}  # the latest, since recipients share them
        self._lines: dict[str, _Line] = {}
        self._raised_as: dict[tuple[str, str, str], set[Kind]] = {}
        self._courier = Courier()
        self._wake = threading.Event()
        self._stopping = False
        self._thread = threading.Thread(target=self._keep_sending, name="notices", daemon=True)

    @property
    def problem(self) -> str | None:
        failing = (line for line in self._lines.values() if line.failures >= _FAILURES_TO_TELL)
        return "; ".join(f"no notice gets to {line.name}: {line.cause}" for line in failing) or None

    @property
    def waiting(self) -> int:
        return sum(len(line.spool) for line in self._lines.values())

    def follow(self, recipients: Sequence[Recipient]) -> None:
        """Goes over to these recipients. What waits for any other is dropped."""
        lines = {}
        for number, recipient in enumerate(recipients, start=1):
            key, name = (
                hashlib.sha256(recipient.address.encode()).hexdigest()[:16],
                name_of(number, recipient),
            )
            line = lines[key] = self._lines.get(key) or _Line(self._folder / key, name, recipient)
            line.name, line.recipient, line.retry_at = name, recipient, -math.inf
        self._lines = lines
        with suppress(OSError):
            for folder in self._folder.iterdir():
                if folder.name not in lines:
                    shutil.rmtree(folder, ignore_errors=True)
        if lines and self._thread.ident is None:
            self._thread.start()
        self._wake.set()

    def tell(self, alert: AlertBody, station_name: str) -> None:
        """Whoever was told of an alert is told of its end, though its certainty may have changed since."""
        name, kinds = (alert["station"], alert["standard"], alert["metric"]), {kind_of(alert)}
        if alert["state"] == "raised":
            self._raised_as.setdefault(name, set()).update(kinds)
        else:
            kinds = self._raised_as.pop(name, kinds)
        for line in self._lines.values():
            if kinds.intersection(line.recipient.send) and concerns(line.recipient, alert["standard"]):
                line.spool.add(of_alert(alert, station_name))
                self._wake.set()

    def send_summaries(self, now: float, zone: tzinfo, summarise: Summarise) -> None:
        """Call it often. A morning that was missed is made up for, if it is the latest."""
        for line in self._lines.values():
            start, end = _last_mornings(now, line.recipient.summary_at, zone)
            last = line.summarised_to
            # After a leap of the clock, either way, there is no telling which mornings have been seen to.
            if last is None or abs(end - last) > _LEAP_S:
                line.note_summary(end)
            elif end > last:
                if "summary" in line.recipient.send:
                    line.spool.add(summarise(line.recipient, start, end))
                    self._wake.set()
                line.note_summary(end)

    def close(self) -> None:
        self._stopping = True
        self._wake.set()
        if self._thread.is_alive():
            self._thread.join(2)  # to cut short a sending that is nearly done would send it twice
            self._courier.stop()
            self._thread.join(1)

    def _keep_sending(self) -> None:
        while not self._stopping:
            self._wake.clear()
            line = min(self._lines.values(), key=lambda each: each.due_at, default=None)
            wait_s = line.due_at - time.monotonic() if line else math.inf
            if line is None or wait_s > 0:
                self._wake.wait(min(wait_s, _LAST_RETRY_S))
                continue
            notices = line.spool.oldest(_GATHERED_CHARACTERS)
            if self.source and any(notice.question for notice in notices.values()):
                self._complete(self.source, line, notices)
                continue
            cause = self._courier.send(line.recipient, gathered(list(notices.values())))
            if cause is None:
                line.spool.remove(list(notices))
            if not self._stopping:
                line.note_outcome(cause)

    def _complete(self, source: Source, line: _Line, notices: dict[int, Notice]) -> None:
        asking = [*{each: None for each in notices.values() if each.question and each not in self._answers}]
        answers = self._answers | dict(
            zip(asking, self._courier.complete(source, asking) if asking else (), strict=True)
        )
        if not self._stopping:  # which cuts the answering short
            self._answers = dict([*answers.items()][-_KEPT_ANSWERS:])
            for number, notice in notices.items():
                if notice.question:
                    line.spool.replace(number, answers[notice])


def _last_mornings(now: float, minute: int, zone: tzinfo) -> tuple[int, int]:
    """The last two instants at which the local clock showed that minute of the day."""
    today = datetime.fromtimestamp(now, zone).replace(hour=0, minute=0, second=0, microsecond=0, fold=0)
    mornings = (int((today + timedelta(days, minutes=minute)).timestamp()) for days in (-2, -1, 0))
    *_, start, end = (morning for morning in mornings if morning <= now)
    return start, end
