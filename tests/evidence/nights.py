"""A station's night with a row in every sealed table, and ways to tamper with it."""

import json
import sqlite3
from contextlib import closing

from daemon.compliance.conditions import Observation
from daemon.site.load import load_site
from daemon.storage import writing
from daemon.storage.evidence import Evidence
from daemon.storage.outbox_rows import unpacked
from daemon.storage.retention import Round
from daemon.storage.schema import FILE_NAME
from daemon.storage.store import open_store
from tests.commands import noisepost
from tests.records import at
from tests.station.machine import NO_BROKER

SITE = f"""
mqtt: {{{NO_BROKER}}}  # the password is hunter2
intervals: [1 min]
events: {{clips: yes}}
limits: [{{name: own, metric: LAFmax, max: 80}}]
"""
LOUD_HOUR = "2026-06-10 02:00:00 to 2026-06-10 03:00:00"
NIGHT = "--from", "2026-06-10 01:00", "--to", "2026-06-10 04:00"
REMOVE_LOUD_HOUR = f"DELETE FROM seconds WHERE start_s >= {at('02:00')} AND start_s < {at('03:00')}"
CALIBRATION = {
    "at": "2026-06-10T01:00:00-07:00", "level_db": 94, "reading_db": 94, "drift_db": 0, "significant": False,
    "full_scale_db": 120, "frequency_hz": 1000, "nominal_hz": 1000, "gain": None, "previous_basis": "stated",
    "spread_db": 0, "distortion_and_noise": 0, "calibrator": None, "applies_to": None,
}  # fmt: skip


def record_night(machine):
    machine.write(SITE).boot("2026-06-09 23:59:50").start().hear(15).stop()
    machine.boot("01:59").start().hear(70).bang(90).bang(95)
    journal = machine.station.core.journal
    journal.write(writing.add_weather, Observation(machine.now, machine.now + 60, 2.0, 3.0, False))
    journal.write(writing.add_calibration, at("01:00"), CALIBRATION)
    machine.hear(30).stop().boot("03:10").start().hear(70).stop()
    span = "--from", "2026-06-10 03:10:10", "--to", "2026-06-10 03:10:20"
    assert noisepost("exclude", machine.path, *span, "--reason", "a mower", "--by", "Ann").status == 0
    return machine.directory


def sql(machine, script):
    with closing(sqlite3.connect(machine.directory / FILE_NAME)) as connection:
        connection.executescript(script)


def published(machine):
    sent = machine.query("SELECT payload FROM outbox WHERE topic = 'seal'")
    return [json.loads(unpacked(payload)) for (payload,) in sent]


def keep_seals(machine):
    path = machine.path.with_name("kept.jsonl")
    path.write_text("".join(json.dumps(seal) + "\n" for seal in published(machine)))
    return path


def differences(*arguments):
    """The lines in which `verify` names them."""
    result = noisepost("verify", *arguments)
    lines = result.out.partition("Not as sealed:\n")[2].partition("\n\n")[0].splitlines()
    assert result.status == bool(lines), result.out + result.err
    return [line.strip() for line in lines]


def entries(*arguments):
    result = noisepost("verify", *arguments)
    assert result.status == 0, result.out + result.err
    return result.out


def prune(machine, **keys):
    """One round of retention, with times in seconds."""
    storage = load_site(machine.path).settings.storage.model_copy(update=keys)
    with open_store(machine.directory, writable=True) as store:
        this = Round(store, storage, Evidence(), machine.now)
        this.age()
        this.fit()
