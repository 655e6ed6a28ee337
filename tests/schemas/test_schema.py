import json

import numpy as np
import pytest
import soundfile
import yaml
from jsonschema import Draft7Validator

from daemon.common.resources import CONFIG
from daemon.schemas import NAMES, schema_text, shipped_path
from daemon.site.load import read_site
from tests.commands import noisepost
from tests.message_schemas import assert_valid, shipped_schema

SITE_FILES = sorted([*CONFIG.glob("sites/*.yaml"), *CONFIG.parent.glob("hardware/*/site.yaml")])
STATION = "station: {id: yard}\n"


def editor_complaints(text):
    data = json.loads(json.dumps(yaml.safe_load(text), default=str))  # an editor leaves dates as text
    return [error.message for error in Draft7Validator(shipped_schema("site")).iter_errors(data)]


def check_complaints(text, tmp_path):
    (tmp_path / "site.yaml").write_text(text)
    return read_site(tmp_path / "site.yaml")[1].mistakes


@pytest.mark.parametrize("name", NAMES)
def test_shipped_schema_is_current(name):
    Draft7Validator.check_schema(shipped_schema(name))
    is_current = shipped_path(name).read_text() == schema_text(name)
    assert is_current, "run: python -m daemon.schemas"


def test_command_prints_a_schema_and_suggests_a_name():
    assert json.loads(noisepost("schema", "Event").out)["properties"]["type"] == {"const": "event"}
    result = noisepost("schema", "verdicts")
    assert (result.status, result.out) == (2, "")
    assert "did you mean verdict?" in result.err


@pytest.mark.parametrize("path", SITE_FILES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_shipped_site_file_suits_check_and_editors(path):
    result = noisepost("check", path)
    assert result.status == 0, result.err
    assert "does not suit" not in result.err
    assert editor_complaints(path.read_text()) == []
    assert (path.parent / path.read_text().splitlines()[0].partition("$schema=")[2]).is_file()


@pytest.mark.parametrize(
    "text",
    [
        "microphone: {serial: 7100600, meter_type: 1, laboratory_calibration: 2026-03-31}",
        "microphone: {full_scale_db: 124 dB}",
        "mqtt: {tls: 'yes', home_assistant: {prefix: ha}, port: }",
        "events:\nstandards:\nlimits:\nintervals:",
        "intervals: 15 min",
        "standards: rail-coupling",
        "standards: [hud-ldn, {use: minnesota, area: 1}]",
        "standards: [{use: oregon-new-source, limits: {L10: {night: 52}}}]",
        "limits: {name: loud, metric: LAFmax, max: 85, days: [sat, sun]}",
    ],
)
def test_editors_accept_what_check_accepts(text, tmp_path):
    assert check_complaints(STATION + text, tmp_path) == []
    assert editor_complaints(STATION + text) == []


@pytest.mark.parametrize(
    "text",
    [
        "microphon: {full_scale_db: 124}",
        "microphone: {meter_type: 3}",
        "input: {channel: 0}",
        "position: {height: 1.2}",
        "mqtt: {password: secret}",
        "mqtt: {port: 188300}",
        "mqtt: {tls: {cafile: ca.pem}}",
        "events: {clips: maybe}",
        "intervals: [60]",
        "weather: {topic: weather/loop}",
        "standards: [{use: rail-couplings}]",
        "standards: [{use: truck-stationary}]",
        "standards: [{name: no-use}]",
        "standards: [minnesota]",
        "standards: [{use: minnesota, area: 4}]",
        "standards: [{use: hud-ldn, area: 1}]",
        "standards: [{use: truck-highway, distance: 60, surface: hard, speed_limit: 55 mph}]",
        "limits: [{name: night, metric: LAeq, window: 15, max: 50}]",
        "limits: [{name: night, metric: LAFmax}]",
    ],
)
def test_editors_mark_typical_mistakes(text, tmp_path):
    assert check_complaints(STATION + text, tmp_path)
    assert editor_complaints(STATION + text)


def test_editors_accept_an_ordinance_file_with_its_own_options():
    assert editor_complaints(STATION + "standards: [{use: town.yaml, zone: R1}]") == []


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    """From a bang just before midnight, at a rate too low for the upper bands."""
    folder = tmp_path_factory.mktemp("bang")
    samples = np.random.default_rng(1).normal(0, 1e-4, 20 * 16000)
    samples[12 * 16000 : 12 * 16000 + 4000] *= 300
    soundfile.write(folder / "bang.wav", samples, 16000, "FLOAT")
    (folder / "site.yaml").write_text(
        STATION + "standards: [rail-coupling, hud-ldn]\nlimits: {name: loud, metric: LAFmax, max: 70}"
    )
    options = (
        "--config",
        folder / "site.yaml",
        "--full-scale",
        120,
        "--start",
        "2026-03-31 23:59:45",
        "--json",
    )
    return noisepost("analyze", folder / "bang.wav", *options).messages()


def test_real_messages_fit_their_schemas(messages):
    assert {body["type"] for body in messages} == set(NAMES) - {"site", "health", "seal"}
    for body in messages:
        assert_valid(body)


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("second", {"LAeq": "50.1"}),
        ("second", {"LAF": [50.0] * 9}),
        ("second", {"octave": {"1000": 50.0}}),
        ("interval", {"coverage": 1.2}),
        ("interval", {"start": "2026-03-31T23:59:00"}),
        ("day", {"date": "31/03/2026"}),
        ("event", {"source_basis": "guessed"}),
        ("verdict", {"status": "ok"}),
        ("alert", {"schema": 2}),
        ("summary", {"verdicts": [{}]}),
    ],
)
def test_a_wrong_message_is_refused(messages, kind, change):
    body = next(body for body in messages if body["type"] == kind)
    assert not Draft7Validator(shipped_schema(kind)).is_valid(body | change)


def test_a_real_message_has_every_required_key_and_only_described_ones(messages):
    """Keys that were added later are optional, since stored messages from before then lack them."""
    for body in messages:
        schema = shipped_schema(body["type"])
        assert set(schema["required"]) <= set(body) <= set(schema["properties"])


def test_an_added_field_passes_for_users_but_not_for_our_tests(messages):
    summary = messages[-1]
    for body in (summary | {"new": 1}, summary | {"verdicts": [summary["verdicts"][0] | {"new": 1}]}):
        assert Draft7Validator(shipped_schema("summary")).is_valid(body)
        with pytest.raises(AssertionError, match="'new' was unexpected"):
            assert_valid(body)
