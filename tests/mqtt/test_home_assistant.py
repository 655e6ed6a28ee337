"""Home Assistant renders these templates with Jinja, and so do the tests."""

import json
import re

from jinja2 import Environment

from daemon.mqtt.home_assistant import config_topic, discovery
from tests.records import Bench, site_of


def components(text="", standards=()):
    return discovery(site_of(text).settings, standards, "noisepost/test")["components"]


def render(entity, body):
    jinja = Environment()
    jinja.filters["to_json"] = json.dumps
    return jinja.from_string(entity["value_template"]).render(value_json=body)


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
    assert len(set(ids)) == len(components()) + 4
    assert re.fullmatch(r"homeassistant/device/[\w-]+/config", config_topic("homeassistant", "fence.1"))


def test_a_problem_sensor_follows_its_own_standard():
    entities = components(standards=["yard", "yard-2"])
    health = {"alerts": [{"standard": "yard-2"}]}
    states = [
        render(entities[key], health) for key in ("exceeded_yard", "exceeded_yard-2", "station_problem")
    ]
    assert states == ["OFF", "ON", "OFF"]
