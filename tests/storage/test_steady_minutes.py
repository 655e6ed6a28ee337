"""A replay takes most of the day before it by the minute. That must change no verdict."""

from contextlib import closing

import numpy as np
import pytest

from daemon.compliance.conditions import Observation
from daemon.measuring.record import OVERLOAD, Record
from daemon.pipeline.messages import verdict_fields
from daemon.site.load import load_site
from daemon.storage import replay, writing
from daemon.storage.journal import Journal
from daemon.storage.steady_minutes import laeq_records
from tests.records import at
from tests.reports.pages import write_site


def store_an_hour(journal, start, noise, decimals):
    """With gaps, flags, rain, wind, and reports that fail to come."""
    for second in range(start, start + 3600):
        if (chance := noise.random()) > 0.001:
            levels_db = {"LAeq": round(noise.uniform(40, 80), 2)} if chance > 0.002 else {}
            journal.add_record(Record(second, 1, levels_db, flags=frozenset([OVERLOAD] * (chance > 0.999))))
    for time in np.sort(noise.uniform(start, start + 3600, 50)).round(decimals).tolist():
        wind_mph, rain = [3, 30, None][noise.choice(3, p=[0.9, 0.05, 0.05])], noise.random() < 0.05
        journal.write(writing.add_weather, Observation(time, time + 200, wind_mph, None, rain))


@pytest.mark.parametrize("seed", range(3))
def test_minutes_give_the_verdicts_of_their_seconds(tmp_path, monkeypatch, seed):
    noise, site = np.random.default_rng(seed), load_site(write_site(tmp_path, "standards: [hud-ldn]"))
    start = int(at("21:30"))
    judged = start + 86400 + 600
    with closing(Journal(site.settings.storage.directory, held=None)) as journal:
        journal.write(writing.note_settings, start, 120.0, site.texts)
        for first in (start, judged - 3300):  # at each end of the window
            store_an_hour(journal, first, noise, decimals=seed % 3)
        assert journal.commit()

        def verdicts(records):
            monkeypatch.setattr(replay, "laeq_records", records)
            (stretch,) = replay.stretches(journal.store, judged, judged + 300)
            return [
                verdict_fields(each) for found, _ in replay.rejudge(journal.store, stretch) for each in found
            ]

        taken = []
        by_minute = verdicts(lambda *asked: (taken.append(each) or each for each in laeq_records(*asked)))
        by_second = verdicts(lambda store, first, last, *_: store.records(first, last))
    assert by_minute == by_second
    assert by_second[-1]["working"]["measured_db"] and by_second[-1]["working"]["seconds_left_out"]
    assert sum(each.duration_s == 60 for each in taken) > 10
