"""Labels, exclusions, clips, complaints and downloads."""

import io
import json
import threading
import zipfile

import numpy as np
import pytest
import soundfile

from daemon.review import corrections
from daemon.review.rework import rework
from daemon.site.load import load_site
from daemon.storage.store import open_store
from daemon.web.reworker import Reworker
from tests.commands import noisepost
from tests.system.rig import wait_for
from tests.web.stations import REVIEWER, bark, span


@pytest.fixture
def client(night, serve):
    client = serve(night)
    client.log_in()
    return client


@pytest.fixture
def ids(night):
    return [event["id"] for event in noisepost("events", night.path, "--json").messages()]


def changes(site):
    with open_store(site.settings.storage.directory) as store:
        return [json.loads(text) for (text,) in store.connection.execute("SELECT detail FROM changes")]


def outcomes(client):
    wait_for(lambda: not client.data("findings")["reworking"], "the rework")
    return [episode["outcome"] for episode in client.data("findings")["episodes"]]


def test_the_queue_begins_with_what_would_settle_a_verdict(client, ids):
    horn, *couplings = ids
    queue = client.data("queue")["events"]
    assert {event["id"] for event in queue[:30]} <= set(couplings) and all(
        each["settles"] for each in queue[:30]
    )
    assert client.data("queue", event=horn[:12])["events"][0]["id"] == horn
    client.post("/data/label", event=couplings[0], label="dog")
    assert {event["id"] for event in client.data("queue")["events"]} == set(ids) - {couplings[0]}


def test_each_change_is_recorded_under_the_reviewers_name(night, client, ids):
    assert json.loads(client.post("/data/label", event=ids[0], label="Dog").body) == {"number": 1}
    client.post("/data/exclude", reason="a mower", **span("01:20", "01:25"))
    client.post("/data/label-span", label="switcher", **span("02:40", "02:50"))
    assert [client.post("/data/withdraw", number=2).status for _ in range(2)] == [200, 400]
    with open_store(night.settings.storage.directory) as store:
        found = [(each.author, each.source, bool(each.withdrawn)) for each in store.reviews()]
    assert found == [(REVIEWER, "animal", False), (REVIEWER, None, True), (REVIEWER, "switcher", False)]
    assert {"withdrawn": 2, "author": REVIEWER} in changes(night)


@pytest.mark.parametrize(
    ("path", "fields", "told"),
    [
        ("label", {"event": "ffffffff", "label": "horn"}, "no event has the id"),
        ("label-span", {"label": "copling"}, "coupling"),
        ("label-span", {"label": "coupling"} | span("01:00", "02:00"), "only single sounds"),
        ("exclude", span("01:00", "02:00"), "Reason: "),
        ("exclude", {"reason": "x", "from": "2026-06-10 01:00"}, "both needed"),
        ("exclude", {"reason": "x" * 2001} | span("01:00", "02:00"), "2000 characters"),
        ("withdraw", {"number": "9" * 30}, "is in force"),
    ],
)
def test_a_bad_change_gets_one_message_and_changes_nothing(night, client, path, fields, told):
    before, response = changes(night), client.post(f"/data/{path}", **fields)
    assert response.status == 400 and told in response.body.decode()
    assert changes(night) == before


def test_reviews_that_a_stop_cut_short_are_worked_out_at_the_next_start(night, serve):
    with open_store(night.settings.storage.directory, writable=True) as store:
        for event in list(store.events(0, 2e9))[1:]:
            corrections.label(store, event, "coupling", "", "ann", 0, None)
    assert outcomes(serve(night)) == ["exceeded"]


def test_a_label_that_is_withdrawn_during_a_rework_is_still_to_be_worked_out(night):
    with open_store(night.settings.storage.directory, writable=True) as store:
        number = corrections.label(store, list(store.events(0, 2e9))[5], "animal", "", "ann", 0, None)
        rework(store, False, lambda share: corrections.withdraw_label(store, number, 1, None))
        assert store.one("SELECT reworked FROM reviews") == 0


def test_a_run_of_reviews_is_worked_out_once_and_a_later_one_again():
    runs, began, may_end = [], threading.Event(), threading.Event()
    reworker = Reworker(lambda: (runs.append(1), began.set(), may_end.wait(30)))
    for _ in range(30):
        reworker.ask()
    threading.Thread(target=reworker.finish).start()
    assert began.wait(30)
    reworker.ask()
    may_end.set()
    reworker.finish()
    assert (len(runs), reworker.busy) == (2, False)


def test_a_quiet_bark_under_wind_is_played_near_full_scale(night, client, ids, tmp_path):
    samples, rate = bark()
    wind = 0.03 * np.sin(2 * np.pi * 8 * np.arange(samples.size) / rate) * np.hanning(samples.size)
    clip = night.settings.storage.directory / f"clips/{ids[0]}.flac"
    soundfile.write(clip, samples + wind, rate, "PCM_24")
    assert client.request(f"/clips/{ids[0][:12]}.flac").body == clip.read_bytes()
    wav = client.request(f"/clips/{ids[0][:12]}.wav").body
    heard, rate = soundfile.read(io.BytesIO(wav))
    assert len(heard) == 7 * rate
    assert 20 * np.log10(np.abs(heard[3 * rate : 3 * rate + 100]).max()) == pytest.approx(-1, abs=1)
    assert noisepost("clip", night.path, ids[0][:12], "-o", tmp_path / "a.wav").status == 0
    assert (tmp_path / "a.wav").read_bytes() == wav
    picture = client.data("picture", event=ids[0])
    column, row = np.unravel_index(np.argmax(picture["columns"]), np.shape(picture["columns"]))
    assert 7 * column / 200 == pytest.approx(3, abs=0.15)
    assert 50 * 2 ** ((row + 0.5) / 8) == pytest.approx(1000, rel=0.1)
    assert picture["play_from_s"] == pytest.approx(2)


def test_an_ambiguous_id_and_a_damaged_clip(night, client, ids):
    assert client.request(f"/clips/{ids[0][:4]}.flac").status == 404
    (night.settings.storage.directory / f"clips/{ids[0]}.flac").write_bytes(b"fLaC")
    assert b"this clip is damaged" in client.request(f"/clips/{ids[0]}.wav").body


def test_a_clip_is_deleted_by_the_page_or_the_command_and_its_event_stays(night, client, ids):
    assert client.post("/data/delete-clip", event=ids[0], reason="a conversation").status == 200
    assert noisepost("clip", night.path, ids[1][:12], "ffff", "--delete").status == 2
    assert noisepost("clip", night.path, "--delete").status == 2
    assert (
        noisepost("clip", night.path, "--from", "2026-06-10 01:37", "--to", "01:40", "--delete").status == 0
    )
    assert [client.request(f"/clips/{each}.flac").status for each in ids[:5]] == [404, 200, 404, 404, 200]
    assert len(noisepost("events", night.path, "--json").messages()) == len(ids)
    first, *_ = (each for each in changes(night) if "events" in each)
    assert (first["author"], first["reason"], first["events"]) == (REVIEWER, "a conversation", ids[:1])


def test_an_open_page_withholds_clips_of_excluded_time_and_all_after_clips_no(night, serve, ids):
    noisepost("password", night.path, "--name", REVIEWER, "--remove")
    noisepost("exclude", night.path, "--from", "2026-06-10 01:09", "--to", "01:11", "--reason", "talk")
    assert [serve(night).request(f"/clips/{each}.flac").status for each in ids[:2]] == [404, 200]
    night.path.write_text(night.path.read_text() + "\nevents: {clips: no}\n")
    assert serve(load_site(night.path)).request(f"/clips/{ids[1]}.flac").status == 404


def test_a_complaint_is_kept_beside_what_was_heard(client):
    noted = client.post("/complaints", time="10 June 2026 2am", remark="<b>It woke me</b>")
    assert noted.headers["Location"].startswith("history?from=2026-06-10+01:30&to=2026-06-10+02:30&mark=")
    for time in ("", "2099-01-01 02:00", "last night"):
        refused = client.post("/complaints", time=time, remark="still here")
        assert refused.status == 400 and b'value="still here"' in refused.body
    page = client.request("/complaints").body.decode()
    assert page.count("&lt;b&gt;It woke me") == page.count(f"noted by {REVIEWER}") == 1
    assert "sounds like couplings" in page
    client.post("/withdraw-complaint", number=1)
    assert b"woke" not in client.request("/complaints").body


def test_downloads_are_of_the_span_as_reviewed(night, client, ids, tmp_path):
    for each in ids[1:]:
        client.post("/data/label", event=each, label="coupling")
    query = "?from=2026-06-10+01:30&to=2026-06-10+03:00"
    report = client.request(f"/report{query}")
    assert "2026-06-10-0130-to-2026-06-10-0300.html" in report.headers["Content-Disposition"]
    assert b"badge exceeded" in report.body and b"badge suspected" not in report.body
    (tmp_path / "a.zip").write_bytes(client.post(f"/evidence{query}").body)
    assert sum(name.endswith(".flac") for name in zipfile.ZipFile(tmp_path / "a.zip").namelist()) == 32
    assert not list(night.settings.storage.directory.glob(".download*"))
    assert b"has nothing for that time" in client.request("/report?from=2026-06-11&to=2026-06-12").body
