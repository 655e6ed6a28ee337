"""A station that stores chosen levels, and its report read back as text."""

import re
from contextlib import closing
from html import unescape

from daemon.site.load import load_site
from daemon.storage import writing
from daemon.storage.journal import Journal
from daemon.storage.recorder import Recorder
from tests.commands import noisepost
from tests.records import STATION


def write_site(folder, text="", station=STATION):
    path = folder / "site.yaml"
    path.write_text(f"{station}storage: {{directory: data}}\n{text}", encoding="utf-8")
    (folder / "data").mkdir(exist_ok=True)
    return path


def record(path, *records, writes=(), finish=True):
    """Runs the station on `records`. Each of `writes` is a function of `writing` and its arguments."""
    site, records = load_site(path), [each for run in records for each in run]
    with closing(Journal(site.settings.storage.directory, held=None)) as journal:
        journal.write(writing.note_settings, records[0].start, 120.0, site.texts)
        recorder = Recorder(site, journal, posts=False)
        for each in records:
            recorder.add(each)
        if finish:
            recorder.keep(recorder.pipeline.close_events() + recorder.pipeline.advance(records[-1].end))
            recorder.store_verdicts()
        for write in writes:
            journal.write(*write)
        assert journal.commit()


def report(path, *options):
    output = path.with_name("report.html")
    result = noisepost("report", path, "--output", output, *options)
    assert (result.status, result.out) == (0, f"{output}\n"), result.err
    return Page(output.read_text(encoding="utf-8"))


def _text(html):
    return " ".join(unescape(re.sub(r"<svg.*?</svg>|<[^>]*>", "", html, flags=re.S)).split())


class Page:
    def __init__(self, html):
        self.html = html

    def markup(self, name):
        return re.search(rf'<(\w+)[^>]* id="{name}".*?</\1>', self.html, re.S)[0]

    def text(self, name):
        return _text(self.markup(name))

    def rows(self, name):
        """The cells of each row of data."""
        rows = [row for row in re.findall(r"<tr.*?</tr>", self.markup(name), re.S) if "<td" in row]
        return [[_text(cell) for cell in re.findall(r"<t[dh].*?</t[dh]>", row, re.S)] for row in rows]

    def charts(self, name):
        """The legend of each chart, by its title."""
        figures = re.findall(r"<figcaption>(.*?)</figcaption>(.*?)</figure>", self.markup(name), re.S)
        return {title: [*map(_text, re.findall(r"<span>.*?</span>", rest))] for title, rest in figures}
