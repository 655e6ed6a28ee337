"""Rules judge an event as it was published, so its details must come back from the message."""

import json
from dataclasses import replace
from zoneinfo import ZoneInfo

import pytest

from daemon.events.event import EVENT_LEVELS, Event, Part
from daemon.pipeline.messages import Messages, event_from
from tests.message_schemas import assert_valid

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
