"""Records with chosen levels, and a pipeline to send them through."""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from daemon.common.decibels import energy_average
from daemon.measuring.record import Origin, Record
from daemon.pipeline.messages import Messages
from daemon.pipeline.pipeline import Pipeline
from daemon.site.load import site_from_texts
from dsp import LEVEL_NAMES, OCTAVE_BANDS, THIRD_OCTAVE_BANDS, Tenths

ZONE = ZoneInfo("America/Los_Angeles")
STATION = "station: {id: test, timezone: America/Los_Angeles}\n"


def at(text):
    """Unix time, from a local time on 2026-06-10 (a Wednesday) unless the date is given."""
    return int(
        datetime.fromisoformat(text if "-" in text else f"2026-06-10 {text}").replace(tzinfo=ZONE).timestamp()
    )


def site_of(text=""):
    return site_from_texts({str(Path("site.yaml").absolute()): STATION + text})


def second(start, level_db, flags=(), thirds=None, octaves=None):
    """`level_db` is steady, or gives the ten tenths."""
    tenths = np.broadcast_to(np.array(level_db, float), 10)
    leq_db = round(energy_average(tenths), 2) if np.ndim(level_db) else float(level_db)
    levels_db = {name: leq_db if name.endswith("eq") else float(tenths.max()) for name in LEVEL_NAMES}
    return Record(
        start,
        1.0,
        levels_db | {"LAFmin": float(tenths.min())},
        tuple(tenths.tolist()),
        _bands(THIRD_OCTAVE_BANDS, thirds, leq_db - 15),
        _bands(OCTAVE_BANDS, octaves, leq_db - 10),
        frozenset(flags),
        Tenths(*[tenths] * 5),
    )


def _bands(nominal_hz, levels_db, otherwise_db):
    return np.array([(levels_db or {}).get(band, otherwise_db) for band in nominal_hz], float)


def steady(start, seconds, level_db, **more):
    first = second(start, level_db, **more)
    fields = first.levels_db, first.laf_db, first.third_octave_db, first.octave_db, first.flags, first.tenths
    return (Record(start + index, 1.0, *fields) for index in range(seconds))


class Bench:
    """Plays levels, one after another, through the real pipeline."""

    def __init__(self, text, start="12:00", **data):
        self.site = site_of(text)
        self.pipeline = Pipeline(self.site, self.site.context(Origin(**data)), Messages("test", ZONE))
        self.now = at(start)
        self.out = []

    def play(self, seconds, level_db, **more):
        for record in steady(self.now, seconds, level_db, **more):
            self.out += [message.body for message in self.pipeline.add(record)]
        self.now += seconds
        return self

    def skip(self, seconds):
        self.now += seconds
        return self

    def verdict(self, metric=None):
        self.out += [message.body for message in self.pipeline.advance(self.now)]
        (rule,) = [rule for rule in self.pipeline.judge.rules if metric in (None, rule.metric)]
        return self.pipeline.judge.verdict_of(rule, self.now)

    def messages(self, kind, **fields):
        return [body for body in self.out if body["type"] == kind and fields.items() <= body.items()]
