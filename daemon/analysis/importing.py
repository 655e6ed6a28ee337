"""Stores an analysis as a station would have, so that it can be reviewed, reported and exported."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from pathlib import Path

from daemon.common.errors import InputError, StationError
from daemon.compliance.verdict import Verdict
from daemon.measuring.record import Origin, Record
from daemon.pipeline.messages import Message, Messages
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.lock import hold_store


class Import:
    def __init__(self, journal: Journal, messages: Messages) -> None:
        self._journal = journal
        self._messages = messages

    def begin(self, full_scale_db: float | None, texts: dict[str, str], origin: Origin) -> None:
        self._journal.write(writing.note_settings, 0, full_scale_db, texts)
        self._journal.set_state("data", asdict(origin))

    def finish(self, files: list[str], description: str, warnings: list[str]) -> None:
        self._journal.set_state(
            "analyzed", {"files": files, "description": description, "warnings": warnings}
        )
        self.commit([], [])

    def add(self, record: Record | None, messages: list[Message]) -> None:
        if record:
            self._journal.add_record(record)
        for message in messages:
            if message.type != "verdict":
                self._journal.write(writing.add_message, message)

    def commit(self, worst: list[Verdict], on_events: list[Verdict]) -> None:
        self._journal.add_verdicts(worst, on_events, self._messages)
        if not self._journal.commit():
            raise StationError(self._journal.failure)


@contextmanager
def importing(directory: Path, messages: Messages) -> Iterator[Import]:
    with hold_store(directory), closing(Journal(directory, held=None)) as journal:
        if journal.read(lambda store: store.span(), None):
            raise InputError(
                f"{directory}: already holds measurements; give this analysis a storage.directory of its own"
            )
        yield Import(journal, messages)
