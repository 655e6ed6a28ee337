"""Stores of chosen levels and events, judged by the real rules."""

from contextlib import closing
from dataclasses import replace

from daemon.events.event import EVENT_LEVELS, Event
from daemon.site.load import load_site
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.recorder import Recorder
from tests.commands import noisepost
from tests.records import at, steady
from tests.reports.pages import write_site

ARRAY = """direction:
  microphones: {1: [0, 0], 2: [0.05, 0], 3: [0, 0.05]}
  sectors: {yard: {from: 240, to: 300}}
"""


def sound(time, level_db, source="coupling", length_s=1, **more):
    start = at(time) if isinstance(time, str) else time
    levels_db = dict.fromkeys(EVENT_LEVELS, float(level_db))
    return Event(start, start + length_s, start, levels_db, 40, level_db - 40, level_db - 40, source, **more)


def couplings(first, count, every_s, level_db, **more):
    return [sound(at(first) + index * every_s, level_db, **more) for index in range(count)]


def scene(folder, text, start, end, *loud, events=(), weather=(), finish=True):
    """40 dB, but for each (time, seconds, level, [keywords of `second`]) of `loud`. Returns the site file."""
    path = write_site(folder, f"microphone: {{meter_type: 1}}\n{text}")
    records = {each.start: each for each in steady(at(start), at(end) - at(start), 40)}
    for time, seconds, level_db, *more in loud:
        options = dict(*more)
        sectors_db = options.pop("sectors_db", None)
        for each in steady(at(time), seconds, level_db, **options):
            records[each.start] = replace(each, sectors_db=sectors_db)
    site, ending = load_site(path), {event.end: event for event in events}
    reports = {report.at: report for report in weather}
    with closing(Journal(site.settings.storage.directory, held=None)) as journal:
        journal.write(writing.note_settings, at(start), 120.0, site.texts)
        recorder = Recorder(site, journal, posts=False)
        detector = recorder.pipeline.detector = _Told(ending)
        for record in records.values():
            if record.start in reports:
                recorder.observe(reports[record.start])
            recorder.add(record)
        assert not detector.ending
        if finish:
            recorder.store_verdicts()
        assert journal.commit()
    return path


class _Told:
    """A detector that finds the events that it was given."""

    def __init__(self, ending):
        self.ending = ending
        self.unsettled_since = None

    def add(self, record):
        event = self.ending.pop(record.end, None)
        following = self.ending and self.ending[min(self.ending)]
        self.unsettled_since = following.start if following and following.start <= record.end else None
        return [event] if event else []


def episodes(path, *options):
    return noisepost("episodes", path, "--json", *options).messages("episode")


def sentences(path, *options):
    return [episode["text"] for episode in episodes(path, *options)]


def span(first, last):
    return "--from", f"2026-06-10 {first}", "--to", f"2026-06-10 {last}"
