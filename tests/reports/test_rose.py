"""Directions by way of the store: records, exports and the report."""

import csv
import io
import json
import re
from dataclasses import replace

import pytest

from daemon.site.load import load_site
from daemon.storage.store import open_store
from tests.array_scenes import Scene, section
from tests.array_stations import NOON, located
from tests.commands import noisepost
from tests.reports.pages import record, report, write_site


@pytest.fixture
def station(tmp_path):
    """25 minutes, of which every other second has 63 dB from the yard and the rest 53 dB from the east."""
    scene = Scene(seconds=2)
    west, east = (scene.during(scene.noise(), second, second + 1) for second in (0, 1))
    pair = list(located(scene, scene.source(west, 60, 270) + scene.source(east, 50, 90) + scene.diffuse(30)))
    records = [replace(pair[index % 2], start=NOON + 30 + index, tenths=None) for index in range(1500)]
    path = write_site(tmp_path, section(sectors="yard: {from: 240, to: 300}, north: {from: 330, to: 30}"))
    record(path, records)
    return path, records


def test_the_store_gives_back_the_same_directions_and_passes_over_damaged_ones(station):
    path, records = station
    with open_store(load_site(path).settings.storage.directory, writable=True) as store:
        for detail in (True, False):
            stored = store.records(NOON, NOON + 40, detail=detail)
            assert [(each.bearing_deg, each.sectors_db, each.rose_db) for each in stored] == [
                (each.bearing_deg, each.sectors_db, each.rose_db) for each in records[:10]
            ]
        store.connection.execute("UPDATE seconds SET directions = substr(directions, 1, 7)")
        assert next(store.records(NOON, NOON + 40)).sectors_db is None


@pytest.mark.parametrize(("kind", "row", "yard_db"), [("seconds", 0, 63), ("intervals", 1, 60)])
def test_exports_end_with_the_sectors(station, kind, row, yard_db):
    result = noisepost("export", station[0], kind)
    assert result.status == 0, result.err
    sectors = json.loads(list(csv.DictReader(io.StringIO(result.out)))[row]["sectors"])
    assert (sectors["yard"], sectors["north"]) == (pytest.approx(yard_db, abs=0.5), None)


def test_the_report_has_a_rose_from_intervals_and_odd_seconds_alike(station):
    page = report(station[0])
    (yard, north, _) = page.rows("sectors")
    assert yard[:2] == ["yard", "240° to 300°"] and float(yard[2]) == pytest.approx(60, abs=0.5)
    assert not north[2][0].isdigit()
    petals = dict(re.findall(r'class="petal".*?<title>(\d+)°: ([\d.]+) dB', page.markup("direction")))
    assert {name: float(level) for name, level in petals.items()} == pytest.approx(
        {"270": 60, "90": 50}, abs=0.5
    )


def test_a_station_without_an_array_has_no_rose(tmp_path, station):
    (tmp_path / "plain").mkdir()
    path = write_site(tmp_path / "plain")
    record(path, [replace(each, sectors_db=None, rose_db={}) for each in station[1][:10]])
    assert '#direction"' not in report(path).html and 'id="direction"' not in report(path).html
