"""Other people's recordings, with the values that their sources give."""

import pytest
from pytest import approx

from tests.commands import noisepost
from tests.recordings.files import FULL_SCALE, summary
from tests.shared_files import shared


def test_a_song_meters_night():
    folder = shared("faults/files/02-recordings-with-gaps")
    (verdict,) = summary(*folder.glob("*.wav"), "--config", folder / "site.yaml")["verdicts"]
    assert (verdict["status"], verdict["value"]) == ("within", approx(42.1, abs=0.05))


def test_numbered_files():
    paths = sorted(shared("faults/files/02-recordings-with-gaps/numbered").iterdir())
    (event,) = noisepost("analyze", *paths, *FULL_SCALE, "--json").messages("event")
    assert event["max_at"].startswith("1970-01-01T00:00:29.2")


@pytest.mark.parametrize("name", ["stale_header", "zero_header"])
def test_a_wrong_length(name):
    result = summary(shared(f"faults/files/03-wav-longer-than-header/{name}.wav"), *FULL_SCALE)
    assert (result["LAeq"], len(result["warnings"])) == (approx(87.8, abs=0.05), 1)


@pytest.mark.parametrize("suffix", ["m4a", "mp4", "aac", "aif"])
def test_a_phone(suffix):
    path = shared(f"faults/files/09-phone-audio/phone.{suffix}")
    assert summary(path, *FULL_SCALE)["LAeq"] == approx(80, abs=0.05)


def test_a_silent_lead_in():
    result = summary(shared("faults/files/13-lafmin-after-silence/lead_in.wav"), *FULL_SCALE)
    assert (result["LAFmin"], result["L99"]) == approx((59.5, 59.5), abs=0.7)


def test_an_xl2s_recording_needs_no_options():
    result = summary(shared("samples/meter/2026-02-06_SLM_000_Audio_FS128.1dB(PK)_00.wav"))
    assert (result["start"], result["LAeq"]) == ("2026-02-06T11:13:12+01:00", approx(94, abs=0.15))
