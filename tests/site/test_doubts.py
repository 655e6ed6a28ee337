"""What is read, but with a warning; and spellings that are simply read."""

from datetime import date

import pytest

from daemon.site.load import load_site
from daemon.yaml_files.units import parse_elevation
from tests.commands import noisepost

BASE = """station:
  id: t
  timezone: {zone}
  {station}
microphone:
  full_scale_db: 120
  {microphone}
{more}"""


def checked(folder, encoding="utf-8", **parts):
    path = folder / "site.yaml"
    text = BASE.format(**{"zone": "UTC", "station": "", "microphone": "", "more": ""} | parts)
    path.write_bytes(text.encode(encoding, "surrogateescape"))
    result = noisepost("check", path)
    assert result.status == 0, result.err
    return load_site(path).settings, result.err.splitlines()


@pytest.mark.parametrize(
    ("parts", "said"),
    [
        ({"station": "location: 12 Elm Street #4, back garden"}, "location: '12 Elm Street #4, back garden'"),
        ({"station": "location: Flat #B"}, "line 4: location: `#` begins a comment"),
        ({"microphone": "serial: #7100600"}, "serial: '#7100600'"),
        ({"zone": "EST"}, "line 3: station.timezone: EST has no summer time"),
        ({"zone": "Etc/GMT+1"}, "1 h behind UTC"),
        ({"microphone": "laboratory_calibration: 2162-03-31"}, "is in the future"),
        ({"microphone": "laboratory_calibration: 2006-03-31"}, "more than ten years ago"),
        ({"microphone": "noise_floor_db: -90"}, "is unusual"),
        ({"microphone": "calibrate_every: 6 m"}, "6 min is very short"),
        ({"more": "limits:\n- name: a\n  metric: LAFmax\n  max: 5"}, "line 11: limits.max: a limit of 5 dB"),
        ({"more": "limits: {name: a, metric: LAFmax, max: 155}"}, "never be exceeded"),
    ],
)
def test_a_likely_slip_gets_one_warning(tmp_path, parts, said):
    (warning,) = checked(tmp_path, **parts)[1]
    assert said in warning


@pytest.mark.parametrize(
    "station",
    [
        "location: Elm Street  # 4 m from the wall",
        "location: 'Flat #4'",
        "name: North # not south",
        "notes: C#4",
    ],
)
def test_a_real_comment_gets_none(tmp_path, station):
    assert checked(tmp_path, station=station, microphone="noise_floor_db: 20 #2nd try")[1] == []


@pytest.mark.parametrize(
    ("encoding", "called", "name"),
    [
        ("cp1251", "Windows-1251", "ул. Ленина, д. 5"),
        ("cp1251", "Windows-1251", "дом"),
        ("gbk", "GBK", "北侧围栏"),
        ("cp932", "Shift JIS", "北側フェンス"),
        ("cp949", "EUC-KR", "서울 강남구"),
        ("cp950", "Big5", "噪音監測站"),
        ("cp1250", "Windows-1250", "Wrocław"),
        ("cp1252", "Windows-1252", "São João, 12°"),
    ],
)
def test_a_legacy_encoding_is_read_and_named(tmp_path, encoding, called, name):
    settings, (warning,) = checked(tmp_path, encoding, station=f"name: {name}")
    assert settings.station.name == name
    assert f"read as {called}" in warning


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf_8_file(tmp_path):
    settings, (warning,) = checked(tmp_path, station="name: Café", microphone="model: 90\udcb0")
    assert (settings.station.name, settings.microphone.model) == ("Café", "90°")
    assert "line 7: has a byte that is not UTF-8" in warning


@pytest.mark.parametrize("typed", ["31.03.2026", "3/31/2026", "31 March 2026", "2026/03/31"])
def test_a_date_in_any_spelling(tmp_path, typed):
    settings, _ = checked(tmp_path, microphone=f"laboratory_calibration: {typed}")
    assert settings.microphone.laboratory_calibration == date(2026, 3, 31)


@pytest.mark.parametrize(
    ("typed", "metres"),
    [
        *(
            (each, 1.3716)
            for each in ("4 ft 6 in", "4ft6in", "4'6\"", "4\u2019 6\u201d", "4 feet, 6 inches", "4'-6\"")
        ),
        ("1 m 20 cm", 1.2),
        ("-4 FT 6 IN", -1.3716),
        ("1e1 m", 10),
    ],
)
def test_a_length_in_two_units(typed, metres):
    assert parse_elevation(typed).m == pytest.approx(metres)


@pytest.mark.parametrize("typed", ["4 ft 6", "6 in 4 ft", "4 ft 6 ft", "4 ft - 6 ft"])
def test_two_lengths_are_refused(typed):
    with pytest.raises(ValueError, match="4 ft 6 in"):
        parse_elevation(typed)
