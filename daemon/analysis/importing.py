"""Stores an analysis as a station would have, so that it can be reviewed, reported and exported."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

from daemon.analysis.inputs import Input
from daemon.common.errors import StationError
from daemon.compliance.conditions import Observation
from daemon.compliance.verdict import Verdict
from daemon.measuring.record import Record
from daemon.pipeline.messages import Message, Messages, event_from
from daemon.site.load import Site
from daemon.storage import writing
from daemon.storage.clip_records import note_clip
from daemon.storage.clips import ClipRecorder
from daemon.storage.journal import Journal
from daemon.storage.store import CLIPS

Admit = Callable[[Record], None]  # raises an error for a record that may not be stored


class Import:
    """Fills a new store."""

    def __init__(
        self,
        journal: Journal,
        site: Site,
        source: Input,
        messages: Messages,
        clips: bool,
        admit: Admit,
    ) -> None:
        self._admit = admit
        self._journal = journal
        self._events = site.settings.events
        self._source = source
        self._messages = messages
        self._sound = source.latest_sound if clips else None
        self._clips: dict[int, ClipRecorder] = {}  # by sample rate
        self._rate = 0
        journal.write(writing.note_settings, 0, source.full_scale_db, site.texts)
        journal.set_state("data", asdict(source.origin))

    def add(self, record: Record, pending_since: float | None) -> None:
        """`pending_since` is the start of the event in progress."""
        self._admit(record)
        self._journal.add_record(record)
        if self._sound:
            second = self._sound()
            self._rate = rate = second.take.sample_rate
            if rate not in self._clips:
                around_s = self._events.clip_before, self._events.clip_after
                coming = partial(self._journal.write, note_clip)
                self._clips[rate] = ClipRecorder(
                    self._journal.directory / CLIPS, rate, *around_s, coming, self._events.skip_voices
                )
            self._clips[rate].add_audio(second.start, second.samples[:, 0], pending_since)

    def observe(self, weather: Observation) -> None:
        self._journal.write(writing.add_weather, weather)

    def keep(self, messages: list[Message]) -> None:
        for message in messages:
            if message.type != "verdict":
                self._journal.write(writing.add_message, message)
            if self._clips and message.body["type"] == "event":
                self._clips[self._rate].add_event(event_from(message.body))

    def commit(self, worst: list[Verdict], on_events: list[Verdict]) -> None:
        self._journal.add_verdicts(worst, on_events, self._messages)
        if not self._journal.commit():
            raise StationError(self._journal.failure)

    def finish(self, files: list[str]) -> None:
        for clips in self._clips.values():
            clips.finish()
        source = self._source
        description = " ".join([f"{source.description}.", *source.assumed])
        self._journal.set_state(
            "analyzed", {"files": files, "description": description, "warnings": source.warnings}
        )
        self.commit([], [])
