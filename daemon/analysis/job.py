"""The whole of `noisepost analyze`: it opens the input, measures it, and keeps what was asked for."""

import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from datetime import datetime, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo

from daemon.analysis.adding import adding
from daemon.analysis.analysis import Analysis
from daemon.analysis.audio import Audio, open_recording
from daemon.analysis.importing import Import
from daemon.analysis.inputs import Files, find_files, log_input
from daemon.common.errors import InputError, StationError
from daemon.common.zones import system_zone, zone_with_offset
from daemon.compliance.conditions import Observation
from daemon.events.learning import Example
from daemon.logs.log import Logs
from daemon.logs.options import LogOptions
from daemon.measuring.record import Record
from daemon.pipeline.bodies import SummaryBody
from daemon.pipeline.messages import Message, Messages
from daemon.recordings.timing import Dating
from daemon.site.load import Site, site_from_texts
from daemon.site.model import Weather
from daemon.storage.journal import Journal
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import open_store

_BATCH = 600  # records between commits

# Is shown each record with what followed from it, and with no record what a gap or the end closed.
Onlooker = Callable[[Record | None, list[Message]], None]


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
            return self._measure(self._analysis(), self.source.records, None, onlooker)
        return self._keep(self.source.records, folder, onlooker, clips=False)

    def sum_up(self, onlooker: Onlooker) -> Message[SummaryBody]:
        """For a caller who wants only the summary. A log without rules or weather is then read in blocks."""
        analysis = self._analysis()
        analysis.skip_periods()
        if self.files.are_audio or analysis.has_rules or self._logs.has_weather:
            return self._measure(analysis, self.source.records, None, onlooker)
        for batch in self._logs.batches():
            analysis.add_batch(batch)
            onlooker(None, [])
        return self._summary(analysis)

    def add_to_store(self, onlooker: Onlooker) -> Message[SummaryBody]:
        with adding(self.site, self.source.origin) as addition:
            records = map(addition.admit, self.source.records)
            return self._keep(records, addition.folder, onlooker, clips=self.site.settings.events.clips)

    def _keep(
        self, records: Iterator[Record], folder: Path, onlooker: Onlooker, *, clips: bool
    ) -> Message[SummaryBody]:
        with closing(Journal(folder, held=None, sealed=False)) as journal:
            kept = Import(journal, self.site, self.source, self.messages, clips)
            summary = self._measure(self._analysis(), records, kept, onlooker)
            kept.finish([path.name for path in self.files.paths])
        return summary

    def _analysis(self) -> Analysis:
        return Analysis(self.site, self.messages, self.source.origin, self._examples)

    def _measure(
        self, analysis: Analysis, records: Iterator[Record], kept: Import | None, onlooker: Onlooker
    ) -> Message[SummaryBody]:
        def follow(record: Record | None, results: list[Message]) -> None:
            onlooker(record, results)
            if kept:
                if record:
                    kept.add(record, analysis.pending_since)
                kept.keep(results)

        def observe(reports: Iterable[Observation]) -> None:
            for report in reports:
                analysis.observe(report)
                if kept:
                    kept.observe(report)

        feed = self.site.settings.weather
        weather = self._logs.weather(
            feed.stale_after if feed else Weather.model_fields["stale_after"].default
        )
        count = 0
        for count, record in enumerate(records, start=1):
            if weather.reach_s:
                observe(weather.before(record))
            if closed := analysis.close_before(record):
                follow(None, closed)
            follow(record, analysis.add(record))
            if count % _BATCH == 0:
                verdicts = analysis.take_verdicts(record.start - 60 - weather.reach_s)
                if kept:
                    kept.commit(*verdicts)
        if not count:
            raise InputError(f"{self.names}: holds nothing to measure")
        observe(weather.finish())
        follow(None, analysis.finish())
        if kept:
            kept.commit(*analysis.take_verdicts())
        return self._summary(analysis)

    def _summary(self, analysis: Analysis) -> Message[SummaryBody]:
        self.source.warnings.extend([*self._unused, *self._logs.warnings])
        return analysis.summary(self.source.warnings)


def _plain_site(clock: tzinfo | datetime | None) -> Site:
    """No rules, and no storage in which to find a calibration. Its zone is that of `clock`."""
    moment = clock if isinstance(clock, datetime) else datetime.now(clock or ZoneInfo("UTC"))
    zone = moment.tzinfo if isinstance(moment.tzinfo, ZoneInfo) else zone_with_offset(moment)
    text = f"station: {{id: analysis, timezone: {zone.key}}}\nstorage: {{directory: {os.devnull}}}\n"
    return site_from_texts({str(Path("analysis.yaml").absolute()): text})
