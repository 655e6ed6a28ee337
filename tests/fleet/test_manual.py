"""What docs/fleet.md says of the fleet file and the tables."""

import math
import re
import time
from contextlib import closing

import pytest

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.fleet.settings import FleetSettings, load_fleet
from tests.commands import noisepost
from tests.fleet.rig import Collecting, Keeper, alert, event, health, interval, verdict, write_fleet
from tests.system.rig import CHECKOUT

MANUAL = (CHECKOUT / "docs/fleet.md").read_text()


def test_each_query_gives_what_it_promises(cluster, tmp_path):
    keeper = Keeper(write_fleet(tmp_path, database=cluster.new_database()))
    hour = int(time.time()) // HOUR_S * HOUR_S - 3 * HOUR_S
    day = interval(hour, coverage=0.95) | {"type": "day", "date": "2026-06-10", "Ldn": 66}
    with closing(keeper.database):
        keeper.take(health(hour, "gone"), now=hour)
        keeper.take(
            interval(hour - 8 * DAY_S, 90, HOUR_S), interval(hour, 90), interval(hour, 60, HOUR_S),
            interval(hour + HOUR_S, 50, HOUR_S), day, day | {"id": "calm", "Ldn": 65},
            event(hour, third_octave={"63": 71.5}), event(hour, flags=["excluded"]),
            verdict(hour), verdict(hour + 60), verdict(hour + HOUR_S), verdict(hour + 2 * HOUR_S, "within"),
            alert(hour), alert(hour + 1, "cleared"), alert(hour, standard="day"), ("north/day", b"[]"),
        )  # fmt: skip
        queries = re.findall(r"```sql\n(.*?)```", MANUAL, re.DOTALL)
        hours, *others = (keeper.database.run(query.replace("%", "%%")) for query in queries)
    assert [(time.timestamp() - hour, *rest) for time, *rest in hours] == [
        (HOUR_S, "north", 60),
        (2 * HOUR_S, "north", 50),
    ]
    assert others == [
        [("north", pytest.approx(10 * math.log10((1e6 + 1e5) / 2)))],
        [("north", "2026-06-10", 66)],
        [("north", "coupling", 90, 71.5)],
        [("north", "night", "LAeq", 2)],
        [("north", "day is raised")],
        [("gone",)],
        [("north", "it is not a JSON object", 1)],
    ]


def test_the_views_have_the_columns_that_are_listed(keeper):
    views = re.findall(r"^\| `(\w+)` \|(.*)\|$", MANUAL.partition("| View |")[2], re.MULTILINE)
    assert len(views) == 7
    for view, more in views:
        columns = [
            "id",
            "station",
            "start_time",
            "end_time",
            "received_time",
            "body",
            *more.strip(" `").split(),
        ]
        assert keeper.database.run(f"SELECT {', '.join(columns)} FROM {view}") == []


def test_the_example_is_a_fleet_file_and_every_key_is_listed(tmp_path):
    (tmp_path / "fleet.yaml").write_text(re.search(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)[1])
    assert load_fleet(tmp_path / "fleet.yaml").settings.mqtt.password_file == tmp_path / "collector.password"
    assert [key for key in FleetSettings.model_fields if f"\n| `{key}` |" not in MANUAL] == []


def test_a_file_that_is_no_database_is_left_as_it_is(tmp_path):
    (tmp_path / "fleet.sqlite3").write_text("notes " * 100)
    result = Collecting(write_fleet(tmp_path)).start()
    assert result.process.wait(60) == 1 and "fleet.sqlite3: file is not a database" in result.log
    assert (tmp_path / "fleet.sqlite3").read_text() == "notes " * 100


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("database: mysql://noise:s3cret@127.0.0.1/noise", "should begin with postgresql://"),
        ("database: postgresql://noise:s3cret@x@127.0.0.1/noise", "write @ as %40"),
        ("database: postgresql://noise:s3cret%zz@127.0.0.1/noise", "is not an address"),
        ("databse: postgresql://noise:s3cret@127.0.0.1/noise", "did you mean database?"),
        ("keep_history: 1 h", "must be 2 d or more"),
    ],
)
def test_a_mistake_is_named_and_the_password_is_not(line, message, tmp_path):
    result = noisepost("collect", write_fleet(tmp_path, more=line), "--retire", "north")
    assert result.status == 2 and "fleet.yaml" in result.err and message in result.err
    assert "s3cret" not in result.err
