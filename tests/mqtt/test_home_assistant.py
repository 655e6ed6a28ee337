"""Home Assistant renders these templates with Jinja, and so do the tests."""

import json
import re

import pytest
from jinja2 import Environment

from daemon.mqtt.home_assistant import config_topic, discovery
from tests.records import Bench, site_of


def components(text="", standards=()):
    return discovery(site_of(text).settings, [(name, "LAeq") for name in standards], "noisepost/test")[
        "components"
    ]


def render(entity, body, **more):
    jinja = Environment()
    jinja.filters["to_json"] = json.dumps
    return jinja.from_string(entity["value_template"]).render(value_json=body, **more)


def test_sensors_read_real_messages_in_units_that_home_assistant_takes():
    bench = Bench("", "23:59").play(20, 50).play(1, 80).play(39, 50)
    entities = components()
    sensors = [entity for entity in entities.values() if entity["platform"] == "sensor"]
    assert {sensor["unit_of_measurement"] for sensor in sensors} == {"dB", "dBA"}
    assert render(entities["LAFmax"], bench.messages("interval")[0]) == "80.0"
    assert render(entities["Ldn"], bench.messages("day")[0]) == "None"  # which it shows as unknown
    assert (
        json.loads(render(entities["sound"], bench.messages("event")[0]))["event_type"]
        in entities["sound"]["event_types"]
    )


def test_nothing_updates_each_second_by_default():
    enabled = [
        entity
        for entity in components("intervals: [1 s, 5 min]").values()
        if entity.get("enabled_by_default", True)
    ]
    topics = {entity["state_topic"].removeprefix("noisepost/test/") for entity in enabled}
    assert topics == {"interval/300", "day", "event", "health"}


def test_ids_hold_no_dots_and_stay_apart():
    entities = components(standards=["a.b", "a_b", "a b", "Straße"])
    ids = [entity["unique_id"] for entity in entities.values()]
    assert all(re.fullmatch(r"[A-Za-z0-9_-]+", name) for name in [*ids, *entities])
    assert len(set(ids)) == len(components()) + 4 * 3
    assert re.fullmatch(r"homeassistant/device/[\w-]+/config", config_topic("homeassistant", "fence.1"))


def test_a_problem_sensor_follows_its_own_standard():
    entities = components(standards=["yard", "yard-2"])
    health = {"alerts": [{"standard": "yard-2"}]}
    states = [
        render(entities[key], health) for key in ("exceeded_yard", "exceeded_yard-2", "station_problem")
    ]
    assert states == ["OFF", "ON", "OFF"]


def test_a_suspected_alert_is_not_shown_as_a_proven_one():
    entities = components(standards=["yard"])
    for certainty, states in {"suspected": ["OFF", "ON"], "confirmed": ["ON", "OFF"]}.items():
        health = {"alerts": [{"standard": "yard", "certainty": certainty}]}
        assert [render(entities[key], health) for key in ("exceeded_yard", "suspected_yard")] == states


def verdict_sensor():
    return next(entity for entity in components(standards=["own"]).values() if "options" in entity)


@pytest.mark.parametrize(
    ("start", "seconds", "level_db", "state"),
    [("23:00", 20, 40, "within"), ("23:00", 20, 60, "exceeded"), ("23:00", 2, 40, "inconclusive"),
     ("12:00", 20, 60, "not in force")],
)  # fmt: skip
def test_a_rules_sensor_shows_its_verdict(start, seconds, level_db, state):
    limit = "limits: [{name: own, metric: LAeq, window: 10 s, max: 50, hours: 22:00-07:00}]"
    verdict = Bench(limit, start).play(seconds, level_db).messages("verdict")[-1]
    assert render(verdict_sensor(), verdict) == state
    assert state in verdict_sensor()["options"]


def test_a_rules_sensor_tells_a_suspicion_from_other_doubt():
    verdict = {"status": "inconclusive", "reasons": ["unidentified"], "certainty": "suspected"}
    assert render(verdict_sensor(), verdict) == "suspected"
    assert render(verdict_sensor(), verdict | {"certainty": "measured"}) == "inconclusive"


def test_what_a_review_sends_again_changes_no_entity():
    """Home Assistant passes over an empty result, except in a sensor with options."""
    bench = Bench("limits: [{name: own, metric: LAeq, window: 10 s, max: 50}]", "23:59")
    bench.play(20, 50).play(1, 80).play(39, 50)
    entities, live = components(), {"state": "50.0"}
    for key, kind in {"Ldn": "day", "LAeq": "interval", "sound": "event"}.items():
        assert render(entities[key], bench.messages(kind)[0] | {"revises": "a"}, this=live) == ""
    expired = {"state": "unavailable"}
    assert render(entities["LAeq"], bench.messages("interval")[0] | {"revises": "a"}, this=expired) == "None"
    revised = bench.messages("verdict")[-1] | {"status": "within", "revised": True}
    assert render(verdict_sensor(), revised, this={"state": "exceeded"}) == "exceeded"


def test_a_level_expires_soon_after_the_next_was_due():
    entities = components("intervals: [5 min]")
    for key, every_s in {"LAeq": 300, "LCpeak": 300, "LAeq_live": 1, "Ldn": 25 * 3600}.items():
        assert every_s < entities[key]["expire_after"] <= every_s + 60
