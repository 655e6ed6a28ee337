"""`analyze` on a file whose channels are an array."""

import pytest
import soundfile

from tests.array_scenes import FULL_SCALE_DB, SQUARE, Scene, section
from tests.commands import noisepost
from tests.message_schemas import assert_valid
from tests.records import STATION
from tests.shared_files import shared


def analyze(tmp_path, path, direction, *options):
    site = tmp_path / "site.yaml"
    site.write_text(STATION + direction)
    return noisepost("analyze", path, "--config", site, "--full-scale", FULL_SCALE_DB, *options)


def test_seconds_events_intervals_and_the_summary_have_directions(tmp_path):
    scene = Scene([(0, 0, 0.3), *SQUARE], rate=44100, seconds=6.5)
    sound = (
        scene.source(scene.noise(), 60, 275) + scene.source(scene.impact(4.5), 66, 100) + scene.diffuse(45)
    )
    soundfile.write(path := tmp_path / "array.flac", scene.samples(sound), scene.rate, "PCM_24")
    result = analyze(tmp_path, path, section(first_channel=2), "--json")
    for body in result.messages():
        assert_valid(body)
    bearings_deg = [each["bearing_deg"] for each in result.messages("second")]
    assert bearings_deg == pytest.approx([275, 275, 275, 275, 100, 275, 275], abs=2)
    (event,) = result.messages("event")
    assert (event["bearing_deg"], event["sector"]) == (pytest.approx(100, abs=2), None)
    for kind in ("interval", "summary"):
        assert result.messages(kind)[0]["sectors"]["yard"] == pytest.approx(60, abs=1)
    assert "LAeq by sector" in analyze(tmp_path, path, section(first_channel=2)).out


@pytest.mark.parametrize("name", ["talker_west_50cm", "talker_west_150cm"])
def test_a_real_talker_is_in_the_west_in_every_second_and_event(tmp_path, name):
    sectors = "west: {from: 240, to: 300}, rest: {from: 300, to: 240}"
    result = analyze(tmp_path, shared(f"samples/arrays/{name}.wav"), section(sectors=sectors), "--json")
    placed = [each["bearing_deg"] for each in result.messages("second")[:5] + result.messages("event")]
    assert placed == pytest.approx([270] * len(placed), abs=5)
    (summary,) = result.messages("summary")
    assert summary["sectors"]["west"] > summary["LAeq"] - 2.5
    assert summary["sectors"]["rest"] is None


@pytest.mark.parametrize(
    ("yard_db", "neighbour_db", "diffuse_db", "status"),
    [(55, 61, 40, "exceeded"), (40, 60, 35, "within"), (40, 40, 55, "inconclusive")],
)
def test_a_limit_on_the_yard_rests_on_what_came_from_there(
    tmp_path, yard_db, neighbour_db, diffuse_db, status
):
    scene = Scene(seconds=12)
    sound = scene.source(scene.noise(250), yard_db, 270) + scene.source(scene.noise(250), neighbour_db, 0)
    soundfile.write(
        path := tmp_path / "array.wav", scene.samples(sound + scene.diffuse(diffuse_db)), 16000, "FLOAT"
    )
    limit = "limits: [{name: yard, metric: LAeq, window: 10 s, max: 50, sector: yard}]\n"
    (summary,) = analyze(tmp_path, path, section() + limit, "--json").messages("summary")
    assert summary["verdicts"][0]["status"] == status
