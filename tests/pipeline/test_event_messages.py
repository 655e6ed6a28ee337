"""Rules judge an event as it was published, so its details must come back from the message."""

import json
import math
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from daemon.events.event import EVENT_LEVELS, Event, Part
from daemon.pipeline.messages import Messages, event_from
from daemon.pipeline.pipeline import Pipeline
from tests.events.scenes import records_of
from tests.events.timbres import blow
from tests.message_schemas import assert_valid
from tests.records import site_of

START = 1_800_000_000.3
PLAIN = Event(START, START + 12, START + 1, dict.fromkeys(EVENT_LEVELS, 80.0), 45, 35, 35, "other")


def published(event):
    body = json.loads(json.dumps(Messages("yard", ZoneInfo("America/Denver")).event(event).body))
    assert_valid(body)
    return body


def test_details_come_back():
    part = Part(START + 10.1, START + 10.9, START + 10.25, 79.53, 21.07)
    body = published(replace(PLAIN, parts=(part,), course_db=(80.0, None, 61.2), own_peak_db=(0.0, 74.3)))
    assert body["parts"] == [[10.1, 10.9, 10.25, 79.53, 21.07]]
    event = event_from(body)
    assert event.parts == (pytest.approx(part, abs=0.001),)
    assert (event.course_db, event.own_peak_db) == ((80.0, None, 61.2), (0.0, 74.3))


def test_an_event_without_details_stores_none():
    body = published(PLAIN)
    assert not {"parts", "course_db", "own_peak_db"} & set(body)
    event = event_from(body)
    assert (event.parts, event.course_db, event.own_peak_db) == ((), (), None)


@pytest.mark.parametrize("name", ["background_db", "rise_db", "fall_db"])
def test_a_level_without_bounds_comes_back_as_a_number(name):
    body = published(replace(PLAIN, **{name: math.inf}))
    assert body[name] is None
    assert getattr(event_from(body), name) == math.inf


def test_a_bang_in_the_very_first_second_is_judged():
    rate, random = 16000, np.random.default_rng(1)
    samples, bang = random.normal(0, 1e-4, 8 * rate), blow(random, rate)
    samples[rate * 7 // 10 :][: bang.size] += 0.2 * bang / np.abs(bang).max()
    site = site_of("standards: [{use: locomotive-moving}, {use: rail-cars}]")
    pipeline = Pipeline(site, site.context(), Messages.unique(site.settings.station))
    bodies = [message.body for record in records_of(samples, rate) for message in pipeline.add(record)]
    assert [body["background_db"] for body in bodies if body["type"] == "event"] == [None]
    assert "exceeded" not in {body.get("status") for body in bodies}
