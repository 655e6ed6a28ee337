"""Recordings of more than an hour through `analyze`, against hand arithmetic."""

import math

import soundfile
from pytest import approx

from daemon.demo.yard import Sound, play
from tests.commands import noisepost
from tests.records import STATION

RATE = 16000


def analyze(folder, sounds, duration_s, standards, start, background_db):
    with soundfile.SoundFile(folder / "yard.wav", "w", RATE, 1, "PCM_24") as file:
        for block in play(sounds, duration_s, sample_rate=RATE, background_db=background_db, seed=7):
            file.write(block)
    site = f"{STATION}microphone: {{full_scale_db: 130, meter_type: 1}}\nstandards: [{standards}]"
    (folder / "site.yaml").write_text(site)
    options = "--config", folder / "site.yaml", "--start", start, "--json"
    messages = noisepost("analyze", folder / "yard.wav", *options).messages()
    (folder / "yard.wav").unlink()
    return messages, {(each["standard"], each["metric"]): each for each in messages[-1]["verdicts"]}


def test_a_yard_gives_the_verdicts_of_40_cfr_201(tmp_path):
    """All the sounds fall within 60 minutes, which is therefore the worst period.

    Couplings: 18 of 93 dB and 18 of 97 dB average 95.4 dB; n/T = 0.600 gives C = -2; so 93, over 92.
    Retarders: 30 of 85 dB; n/T = 0.500 gives C = -3; so 82, within 83. Horns are exempt.
    The site trusts the automatic labels, so this also holds them to the test.
    """
    sounds = [
        Sound("idle", -1, 67, 4000),
        *(Sound("coupling", 120 + 96 * n, 93 + 4 * (n % 2), 0.6) for n in range(36)),
        *(Sound("retarder", 140 + 96 * n, 85, 2) for n in range(30)),
        *(Sound("horn", 170 + 96 * n, 105, 2) for n in range(0, 36, 4)),
    ]
    standards = ", ".join(
        f"{{use: rail-{use}, identify: automatic}}" for use in ("coupling", "retarder", "steady-source")
    )
    messages, worst = analyze(tmp_path, sounds, 3720, standards, "2026-06-10 14:00", 45)
    assert messages[-1]["events"] == {"coupling": 36, "retarder": 30, "horn": 9}
    coupling, retarder, steady = worst.values()
    average_db = 10 * math.log10((10**9.3 + 10**9.7) / 2)
    assert (coupling["status"], coupling["value"]) == ("exceeded", approx(average_db - 2, abs=0.5))
    assert (retarder["status"], retarder["value"]) == ("within", approx(85 - 3, abs=0.5))
    assert "automatic_source" in coupling["caveats"]
    assert steady["value"] == approx(67, abs=1.5)
    alerts = [body["text"] for body in messages if body.get("state") == "raised"]
    assert any("8 mph" in text for text in alerts)


def test_forty_seconds_across_a_clock_hour_are_caught_by_l1(tmp_path):
    sounds = [Sound("idle", 280, 66, 40)]  # from 01:59:40 to 02:00:20
    messages, worst = analyze(tmp_path, sounds, 400, "oregon-new-source", "2026-06-10 01:55", 40)
    assert [verdict["status"] for verdict in worst.values()] == ["inconclusive", "inconclusive", "exceeded"]
    assert worst["oregon-new-source", "L1"]["working"]["seconds_allowed"] == 36
    (alert,) = [body for body in messages if body["type"] == "alert"]
    assert "2026-06-10T02:00:16" <= alert["end"] < "2026-06-10T02:00:21"
