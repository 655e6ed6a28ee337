"""The whole of `noisepost analyze`: it opens the input, measures it, and keeps what was asked for."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from itertools import islice
from pathlib import Path
from zoneinfo import ZoneInfo

from daemon.analysis.adding import adding
from daemon.analysis.analysis import Analysis
from daemon.analysis.audio import Audio, open_recording
from daemon.analysis.importing import Admit, Import
from daemon.analysis.inputs import Files, find_files, log_input
from daemon.common.errors import InputError, StationError
from daemon.common.json_text import to_json
from daemon.common.zones import system_zone, zone_with_offset
from daemon.compliance.conditions import Observation
from daemon.events.learning import Example
from daemon.logs.log import Logs
from daemon.logs.options import LogOptions
from daemon.logs.weather import WeatherLog
from daemon.measuring.batch import Batch
from daemon.measuring.record import Record
from daemon.pipeline.bodies import SummaryBody
from daemon.pipeline.messages import Message, Messages
from daemon.pipeline.second_lines import second_lines
from daemon.recordings.timing import Dating
from daemon.site.load import Site, site_from_texts
from daemon.site.model import Weather
from daemon.storage.journal import Journal
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import open_store

_BATCH = 600  # records between commits

# Is shown some `second` messages as JSON, which are only made if it reads them, and then what followed.
Onlooker = Callable[[Iterable[str], list[Message]], None]


@dataclass(frozen=True)
class AudioOptions:
    full_scale_db: float | None = None
    channel: int | None = None

    def by_option(self) -> dict[str, float | None]:
        return {"--full-scale": self.full_scale_db, "--channel": self.channel}


class Job:
    """The clock's options in `options` serve recordings too."""

    def __init__(
        self, given: list[Path], site: Site | None, audio: AudioOptions, options: LogOptions
    ) -> None:
        self.files: Files = find_files(given)
        self.names = (
            ", ".join(map(str, given)) if len(given) <= 3 else f"{given[0]} and {len(given) - 1} more files"
        )
        self._examples: list[Example] = []
        if self.files.are_audio:
            zone = options.timezone or options.site_zone
            dating = Dating(
                zone or system_zone(), options.start, options.date_order, in_folder=self.files.in_folder
            )
            recording = open_recording(self.files, site, audio.channel, dating)
            self.site = site or _plain_site(zone or recording.began)
            self.source = Audio(recording, self.site, audio.full_scale_db).as_input()
            self._learn_from(self.site.settings.storage.directory)
            options = replace(options, site_zone=self.site.settings.station.timezone)
            self._logs = Logs([], options, time_known=self.source.origin.time_known)
            unused = options.for_logs_only()
            reason = "it is for level logs"
        else:
            self._logs = Logs(self.files.paths, options, in_folder=self.files.in_folder)
            self.source = log_input(self._logs)
            self.site = site or _plain_site(self._logs.timezone)
            unused = [name for name, value in audio.by_option().items() if value is not None]
            reason = "it is for recordings, and a log's levels are read as they are written"
        self._unused = [f"{option} was not used: {reason}" for option in unused]
        self.messages = Messages.unique(self.site.settings.station)

    def _learn_from(self, directory: Path) -> None:
        """A recording is labelled as the site's station would label it, so with what its reviews teach."""
        if not os.path.exists(directory / FILE_NAME):
            return
        try:
            with open_store(directory) as store:
                self._examples = store.examples()
        except (InputError, StationError) as error:
            self.source.warnings.append(f"the labels have learnt nothing from the site's reviews: {error}")
        if self._examples:
            learnt = f"labels have learnt from the site's reviews ({len(self._examples)})"
            self.source = replace(self.source, description=f"{self.source.description}; {learnt}")

    def run(self, onlooker: Onlooker, folder: Path | None) -> Message[SummaryBody]:
        """With `folder`, the results are kept in a new store there, without clips."""
        if folder is None:
            return self._measure(onlooker)
        return self._keep(folder, onlooker, lambda record: None, clips=False)

    def sum_up(self, onlooker: Onlooker) -> Message[SummaryBody]:
        """For a caller who would not look at intervals and days."""
        return self._measure(onlooker, with_periods=False)

    def add_to_store(self, onlooker: Onlooker) -> Message[SummaryBody]:
        clips = self.site.settings.events.clips
        with adding(self.site, self.source.origin) as addition:
            return self._keep(addition.folder, onlooker, addition.admit, clips=clips)

    def _keep(self, folder: Path, onlooker: Onlooker, admit: Admit, *, clips: bool) -> Message[SummaryBody]:
        with closing(Journal(folder, held=None, sealed=False)) as journal:
            kept = Import(journal, self.site, self.source, self.messages, clips, admit)
            summary = self._measure(onlooker, kept)
            kept.finish([path.name for path in self.files.paths])
        return summary

    def _measure(
        self, onlooker: Onlooker, kept: Import | None = None, *, with_periods: bool = True
    ) -> Message[SummaryBody]:
        feed = self.site.settings.weather
        weather = self._logs.weather(
            feed.stale_after if feed else Weather.model_fields["stale_after"].default
        )
        analysis = Analysis(self.site, self.messages, self.source.origin, self._examples, with_periods)
        run = _Run(analysis, self.messages, weather, kept, onlooker)
        if self.files.are_audio:
            run.add_records(self.source.records)
        else:
            run.add_batches(self._logs.batches())
        if analysis.start == math.inf:
            raise InputError(f"{self.names}: holds nothing to measure")
        run.finish()
        self.source.warnings.extend([*self._unused, *self._logs.warnings])
        return analysis.summary(self.source.warnings)


@dataclass(frozen=True)
class _Run:
    """Gives the analysis its input and the weather, and hands the results on."""

    analysis: Analysis
    messages: Messages
    weather: WeatherLog
    kept: Import | None
    onlooker: Onlooker

    def add_records(self, records: Iterator[Record]) -> None:
        for count, record in enumerate(records, start=1):
            if self.weather.reach_s:
                self._observe_before(record)
            if closed := self.analysis.close_before(record):
                self._follow((), closed)
            results = self.analysis.add(record)
            if self.kept:
                self.kept.add(record, self.analysis.pending_since)
            self._follow((to_json(self.messages.second(each).body) for each in [record]), results)
            if count % _BATCH == 0:
                self._commit(record.start)

    def add_batches(self, batches: Iterator[Batch]) -> None:
        for batch in batches:
            size = _BATCH if self.analysis.has_rules else len(batch)  # a row may bring a verdict of each rule
            for first in range(0, len(batch), size):
                self._add_batch(batch.part(first, first + size))

    def finish(self) -> None:
        self._observe(self.weather.finish())
        self._follow((), self.analysis.finish())
        self._commit(math.inf)

    def _add_batch(self, batch: Batch) -> None:
        results = self.analysis.add_batch(batch, self._observe_before if self.weather.reach_s else None)
        if self.kept:
            for record in batch.records():
                self.kept.add(record, None)
        lines, shown = second_lines(self.messages, batch), 0
        for place, following in results.items():
            self._follow(islice(lines, place + 1 - shown), following)
            shown = place + 1
        self._follow(lines, [])
        self._commit(batch.starts.item(-1))

    def _follow(self, seconds: Iterable[str], results: list[Message]) -> None:
        self.onlooker(seconds, results)
        if self.kept:
            self.kept.keep(results)

    def _observe_before(self, record: Record) -> None:
        self._observe(self.weather.before(record))

    def _observe(self, reports: Iterable[Observation]) -> None:
        for report in reports:
            self.analysis.observe(report)
            if self.kept:
                self.kept.observe(report)

    def _commit(self, now: float) -> None:
        verdicts = self.analysis.take_verdicts(now - 60 - self.weather.reach_s)
        if self.kept:
            self.kept.commit(*verdicts)


def _plain_site(clock: tzinfo | datetime | None) -> Site:
    """No rules, and no storage in which to find a calibration. Its zone is that of `clock`."""
    moment = clock if isinstance(clock, datetime) else datetime.now(clock or ZoneInfo("UTC"))
    zone = moment.tzinfo if isinstance(moment.tzinfo, ZoneInfo) else zone_with_offset(moment)
    text = f"station: {{id: analysis, timezone: {zone.key}}}\nstorage: {{directory: {os.devnull}}}\n"
    return site_from_texts({str(Path("analysis.yaml").absolute()): text})
