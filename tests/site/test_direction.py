import pytest

from daemon.site.load import load_site
from tests.commands import noisepost
from tests.records import STATION

CLEAN = """\
microphone: {full_scale_db: 120}
direction:
  microphones:
    1: [0.023, 0.023]
    2: [-0.023, 0.023]
    3: [-0.023, -0.023]
  sectors:
    yard: {from: 240, to: 300}
"""


def written(tmp_path, *changes):
    text = STATION + CLEAN
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path = tmp_path / "site.yaml"
    path.write_text(text, encoding="utf-8")
    return path


def test_units_degree_signs_and_letter_case_read_like_plain_numbers(tmp_path):
    changes = (
        ("1: [0.023, 0.023]", "1: [23 mm, 2.3cm, 0 in]"),
        ("from: 240, to: 300", "From: 330°, TO: 30 deg"),
    )
    direction = load_site(written(tmp_path, *changes)).settings.direction
    assert direction.microphones[1] == (0.023, 0.023, 0)
    assert (direction.arcs["yard"].width_deg, direction.arcs["yard"].middle_deg) == (60, 0)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("[0.023, 0.023]", "[0,023, 0,023]", "line 5: direction.microphones.1: should be [east, north]"),
        ("[0.023, 0.023]", "0.023", "line 5: direction.microphones.1: should be [east, north]"),
        ("[0.023, 0.023]", "[23 kg, 0]", "line 5: direction.microphones.1: '23 kg' has an unknown unit"),
        ("[0.023, 0.023]", "[23, 23]", "line 4: direction.microphones: the microphones are 32.6 m apart"),
        (
            "[0.023, 0.023]",
            "[-0.023, 0.023]",
            "line 4: direction.microphones: two microphones are in the same",
        ),
        ("1: [", "0: [", "line 5: direction.microphones.0: is not a channel"),
        ("2: [", "1: [", "line 6: 1: already given on line 5"),
        ("    2: [-0.023, 0.023]\n    3: [-0.023, -0.023]\n", "", "2 to 8 microphones, not 1"),
        ("to: 300", "to: 400", "line 9: direction.sectors.yard.to: '400' must be compass degrees"),
        ("to: 300", "to: 240", "line 9: direction.sectors.yard.to: is the same bearing"),
        ("from:", "form:", "line 9: direction.sectors.yard.form: unknown key; did you mean from?"),
        ("yard:", "Unlocated:", "line 9: direction.sectors.Unlocated: is the name of the sound that cannot"),
        ("yard:", "<b>:", "line 9: direction.sectors.<b>: for a name, use"),
        ("  microphones:", "  device: hw:1\n  microphones:", "line 4: direction.device: card numbers change"),
    ],
)
def test_a_mistake_is_one_message_with_its_line(tmp_path, old, new, complaint):
    result = noisepost("check", written(tmp_path, (old, new)))
    assert result.status == 2
    assert complaint in result.err and result.err.count("\n") == 1


def test_check_explains_a_mirror_image_unless_the_line_points_at_the_sector(tmp_path):
    east_west = written(tmp_path, ("    3: [-0.023, -0.023]\n", ""))
    assert noisepost("check", east_west).err == ""
    north_south = noisepost("check", written(tmp_path, ("    1: [0.023, 0.023]\n", "")))
    assert north_south.status == 0
    assert "line 8" in north_south.err
    assert "sector yard cannot be told from its mirror image, 60 to 120 degrees" in north_south.err


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ("1: [0.023, 0.023]", "1: [-0.023, 0, 0.05]", "mirror image, 60 to 120"),
        ("1: [0.023, 0.023]", "1: [0.023, 0.023, 0.04]", "sloping plane"),
        ("0.023", "0.4", "1.13 m apart"),
        ("to: 300", "to: 245", "only 5 degrees wide"),
        ("300}", "300}\n    road: {from: 290, to: 10}", "sectors yard and road overlap"),
    ],
)
def test_check_warns_of_what_an_array_cannot_do(tmp_path, old, new, warning):
    assert warning in noisepost("check", written(tmp_path, (old, new))).err


def test_sectors_may_share_an_edge_and_the_inputs_own_name_means_its_channels(tmp_path):
    device = "direction:", "input: {device: Scarlett}\ndirection:\n  device: scarlett"
    path = written(tmp_path, ("300}", "300}\n    rest: {from: 300, to: 240}"), device)
    assert noisepost("check", path).err == ""
    assert load_site(path).settings.array_input == (None, (1, 2, 3))
