import pytest

from daemon.calibration.response_file import read_response_file
from daemon.common.errors import InputError
from tests.shared_files import shared

HEADER = '"Sens Factor =-.5dB, AGain =18dB, SERNO: 7001234"\n'
TABLE = "20.5\t-1.25\n1000.0\t0.0\n12500.5\t2.5\n"


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "microphone.txt"
    path.write_bytes(text.encode(encoding))
    return read_response_file(path)


@pytest.mark.parametrize(
    ("name", "rows", "first", "last", "header"),
    [
        ("dayton_emm6_15449.txt", 256, (20, -1.4), (20000, 7.6), (None, None, -41.1, None, None)),
        ("minidsp_ears_L_8603591.txt", 133, (10, -4.3), (20000, -3.6), (-0.8, None, None, "860-3591", None)),
        (
            "omnimic2_2080581.omm",
            97,
            (4.6758, -0.0756),
            (19152.066, -1.6201),
            (-5.687, None, None, "2080581", None),
        ),
        (
            "umik1_7005701.txt",
            615,
            (10.054, -3.726),
            (20016.816, 0.1417),
            (-0.6162, None, None, "5701", 124.6162),
        ),
        (
            "umik1_7005881_90deg.txt",
            615,
            (10.054, -6.4648),
            (20016.816, -6.9964),
            (0.5566, None, None, "5881", 123.4434),
        ),
        (
            "umik1_7100600.txt",
            615,
            (10.054, -5.1179),
            (20016.816, 2.5379),
            (-2.471, 18, None, "7100600", 126.471),
        ),
        (
            "umik2_8105623.txt",
            615,
            (10.054, -4.7069),
            (20016.8, -1.73336),
            (-13.47, 18, None, "8105623", None),
        ),
    ],
)
def test_makers_files(name, rows, first, last, header):
    file = read_response_file(shared(f"samples/microphones/{name}"))
    points = list(zip(file.response.frequencies_hz, file.response.gains_db, strict=True))
    assert (len(points), points[0], points[-1]) == (rows, first, last)
    stated = (file.sens_factor_db, file.analog_gain_db, file.sensitivity_dbv_per_pa, file.serial)
    assert (*stated, file.estimated_full_scale_db) == pytest.approx(header)


@pytest.mark.parametrize(
    "table",
    [
        TABLE.replace("\n", "\r\n"),
        TABLE.replace("\t", ","),
        TABLE.replace("\t", ", "),
        TABLE.replace("\t", "   "),
        TABLE.replace(".", ","),
        TABLE.replace(".", ",").replace("\t", ";"),
        TABLE.replace(".", ",").replace("\t", " "),
        TABLE.replace("-", "\u2212"),
        TABLE.replace("\n", "\t\t\n\t\n"),
        TABLE.replace("\t", " Hz\t").replace("\n", " dB\n"),
        '"20,5","-1,25"\n1000,0\n"12500,5","2,5"\n',
        "20.5\t-1.25\n1,000.0\t0\n12,500.5\t2.5\n",
        "20,5;-1,25\n1.000,0;0\n12 500,5;2,5\n",
        "12500.5 2.5\n1000 0\n20.5 -1.25\n",
        "90 degrees, 2024\nFrequency (Hz),Gain (dB)\n" + TABLE.replace("\t", ",,"),
        "0,-9\n2.05E+01,-1.25 # low\n1000,0\n1000,0\n12500.5,+2.5\nEnd\n",
    ],
)
def test_a_table_as_people_save_it(tmp_path, table):
    file = read(tmp_path, HEADER + table)
    assert file.response.frequencies_hz == (20.5, 1000, 12500.5)
    assert file.response.gains_db == (-1.25, 0, 2.5)
    assert file.estimated_full_scale_db == 124.5


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(tmp_path, encoding):
    assert read(tmp_path, "90° file\n" + HEADER + TABLE, encoding) == read(tmp_path, HEADER + TABLE)


def test_two_minus_signs_count_as_one_between_negative_gains(tmp_path):
    file = read(tmp_path, "20 -3.2\n21 --3.1221\n22 -3.0\n1000 0\n")
    assert file.response.gains_db == (-3.2, -3.1221, -3.0, 0)


def test_no_estimate_at_another_analog_gain(tmp_path):
    assert read(tmp_path, HEADER.replace("18dB", "0dB") + TABLE).estimated_full_scale_db is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("20 3.2\n21 --3.1221\n22 3.0\n1000 0\n", "line 2: '--3.1221' has two minus signs"),
        ("20 -3.2\n21 -31\n22 -3.0\n1000 0\n", "line 2: -31 dB is more than 6 dB"),
        ("20 1\n100 1.2.3\n1000 0\n", "line 2: '1.2.3' is not a gain"),
        ("20 1\n100 nan\n1000 0\n", "line 2: 'nan' is not a gain"),
        ("20 1\nl00 1\n1000 0\n", "line 2: 'l00' is not a frequency"),
        ("20 1\n100\n1000 0\n", "line 2: expected a frequency, a gain"),
        ("20\t1\t0\n100\t\t5\n1000\t0\t0\n", "line 2: a cell is empty"),
        ("20,5,-1,25\n1000,0,0,0\n", "line 1: expected a frequency, a gain"),
        ("20 1\n500 1\n1,000 0\n2,000 0\n", "line 3: 1 Hz follows 500 Hz on line 2"),
        ("20 1\n20 2\n1000 0\n", "line 2: 20 Hz follows 20 Hz"),
        ("0.02 1\n1 0\n20 2\n", "must be in Hz"),
        ("20 -100\n1000 0\n", "within 80 dB"),
        (HEADER, "not a calibration file"),
        ("", "not a calibration file"),
        ("1" * 3000, "line 1: longer than the limit"),
    ],
)
def test_a_doubtful_file_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=r"microphone\.txt") as caught:
        read(tmp_path, text)
    assert message in str(caught.value)
