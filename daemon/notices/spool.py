"""The notices that wait for one recipient: a file each, or only in memory while the disk takes nothing."""

import json
import logging
import threading
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from daemon.common.files import replacing
from daemon.common.json_text import to_json
from daemon.notices.notice import TONES, Notice

log = logging.getLogger(__name__)

MOST_WAITING = 1000


class Spool:
    """One thread may add while another takes."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._waiting: dict[int, Notice] = {}
        self._last = 0
        with suppress(OSError):
            for path in sorted(folder.glob("[0-9]*.json")):
                self._read(path)

    def __len__(self) -> int:
        return len(self._waiting)

    def add(self, notice: Notice) -> None:
        with self._lock:
            self._last += 1
            self._put(self._last, notice)
        if len(self) > MOST_WAITING:
            self.remove(list(self.oldest(0)))

    def replace(self, number: int, notice: Notice) -> None:
        with self._lock:
            if number in self._waiting:
                self._put(number, notice)

    def oldest(self, characters: int) -> dict[int, Notice]:
        """The oldest by number, and as many after it as fit in so many characters."""
        taken: dict[int, Notice] = {}
        with self._lock:
            for number, notice in self._waiting.items():
                characters -= len(notice.title) + len(notice.text) + 3
                if taken and characters < 0:
                    break
                taken[number] = notice
        return taken

    def remove(self, numbers: list[int]) -> None:
        with self._lock:
            for number in numbers:
                self._waiting.pop(number, None)
                with suppress(OSError):
                    self._path(number).unlink()

    def _put(self, number: int, notice: Notice) -> None:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with replacing(self._path(number)) as file:
                file.write(to_json(asdict(notice)).encode())
        except OSError as error:
            log.warning("A notice is kept in memory only: %s: %s", self._folder, error.strerror)
        self._waiting[number] = notice

    def _path(self, number: int) -> Path:
        return self._folder / f"{number:012}.json"

    def _read(self, path: Path) -> None:
        try:
            self._last = number = int(path.stem)
            fields = json.loads(path.read_bytes())
            tone = TONES[TONES.index(fields["tone"])]
            self._waiting[number] = Notice(
                str(fields["title"]), str(fields["text"]), tone, fields.get("question")
            )
        except (OSError, ValueError, TypeError, KeyError):
            log.warning("%s is damaged, and is not sent", path)
