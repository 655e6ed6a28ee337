import pytest

from daemon.common.errors import InputError
from daemon.site.load import load_site
from daemon.yaml_files.schedule import parse_days, parse_hours
from tests.commands import noisepost

CLEAN = """\
# Café fence
station:
  id: north-fence
  timezone: America/Los_Angeles
microphone:
  full_scale_db: 124.0
intervals: [1 min, 1 h]
standards:
  - use: rail-coupling
limits:
  - name: night-leq
    metric: LAeq
    window: 15 min
    hours: 22:00-07:00
    max: 50
"""

TOWN = """\
use: springfield
title: Springfield noise ordinance
citation: SMC 8.20
periods:
  night: {hours: 11pm-6am}
  day: {}
limits:
  - {metric: LAeq, window: 10 min, max: {night: 45, day: 60}}
"""


def meaning(path):
    site = load_site(path)
    settings = site.settings
    rules = [use.label for use in site.standards], [limit.resolved() for limit in site.limits]
    return settings.station, settings.microphone, settings.intervals, rules


def write(folder, text, name="site.yaml"):
    path = folder / name
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\n\n"),
        CLEAN.replace(": ", ":\u00a0"),
        "---\n" + CLEAN + "...\n",
        CLEAN.replace("station:", "Station:")
        .replace("full_scale_db", "Full-Scale-dB")
        .replace("LAeq", "LAEQ"),
        CLEAN.replace("rail-coupling", "Rail_Coupling").replace("America/Los_Angeles", "america/los angeles"),
        CLEAN.replace("22:00-07:00", "10pm-7am").replace("max: 50", "max: 50 dBA").replace("15 min", "15min"),
        CLEAN.replace("22:00-07:00", "10 PM to 7 a.m.")
        .replace("124.0", "124,0 dB")
        .replace("1 h", "60 minutes"),
        CLEAN.replace("- use: rail-coupling", "- rail-coupling").replace(
            "north-fence", "\u201cnorth-fence\u201d"
        ),
    ],
)
def test_a_file_as_people_save_it_means_the_same(tmp_path, saved):
    assert meaning(write(tmp_path, saved, "saved.yaml")) == meaning(write(tmp_path, CLEAN))


@pytest.mark.parametrize("name", ["0123", "no", "1e3", "12.50"])
def test_yaml_does_not_retype_a_name(tmp_path, name):
    assert load_site(write(tmp_path, CLEAN.replace("north-fence", name))).settings.station.id == name


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("  timezone", "\ttimezone", 4, "tab"),
        ("timezone", "timzone", 4, "did you mean timezone?"),
        ("Los_Angeles", "Los_Angles", 4, "did you mean America/Los_Angeles?"),
        ("rail-coupling", "rail-cupling", 9, "did you mean rail-coupling?"),
        ("15 min", "15", 13, "needs a unit"),
        ("22:00-07:00", "10-7", 14, "ambiguous"),
        ("22:00-07:00", "22:00", 14, "needs a start and an end"),
        ("max: 50", "max: 50\n    max: 60", 16, "already given on line 15"),
        ("max: 50", "max: 50 dBC", 15, "A-weighted"),
        ("max: 50", "max: .nan", 15, "not a number"),
        ("    window: 15 min\n", "", 12, "needs a window"),
        ("LAeq", "Lmax", 12, "LAFmax or LASmax"),
        ("north-fence", '"data\\0"', 3, "a backslash"),
        ("north-fence", "north/fence", 3, "MQTT topics"),
        ("night-leq", "rail-coupling", 11, "give each its own `name`"),
        ("night-leq", "station", 11, "the station's own faults"),
        ("[1 min, 1 h]", "[7 min]", 7, "divide an hour"),
        ("id: north", "id:north", 3, "a space is needed"),
        ("microphone:", "input: {device: 2}\nmicrophone:", 5, "card numbers change"),
        ("124.0", "124\n  sensitivity_dbfs: -26", 7, "keep one"),
        ("124.0", "124\n  calibration_file: gone.txt", 7, "gone.txt: cannot be read"),
        ("microphone:", "mqtt: {username: a, password_file: gone}\nmicrophone:", 5, "gone: cannot be read"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, old, new, line, said):
    result = noisepost("check", write(tmp_path, CLEAN.replace(old, new)))
    assert (result.status, result.out) == (2, "")
    (message,) = result.err.splitlines()
    assert f"site.yaml, line {line}: " in message
    assert said in message


def test_every_mistake_is_reported_at_once(tmp_path):
    text = CLEAN.replace("timezone", "timzone").replace("rail-coupling", "nothing").replace("15 min", "15")
    lines = noisepost("check", write(tmp_path, text)).err.splitlines()
    assert [message.split(", line ")[1].split(":")[0] for message in lines] == ["4", "9", "13"]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("#" * 300_000, "larger than the limit"),
        ("a: " + "[" * 5000, "nested more than"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(60)), "aliases"),
        (f"a: &a {'x' * 130_000}\nstandards: [{'*a, ' * 15_000}]", "line 2: more than 500000 characters"),
        (
            f"a: &a {{? {'x' * 130_000} : 1}}\nlimits: [{'*a, ' * 5_000}]",
            "line 2: more than 500000 characters",
        ),
        ("".join(f"key{n}: 1\n" for n in range(1000)), "more mistakes than these"),
        ("a: &a [*a]", "not defined above"),
        ("# nothing", "is empty"),
        ("some words", "expected lines"),
        (b"\x89PNG\0\0\0\rIHDR", "not a text file"),
    ],
    ids=[
        "large",
        "deep",
        "aliases",
        "long value",
        "long key",
        "many mistakes",
        "recursive",
        "empty",
        "prose",
        "binary",
    ],
)
def test_a_runaway_file_is_refused(tmp_path, text, said):
    with pytest.raises(InputError, match=said):
        load_site(write(tmp_path, text))


def test_check_passes_a_sound_file_and_warns_of_a_position(tmp_path):
    assert noisepost("check", write(tmp_path, CLEAN)).err == ""
    result = noisepost("check", write(tmp_path, CLEAN + "position:\n  height: 4 m\n"))
    assert result.status == 0
    assert "line 17: position.height does not suit rail-coupling" in result.err


def test_check_shows_how_text_in_a_guessed_encoding_was_read(tmp_path):
    saved = CLEAN.replace("  timezone", "  name: Café\n  timezone").encode("cp1252")
    (warning,) = noisepost("check", write(tmp_path, saved)).err.splitlines()
    assert warning.endswith("line 4: not UTF-8, so it was read as Windows-1252: name: Café")


def test_a_position_that_a_standard_does_not_allow_is_a_caveat(tmp_path):
    text = CLEAN.replace("rail-coupling", "oregon-new-source") + "position: {building_distance: 80 ft}"
    site = load_site(write(tmp_path, text))
    assert ["position" in rule.site_caveats for rule in site.rules(site.context())] == [True] * 3 + [False]


def test_a_new_town_needs_only_yaml(tmp_path):
    write(tmp_path, TOWN, "town.yaml")
    (use,) = load_site(write(tmp_path, CLEAN.replace("rail-coupling", "town.yaml"))).standards
    (limit,) = use.resolved_limits()
    assert (limit.standard, limit.at_local(0, 5 * 60), limit.at_local(0, 22 * 60)) == ("springfield", 45, 60)


def test_a_mistake_in_a_towns_file_names_that_file(tmp_path):
    write(tmp_path, TOWN.replace("night: 45", "nite: 45"), "town.yaml")
    assert (
        "town.yaml, line 8"
        in noisepost("check", write(tmp_path, CLEAN.replace("rail-coupling", "town.yaml"))).err
    )


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("2200-0700", "22:00-07:00"), ("22-7", "22:00-07:00"), ("noon to midnight", "12:00-00:00"),
     ("7:30am \u2013 12:15pm", "07:30-12:15"), ("19.00-24.00", "19:00-24:00")],
)  # fmt: skip
def test_hours(typed, meant):
    assert str(parse_hours(typed)) == meant


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("Mon-Fri", {0, 1, 2, 3, 4}), ("weekends", {5, 6}), ("Sat to Mon, Wed", {5, 6, 0, 2})],
)
def test_days(typed, meant):
    assert parse_days(typed) == meant


def test_standards_lists_each_with_its_options_and_citation():
    listed = noisepost("standards").out
    for words in ("rail-coupling", "40 CFR 201.15", "truck-highway", "washington", "source*, receiver*"):
        assert words in listed
    assert "day 60, night 50" in noisepost("standards", "minnesota").out
    assert "did you mean minnesota?" in noisepost("standards", "minesota").err
