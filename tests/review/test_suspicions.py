"""From a suspected alert to a confirmed or a cleared one."""

import threading

import numpy as np
import pytest
import soundfile

from daemon.demo.yard import Sound, play
from daemon.storage.lock import one_rework_at_a_time
from daemon.storage.store import open_store
from tests.commands import noisepost
from tests.records import STATION
from tests.system.rig import wait_for

SPAN = "--from", "2026-06-10 12:00", "--to", "2026-06-10 12:30"


@pytest.fixture
def site(tmp_path):
    """Half an hour of steady sound at 70 dB, and then quiet."""
    rows = (
        f"2026-06-10 12:{second // 60:02}:{second % 60:02},{70 if second < 1800 else 50}"
        for second in range(3000)
    )
    (tmp_path / "log.csv").write_text("Time,LAF\n" + "\n".join(rows))
    path = tmp_path / "site.yaml"
    path.write_text(f"{STATION}standards: [rail-steady-source]\nstorage: {{directory: data}}\n")
    assert "suspected" in noisepost("analyze", tmp_path / "log.csv", "--config", path, "--store").out
    return path


def stored(site, what):
    return noisepost("export", site, what, "--format", "jsonl").messages()


def test_a_label_on_the_span_confirms_the_alert(site):
    first, _ = stored(site, "alerts")
    assert (first["certainty"], first["text"][:8]) == ("suspected", "Possible")
    assert noisepost("label", site, "Switcher", *SPAN).status == 0
    raised, cleared = stored(site, "alerts")
    assert (raised["state"], raised["certainty"], raised["revises"]) == ("raised", "confirmed", first["id"])
    assert cleared["state"] == "cleared"
    assert [(each["status"], each["value"]) for each in stored(site, "verdicts")] == [("exceeded", 70)]


def test_another_label_clears_it(site):
    assert noisepost("label", site, "rain", *SPAN).status == 0
    assert {alert["state"] for alert in stored(site, "alerts")} == {"cleared"}
    assert "suspected" not in {each["certainty"] for each in stored(site, "verdicts")}


def test_a_label_can_be_withdrawn_and_is_no_exclusion(site, tmp_path):
    assert "Label 1:" in noisepost("label", site, "switcher", *SPAN).out
    assert "Nothing is excluded" in noisepost("exclude", site).out
    assert noisepost("exclude", site, "--undo", 1).status == 2
    assert noisepost("report", site, "--output", tmp_path / "report.html").status == 0
    assert noisepost("label", site, "--undo", 1).status == 0
    assert [each["certainty"] for each in stored(site, "verdicts")] == ["suspected"]


def test_the_report_says_that_it_is_only_suspected(site, tmp_path):
    assert noisepost("report", site, "--output", tmp_path / "report.html").status == 0
    assert 'class="badge suspected"' in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["switcher"], "--from and --to"),
        (["switcher", *SPAN, "--above", 60], "no other filter"),
        (["coupling", *SPAN], "no event fits"),
        (["swtcher", *SPAN], "did you mean switcher"),
        (["abcdef", "coupling", *SPAN], "not both"),
    ],
)
def test_mistakes(site, arguments, complaint):
    result = noisepost("label", site, *arguments)
    assert (result.status, complaint in result.err) == (2, True)


def test_a_replay_finds_what_was_found_live(tmp_path):
    """Live, a rule waits for each sound's label. A replay reads the labels ahead."""
    sounds = [Sound("horn", 10, 95, 3), Sound("coupling", 25, 85, 0.7), Sound("horn", 40, 99, 3)]
    soundfile.write(tmp_path / "yard.wav", np.concatenate(list(play(sounds, 60))), 48000, "PCM_24")
    site = tmp_path / "site.yaml"
    site.write_text(f"{STATION}limits: [{{name: own, metric: LAFmax, max: 90, exempt: horn}}]\n")
    noisepost(
        "analyze", tmp_path / "yard.wav", "--config", site, "--full-scale", 130, "--start", SPAN[1], "--store"
    )
    (live,) = stored(site, "verdicts")
    assert (live["certainty"], live["value"]) == ("suspected", pytest.approx(99, abs=0.3))
    first, bang, last = (event["id"] for event in stored(site, "events"))
    noisepost("label", site, bang, "coupling")
    (again,) = stored(site, "verdicts")
    assert (again["revised"], again["value"], again["working"]["to_review"]) == (True, live["value"], [last])
    noisepost("label", site, first, last, "horn")
    assert [(each["status"], round(each["value"])) for each in stored(site, "verdicts")] == [("within", 85)]


def test_two_processes_never_work_out_verdicts_at_once(site, tmp_path):
    labelling = threading.Thread(target=noisepost, args=("label", site, "switcher", *SPAN))
    with one_rework_at_a_time(tmp_path / "data"), open_store(tmp_path / "data") as store:
        labelling.start()
        wait_for(store.reviews, "the label")
        labelling.join(1)
        assert labelling.is_alive()
    labelling.join()
    assert [each["status"] for each in stored(site, "verdicts")] == ["exceeded"]
