"""`analyze --store`, night after night."""

import json

import numpy as np
import pytest
import soundfile
from pytest import approx

from daemon.storage.store import open_store
from tests.commands import noisepost
from tests.recordings.files import RATE, refusal, site, tone, wav

RULE = "limits: [{name: own, metric: LAeq, window: 10 s, max: %s}]\n"


def store(*arguments):
    result = noisepost("analyze", *arguments, "--store")
    assert result.status == 0, result.err
    return result.err


def stored(folder, kind):
    with open_store(folder / "noisepost-data") as kept:
        return list(kept.messages(kind, 0, 2e9))


@pytest.mark.parametrize("order", [(0, 1, 2), (2, 1, 0), (0, 2, 1)])
def test_parts_added_in_any_order_give_the_results_of_the_whole(tmp_path, order):
    config = site(tmp_path, RULE % 65)
    for index in order:
        store(wav(tmp_path / f"20260522_0200{4 * index:02}.wav", tone((4, 60 + 5 * index))), *config)
    whole_db = 10 * np.log10(np.mean(10 ** np.array([6, 6.5, 7])))
    periods = stored(tmp_path, "interval") + stored(tmp_path, "day")
    assert [each["LAeq"] for each in periods] == approx([whole_db] * 3, abs=0.05)
    (verdict,) = stored(tmp_path, "verdict")
    last_10_s_db = 10 * np.log10(np.average(10 ** np.array([6, 6.5, 7]), weights=[2, 4, 4]))
    assert (verdict["status"], verdict["value"]) == ("exceeded", approx(last_10_s_db, abs=0.05))


def test_each_night_keeps_its_own_settings_and_all_reach_the_report(tmp_path):
    nights = {day: wav(tmp_path / f"202605{day}_020000.wav", tone((10, 60))) for day in (21, 22, 23, 24)}
    store(nights[22], nights[24], *site(tmp_path, RULE % 50))
    config = site(tmp_path, RULE % 70)
    store(nights[21], nights[23], *config)
    assert [each["status"] for each in stored(tmp_path, "verdict")] == ["within", "exceeded"] * 2
    with open_store(tmp_path / "noisepost-data") as kept:
        assert ["max: 70" in str(each.texts) for each in kept.settings(0, 2e9)] == [True, False] * 2
    assert noisepost("report", config[1], "-o", tmp_path / "r.html").status == 0
    assert all(path.name in (tmp_path / "r.html").read_text() for path in nights.values())


def test_what_overlaps_or_fails_adds_nothing(tmp_path):
    config = site(tmp_path)
    store(wav(tmp_path / "20260522_020000.wav", tone((4, 60))), *config)
    early = wav(tmp_path / "20260522_015958.wav", tone((4, 60)))
    assert "already holds measurements at 2026-05-22 02:00:00" in refusal(early, *config, "--store")
    spoilt = tmp_path / "20260523_020000.wav"
    soundfile.write(spoilt, [*tone((3, 60)), np.nan], RATE, "FLOAT")
    assert "not finite" in refusal(spoilt, *config, "--store")
    with open_store(tmp_path / "noisepost-data") as kept:
        assert np.diff(kept.span()) == 4


def test_what_cannot_be_mixed_is_refused(tmp_path):
    config = site(tmp_path)
    store(wav(tmp_path / "20260522_020000.wav", tone((1, 60))), *config)
    (tmp_path / "log.csv").write_text("time,LAeq\n2026-06-01 00:00:00,50\n2026-06-01 00:00:01,51\n")
    later = wav(tmp_path / "20260523_020000.wav", tone((1, 60)))
    for arguments, said in [
        ((tmp_path / "log.csv", *config), "from recordings, not logs"),
        ((wav(tmp_path / "a.wav", tone((1, 60))), *config), "none without --start"),
        ((later, *site(tmp_path, zone="UTC", name="other.yaml")), "in America/New_York, not t in UTC"),
    ]:
        assert said in refusal(*arguments, "--store")


def test_clips_are_kept_if_the_site_file_asks_and_otherwise_it_is_said(tmp_path):
    noise = np.random.default_rng(0).normal(0, 3e-4, 8 * RATE)
    path = wav(tmp_path / "a.wav", noise + tone((4, 0), (1, 90), (3, 0)))
    assert "No clips were kept" in store(path, *site(tmp_path), "--start", "2026-05-22 02:00")
    config = site(tmp_path, "events: {clips: yes, clip_before: 1 s, clip_after: 1 s}")
    assert "No clips" not in store(path, *config, "--start", "2026-05-23 02:00")
    _, event = map(json.loads, noisepost("events", config[1], "--json").out.splitlines())
    (clip,) = (tmp_path / "noisepost-data" / "clips").iterdir()
    assert clip.stem == event["id"]
    assert 120 + 10 * np.log10(np.square(soundfile.read(clip)[0]).sum() / RATE) == approx(90, abs=0.1)
