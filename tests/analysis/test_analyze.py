import numpy as np
import pytest
import soundfile
from pytest import approx

from daemon.common.errors import InputError
from daemon.site.load import load_site
from daemon.station.station import Station
from tests.commands import noisepost
from tests.message_schemas import assert_valid
from tests.records import STATION
from tests.shared_files import shared

RATE = 48000


def tone(duration_s, peak=0.1, frequency_hz=1000):
    return peak * np.sin(2 * np.pi * frequency_hz * np.arange(round(duration_s * RATE)) / RATE)


def save(folder, samples, name="tone.wav", rate=RATE, **format):
    soundfile.write(folder / name, samples, rate, **format)
    return folder / name


def site(folder, text):
    (folder / "site.yaml").write_text(STATION + text)
    return folder / "site.yaml"


def summary(*arguments):
    return noisepost("analyze", *arguments, "--json").messages()[-1]


@pytest.mark.parametrize(
    ("name", "format", "within_db"),
    [
        ("a.wav", {"subtype": "PCM_16"}, 0.01),
        ("a.wav", {"subtype": "PCM_24"}, 0.01),
        ("a.wav", {"subtype": "PCM_32"}, 0.01),
        ("a.wav", {"subtype": "FLOAT"}, 0.01),
        ("a.wav", {"format": "RF64", "subtype": "PCM_24"}, 0.01),
        ("a.flac", {"subtype": "PCM_24"}, 0.01),
        ("a.ogg", {}, 0.3),
    ],
)
def test_the_same_sound_in_any_format_has_the_same_level(tmp_path, name, format, within_db):
    result = summary(save(tmp_path, tone(3), name, **format), "--full-scale", 120)
    assert (result["LAeq"], result["seconds"]) == (approx(120 - 23.01, abs=within_db), 3)
    assert result["warnings"] == []


def test_every_message_fits_its_schema_and_the_summary_is_last(tmp_path):
    sound = tone(8, 0.001)
    sound[3 * RATE : 4 * RATE] *= 300
    config = site(tmp_path, "intervals: [5 s]\nlimits: [{name: loud, metric: LAFmax, max: 90}]")
    options = "--config", config, "--full-scale", 120, "--start", "2026-06-10 23:59:58", "--json"
    messages = noisepost("analyze", save(tmp_path, sound, subtype="FLOAT"), *options).messages()
    for body in messages:
        assert_valid(body)
    assert {body["type"] for body in messages} == {
        "second",
        "interval",
        "day",
        "event",
        "verdict",
        "alert",
        "summary",
    }
    assert len({body["id"] for body in messages}) == len(messages)
    (worst,) = messages[-1]["verdicts"]
    assert (worst["status"], worst["value"]) == (
        "exceeded",
        approx(120 + 20 * np.log10(0.3 / 2**0.5), abs=0.05),
    )
    assert sorted(path.name for path in tmp_path.iterdir()) == ["site.yaml", "tone.wav"]


def test_several_files_play_as_one_recording(tmp_path):
    noise = np.random.default_rng(0).normal(0, 0.05, 4 * RATE).astype("float32")
    parts = [
        save(tmp_path, part, f"{n}.wav", subtype="FLOAT") for n, part in enumerate(np.split(noise, [70001]))
    ]
    whole, joined = (
        summary(*files, "--full-scale", 120) for files in ([save(tmp_path, noise, subtype="FLOAT")], parts)
    )
    assert whole | {"id": ""} == joined | {"id": ""}


def test_one_channel_is_read_and_dc_reaches_no_level(tmp_path):
    path = save(tmp_path, np.column_stack([np.zeros(3 * RATE), 0.3 + tone(3, 0.001)]), subtype="FLOAT")
    live, dead = (summary(path, "--full-scale", 120, "--channel", channel) for channel in (2, 1))
    assert (live["LZeq"], live["LZpeak"]) == approx((56.99, 60), abs=0.1)
    assert (dead["LAeq"], dead["coverage"]) == (None, 0)
    assert "no_signal" in dead["flags"]


def test_clipping_is_flagged(tmp_path):
    path = save(tmp_path, tone(2, 1.5).clip(-1, 1), subtype="PCM_16")
    assert "overload" in summary(path, "--full-scale", 120)["flags"]


@pytest.mark.parametrize(
    ("start", "status"), [([], "inconclusive"), (["--start", "2026-06-10T06:00Z"], "exceeded")]
)
def test_a_rule_that_depends_on_the_hour_needs_the_start(tmp_path, start, status):
    config = site(tmp_path, "limits: [{name: night, metric: LAFmax, hours: 22:00-07:00, max: 50}]")
    (verdict,) = summary(save(tmp_path, tone(2)), "--config", config, "--full-scale", 120, *start)["verdicts"]
    assert (verdict["status"], verdict["reasons"]) == (status, [] if start else ["unknown_time"])


@pytest.mark.parametrize("offset", ["-07:00", "+05:30"])
def test_without_a_site_file_times_keep_the_starts_offset(tmp_path, offset):
    start = f"2026-06-10T23:00:00{offset}"
    assert summary(save(tmp_path, tone(1)), "--full-scale", 120, "--start", start)["start"] == start


@pytest.mark.parametrize("name", ["cut.wav", "cut.flac", "cut.ogg"])
def test_a_truncated_file_gives_what_it_holds(tmp_path, name):
    path = save(tmp_path, np.random.default_rng(0).normal(0, 0.05, 8 * RATE), name)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    result = noisepost("analyze", path, "--full-scale", 120, "--json")
    assert result.messages()[-1]["seconds"] == approx(4, abs=0.6)
    assert f"{name}: truncated" in result.err


def test_bad_input_gets_one_clear_message(tmp_path):
    good, spoilt = save(tmp_path, tone(2)), tone(2)
    spoilt[RATE + RATE // 2] = np.nan
    (tmp_path / "text.wav").write_text("not sound")
    (tmp_path / "none").mkdir()
    calibrated = "--full-scale", 120
    for arguments, said in [
        ((good,), "tone.wav: has no calibration"),
        ((tmp_path / "gone.wav", *calibrated), "gone.wav: cannot be read"),
        ((tmp_path / "none", *calibrated), "none: holds no files"),
        ((tmp_path / "text.wav", *calibrated), "text.wav: not readable as"),
        ((save(tmp_path, spoilt, "nan.wav", subtype="FLOAT"), *calibrated), "nan.wav: the sample at 1.500 s"),
        ((save(tmp_path, [], "empty.wav"), *calibrated), "empty.wav: holds no samples"),
        ((save(tmp_path, tone(1), "slow.wav", 8000), *calibrated), "slow.wav: its sample rate"),
        ((good, save(tmp_path, tone(1), "cd.wav", 44100), *calibrated), "need one sample rate"),
        ((good, *calibrated, "--channel", 2), "has no channel 2"),
        ((good, "--full-scale", "nan"), "--full-scale"),
        ((good, *calibrated, "--start", "soon"), "--start: 'soon'"),
        ((good, *calibrated, "--store"), "needs --config"),
    ]:
        result = noisepost("analyze", *arguments)
        assert (result.status, len(result.err.splitlines())) == (2, 1), result.err
        assert said in result.err


def test_a_stored_analysis_keeps_its_folder_to_itself(tmp_path):
    config, path = site(tmp_path, "microphone: {full_scale_db: 120}"), save(tmp_path, tone(2))
    path.write_bytes(path.read_bytes()[:-1000])
    assert (
        noisepost("analyze", path, "--config", config, "--store", "--report", tmp_path / "r.html").status == 0
    )
    assert "truncated or damaged" in (tmp_path / "r.html").read_text()
    assert "already holds measurements" in noisepost("analyze", path, "--config", config, "--store").err
    with pytest.raises(InputError, match="a station needs a folder of its own"):
        Station(load_site(config), open_source=None)


def test_the_summary_is_readable(tmp_path):
    config = site(
        tmp_path, "microphone: {full_scale_db: 120}\nlimits: [{name: loud, metric: LAFmax, max: 90}]"
    )
    lines = noisepost("analyze", save(tmp_path, tone(2), "[bold]x.wav"), "--config", config).out.splitlines()
    assert "[bold]x.wav" in lines[0]
    assert ["loud", "LAFmax", "exceeded", "97.0", "90"] in [line.split()[:5] for line in lines]


@pytest.mark.parametrize(
    ("microphone", "peak"),
    [
        ("sensitivity_dbfs: -26", 10 ** (-26 / 20)),
        # 94 dB is 1.0024 Pa rms, which gives 50.12 mV rms, into a converter that clips at 2 V.
        ("sensitivity_mv_per_pa: 50, full_scale_volts: 2", 0.05012 * 2**0.5 / 2),
    ],
)
def test_a_datasheets_94_decibels_read_94(tmp_path, microphone, peak):
    path = save(tmp_path, tone(2, peak), subtype="FLOAT")
    assert summary(path, "--config", site(tmp_path, f"microphone: {{{microphone}}}"))["LAeq"] == approx(
        94, abs=0.01
    )


def test_a_calibration_file_corrects_all_but_the_calibrators_frequency(tmp_path):
    (tmp_path / "curve.txt").write_text("20 1\n2000 1\n4000 4\n20000 4\n")
    config = site(tmp_path, "microphone: {full_scale_db: 120, calibration_file: curve.txt}")
    for frequency_hz, expected_db in ((1000, 96.99), (8000, 93.99)):
        result = summary(save(tmp_path, tone(2, frequency_hz=frequency_hz)), "--config", config)
        assert (result["LZeq"], result["octave"][str(frequency_hz)]) == approx((expected_db,) * 2, abs=0.1)


def test_a_umik_1s_file_gives_an_estimate_that_says_so(tmp_path):
    file = shared("samples/microphones/umik1_7100600.txt")
    sens_factor_db = float(file.read_text().split("=")[1].split("dB")[0])
    result = summary(
        save(tmp_path, tone(2)), "--config", site(tmp_path, f"microphone: {{calibration_file: {file}}}")
    )
    assert result["LAeq"] == approx(124 - sens_factor_db - 23.01, abs=0.02)
    assert "calibration_estimated" in result["flags"]


def test_the_noise_floor_and_an_overdue_calibration_qualify_results(tmp_path):
    microphone = "microphone: {full_scale_db: 60, noise_floor_db: 30, laboratory_calibration: 2025-01-01}\n"
    config = site(tmp_path, microphone + "limits: [{name: own, metric: LAFmax, max: 50}]")
    result = summary(save(tmp_path, tone(2)), "--config", config, "--start", "2026-06-10")
    assert result["flags"] == ["calibration_overdue", "near_noise_floor"]
    assert set(result["flags"]) < set(result["verdicts"][0]["caveats"])
